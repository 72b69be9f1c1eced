"""The bar along the top: the pages, work in progress, what is open and how it stands, and recording."""

from collections.abc import Callable, Iterable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QButtonGroup, QMenu, QProgressBar, QToolButton, QWidget

from groundstation.ui.desk import Desk
from groundstation.ui.scene import Scene
from groundstation.ui.tasks import COMPILER, Task
from groundstation.ui.widgets import Chip, button, frame, icon, label, row, tip

_STATES = {
    "compiling": ("Preparing", "info"),
    "connecting": ("Connecting", "info"),
    "live": ("Live", "good"),
    "silent": ("Silent", "warning"),
    "reconnecting": ("Reconnecting", "warning"),
    "unplugged": ("Unplugged", "critical"),
    "ended": ("Ended", "muted"),
    "failed": ("Failed", "critical"),
}
_QUICK_S = 0.25  # work that ends sooner is never shown
_NAME_PX = 300


class Header(QWidget):
    def __init__(
        self, scene: Scene, desk: Desk, pages: Iterable[str], show_page: Callable[[str], None], menu: QMenu
    ) -> None:
        super().__init__()
        self._scene, self._desk = scene, desk
        self.tabs = {name: _tool(name) for name in pages}
        group = QButtonGroup(self)
        for number, (name, tab) in enumerate(self.tabs.items(), 1):
            tab.setCheckable(True)
            tab.setShortcut(f"Ctrl+{number}")
            tab.setToolTip(f"Ctrl+{number}")
            tab.clicked.connect(lambda _, name=name: show_page(name))
            group.addButton(tab)
        self.task, self.bar, self.cancel = label(role="muted"), QProgressBar(), button("Cancel", self._cancel)
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(120)
        self.work = frame(row(self.task, self.bar, self.cancel), "")
        self.source, self.state = label(), Chip()
        self.record, self.leave = button("Record", desk.toggle_recording), button("Disconnect", desk.disconnect_link)
        self.record.setIcon(icon("record"))
        more = _tool("Menu")
        more.setMenu(menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        status = row(self.source, self.state, self.record, self.leave, more)
        self.setLayout(row(*self.tabs.values(), None, self.work, None, status, spacing=2))
        self.setFixedHeight(32)

    def refresh(self) -> None:
        self._show_work()
        feed, snapshot = self._desk.feed, self._desk.snapshot
        self.source.setText(self._short(feed.name) if feed else "")
        if snapshot and snapshot.state == "live" and not self._scene.playhead.following:
            self.state.present("Paused: Space returns to live", "warning")
        else:
            self.state.present(*(_STATES[snapshot.state] if snapshot else ("Log" if feed else "", "info")))
        self.state.setToolTip(tip(snapshot.message) if snapshot and snapshot.message else "")
        recording_to = snapshot.recording_to if snapshot else None
        self.record.setText("Stop recording" if recording_to else "Record")
        self.record.setToolTip(
            tip(f"Recording to {recording_to}" if recording_to else "Keep every byte that arrives (Ctrl+R)")
        )
        self.record.setEnabled(bool(snapshot and snapshot.state not in ("compiling", "connecting")))
        for each in (self.record, self.leave):
            each.setVisible(self._desk.session is not None)

    def _show_work(self) -> None:
        tasks = self._long_tasks()
        self.work.setVisible(bool(tasks))
        if tasks:
            task = tasks[-1]
            self.task.setText(self._short(task.title))
            self.bar.setMaximum(0 if task.share is None or COMPILER.compiling else 100)
            self.bar.setValue(round(100 * (task.share or 0)))

    def _long_tasks(self) -> list[Task]:
        return [task for task in self._scene.tasks if task.age_s > _QUICK_S and not task.cancelled.is_set()]

    def _cancel(self) -> None:
        for task in self._long_tasks()[-1:]:
            task.cancelled.set()

    def _short(self, words: str) -> str:
        return self.fontMetrics().elidedText(words, Qt.TextElideMode.ElideMiddle, min(_NAME_PX, self.width() // 5))


def _tool(words: str) -> QToolButton:
    made = QToolButton()
    made.setText(words)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made
