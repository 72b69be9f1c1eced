"""Small parts that the pages share."""

import html
from collections.abc import Callable, Iterable
from pathlib import Path

from PyQt6.QtCore import QEvent, QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QIcon, QPainter, QPixmap
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from groundstation.ui import theme
from groundstation.ui.painting import LEFT, Canvas, line, pen, plate, severity_mark, shape, text
from groundstation.ui.scene import Scene

Part = QWidget | QLayout | None  # None is a stretch
_GLYPHS = {  # polygons on a 16 by 16 grid
    "play": [[(4, 2), (14, 8), (4, 14)]],
    "pause": [[(3, 2), (7, 2), (7, 14), (3, 14)], [(9, 2), (13, 2), (13, 14), (9, 14)]],
    "forward": [[(3, 3), (11, 8), (3, 13)], [(11, 3), (13, 3), (13, 13), (11, 13)]],
    "back": [[(13, 3), (5, 8), (13, 13)], [(5, 3), (3, 3), (3, 13), (5, 13)]],
}


def label(words: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label that never takes its words for markup: they may come from a vehicle or a log."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(words)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def set_role(widget: QWidget, role: str) -> None:
    """Change the look that the theme gives a widget."""
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.polish(widget)


def tip(words: str) -> str:
    """Plain text as a tool tip, which Qt would otherwise search for markup."""
    return f"<qt>{html.escape(words)}</qt>"


def button(words: str, action: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(words)
    made.setProperty("role", role)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    return made


def row(*parts: Part, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, margin, spacing)


def frame(layout: QLayout, role: str = "panel") -> QFrame:
    made = QFrame()
    made.setProperty("role", role)
    made.setLayout(layout)
    return made


def ask_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")
    return Path(name) if name else None


def ask_to_save(parent: QWidget, title: str, suggestion: str, suffixes: Iterable[str] = ()) -> Path | None:
    patterns = " ".join(f"*{suffix}" for suffix in suffixes or [Path(suggestion).suffix])
    name, _ = QFileDialog.getSaveFileName(parent, title, suggestion, f"Files ({patterns})")
    return Path(name) if name else None


def save_picture(scene: Scene, widget: QWidget, suggestion: str) -> None:
    picture = widget.grab().toImage()

    def write(path: Path) -> None:
        with whole_file(path) as scratch:
            if not picture.save(str(scratch), "PNG"):
                raise InputError(f"cannot write {path}: check the folder and its free space")

    scene.save(ask_to_save(widget, "Save a picture", suggestion), write)


def icon(name: str) -> QIcon:
    """A glyph in the theme's colours: one of `_GLYPHS`, `close`, `record`, or a severity."""
    colours, picture = theme.current(), QPixmap(64, 64)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(4, 4)
        if name in _GLYPHS:
            for corners in _GLYPHS[name]:
                shape(painter, corners, colours.text)
        elif name == "close":
            painter.setPen(pen(colours.muted, 1.4))
            line(painter, 4, 4, 12, 12)
            line(painter, 4, 12, 12, 4)
        elif name == "record":
            plate(painter, QRectF(4, 4, 8, 8), colours.critical)
        else:
            severity_mark(painter, 8, 8, name)
    made = QIcon(picture)
    made.addPixmap(picture, QIcon.Mode.Selected)
    return made


class GlyphButton(QToolButton):
    def __init__(self, glyph: str, hint: str, action: Callable[[], object], role: str = "") -> None:
        super().__init__()
        self.glyph = ""
        self.show_glyph(glyph)
        self.setToolTip(hint)
        self.setAccessibleName(hint)
        self.setProperty("role", role)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.clicked.connect(lambda: action())

    def show_glyph(self, glyph: str) -> None:
        if glyph != self.glyph:
            self.glyph = glyph
            self.setIcon(icon(glyph))

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.PaletteChange:
            self.setIcon(icon(self.glyph))
        super().changeEvent(event)


class Chip(Canvas):
    """A state in a word or two, on a tint of its tone."""

    def __init__(self) -> None:
        super().__init__()
        self.words, self.tone = "", "muted"
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def present(self, words: str, tone: str) -> None:
        if (words, tone) != (self.words, self.tone):
            self.words, self.tone = words, tone
            self.updateGeometry()
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance(self.words) + 32, 24)

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        painter.fillRect(self.rect(), QColor(colours.window))
        if self.words:
            plate(painter, QRectF(self.rect()), theme.faded(colours.tone(self.tone), 0.16))
            plate(painter, QRectF(9, 8.5, 7, 7), colours.tone(self.tone))
            painter.setPen(colours.tone(self.tone))
            text(painter, 22, 12, self.words, LEFT)


class Banner(QFrame):
    """A message in place, where a dialog would stop the work."""

    def __init__(self) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._mark = QLabel()
        layout = row(self._mark, self.message, GlyphButton("close", "Dismiss", self.hide, "small"), margin=7)
        layout.setStretchFactor(self.message, 1)
        self.setLayout(layout)
        self.hide()

    def say(self, words: str, severity: str = "critical") -> None:
        tint = theme.faded(theme.current().tone(severity), 0.16).name(QColor.NameFormat.HexArgb)
        self.setStyleSheet(f"Banner {{ background: {tint}; border-radius: 5px; margin-bottom: 4px; }}")
        self._mark.setPixmap(icon(severity).pixmap(16))
        self.message.setText(words)
        self.show()

    def reword(self, old: str, new: str) -> None:
        """Change a message if it is still the one shown. With no new words it goes."""
        if self.message.text() == old:
            self.message.setText(new)
            self.setVisible(bool(new) and not self.isHidden())


def _fill(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
