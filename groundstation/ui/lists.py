"""Lists whose items are a heading over a few quieter words."""

from PyQt6.QtCore import QModelIndex, QRect, QSize, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter
from PyQt6.QtWidgets import QListView, QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from groundstation.ui import theme
from groundstation.ui.painting import plate, severity_mark

VALUE, _DETAIL, _SEVERITY = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
_PAD_PX, _MARK_PX, _HEADING_PX = 6, 18, 18
_WRAP = Qt.TextFlag.TextWordWrap
_LONGEST_DETAIL = 600


class NoteList(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setItemDelegate(_Painter(self))
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMouseTracking(True)
        self.setMinimumHeight(40)

    def add(self, heading: str, detail: str, value: object = None, severity: str = "") -> None:
        """Both are drawn as plain text. An item with no value cannot be chosen."""
        item = QListWidgetItem(heading, self)
        item.setData(VALUE, value)
        item.setData(_DETAIL, detail[:_LONGEST_DETAIL])
        item.setData(_SEVERITY, severity)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, f"{severity} {detail}".strip())
        if value is None:
            item.setFlags(Qt.ItemFlag.NoItemFlags)


class _Painter(QStyledItemDelegate):
    def __init__(self, view: NoteList) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        area = _text_area(QRect(0, 0, self._view.width() - 10, 10_000), index)  # less a scroll bar
        detail = QFontMetrics(theme.font(12)).boundingRect(area, _WRAP, index.data(_DETAIL))
        return QSize(area.width(), 2 * _PAD_PX + (_HEADING_PX if index.data() else 0) + detail.height())

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        assert painter
        colours, area = theme.current(), _text_area(option.rect, index)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            plate(painter, option.rect.toRectF(), theme.faded(colours.accent, 0.16))
        elif option.state & QStyle.StateFlag.State_MouseOver and index.data(VALUE) is not None:
            plate(painter, option.rect.toRectF(), colours.raised)
        if severity := index.data(_SEVERITY):
            severity_mark(painter, area.left() - _MARK_PX + 6, area.top() + 7.5, severity)
        if heading := index.data():
            painter.setFont(theme.font())
            painter.setPen(QColor(colours.text))
            painter.drawText(
                area, 0, painter.fontMetrics().elidedText(heading, Qt.TextElideMode.ElideMiddle, area.width())
            )
            area.setTop(area.top() + _HEADING_PX)
        painter.setFont(theme.font(12))
        painter.setPen(QColor(colours.muted))
        painter.drawText(area, _WRAP, index.data(_DETAIL))
        painter.restore()


def _text_area(item: QRect, index: QModelIndex) -> QRect:
    return item.adjusted(_PAD_PX + (_MARK_PX if index.data(_SEVERITY) else 0), _PAD_PX, -_PAD_PX, 0)
