"""Panels that can be moved, stacked, floated and closed."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QShowEvent
from PyQt6.QtWidgets import QDockWidget, QMainWindow, QSizePolicy, QWidget

from groundstation.ui.widgets import GlyphButton, frame, label, row

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Dock(QDockWidget):
    closed = pyqtSignal(arguments=[])

    def __init__(self, name: str, content: QWidget) -> None:
        super().__init__(name)
        self.setObjectName(name)  # the key in a saved layout
        self.setWidget(content)
        self.caption = label(name, "caption")
        self.caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        bar = row(
            self.caption, GlyphButton("close", "Close this panel (Menu › Panels brings it back)", self.close, "small")
        )
        bar.setContentsMargins(8, 2, 2, 2)
        self.setTitleBarWidget(frame(bar))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.closed.emit()
        super().closeEvent(event)


class Workspace(QMainWindow):
    """One view, made of docks."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockNestingEnabled(True)
        self._saved: bytes | None = None
        self._arranged = False

    def lay_out(self, *rows: tuple[int, dict[Dock, int]]) -> None:
        """Each row comes with its share of the height, and each dock with its share of the width, in per cent."""
        self._rows = rows
        self.docks = [dock for _, docks in rows for dock in docks]
        self.reset()

    def refresh(self) -> None:
        """Bring the panels up to date with the scene."""
        raise NotImplementedError

    def in_sight(self) -> bool:
        """A dock that floats stays in sight when its view is not."""
        return any(dock.isVisible() for dock in self.docks)

    def reset(self) -> None:
        """Back to the layout that it came with."""
        for dock in self.docks:
            self.removeDockWidget(dock)
            dock.setFloating(False)
        for _, docks in self._rows:
            self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, next(iter(docks)), DOWN)
        for _, docks in self._rows:
            for left, right in zip(docks, list(docks)[1:], strict=False):
                self.splitDockWidget(left, right, ACROSS)
        for dock in self.docks:
            dock.show()
        self._saved, self._arranged = None, False
        if self.isVisible():
            self._arrange()

    def restore(self, saved: bytes) -> None:
        """Take up a saved layout when first shown: until then there is no size to share out."""
        self._saved = saved

    def saved(self) -> bytes:
        return self.saveState().data() if self._arranged else self._saved or b""

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        if not self._arranged:
            self._arrange()

    def _arrange(self) -> None:
        self._arranged = True
        if self._saved and self.restoreState(self._saved):
            return
        for _, docks in self._rows:
            self.resizeDocks(docks, [share * self.width() // 100 for share in docks.values()], ACROSS)
        firsts = [next(iter(docks)) for _, docks in self._rows]
        self.resizeDocks(firsts, [share * self.height() // 100 for share, _ in self._rows], DOWN)
