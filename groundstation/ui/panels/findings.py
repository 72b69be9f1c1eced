"""What went wrong and when, with what the vehicle said. A click goes there."""

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtWidgets import QCheckBox, QFrame, QListView, QListWidget, QListWidgetItem

from groundstation.ui.scene import Scene
from groundstation.ui.widgets import column, icon, label, tip

_TIME = Qt.ItemDataRole.UserRole
_MOST_ITEMS = 500


class FindingsPanel(QFrame):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._scene = scene
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setResizeMode(QListView.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setMinimumHeight(40)
        self.list.itemClicked.connect(self._go_to)
        self.nothing = label("Nothing found.", "muted")
        self.messages = QCheckBox("The vehicle's messages too")
        self.messages.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(column(self.nothing, self.list, self.messages, margin=8, spacing=4))
        self._listed: object = None

    def refresh(self) -> None:
        flight = self._scene.flight
        messages = flight.messages if self.messages.isChecked() else []
        self.messages.setVisible(bool(flight.messages))
        if self._listed == (state := (list(flight.findings), list(messages), list(flight.warnings))):
            return
        self._listed = state
        timed: list[tuple[float, str, str, str]] = [(each.t_s, each.severity, each.kind.replace("_", " "), each.message) for each in flight.findings]
        timed += [(note.t_s, "muted", "vehicle", note.text or note.kind) for note in messages]
        scrolled = self.list.verticalScrollBar()
        assert scrolled
        place = scrolled.value()
        self.list.clear()
        # On a link the newest matters most; in a log, the first.
        for t_s, severity, kind, words in sorted(timed, reverse=self._scene.playhead.live)[:_MOST_ITEMS]:
            self._add(f"{t_s:.1f} s · {kind}\n{words}", severity, t_s)
        if len(timed) > _MOST_ITEMS:
            self._add(f"and {len(timed) - _MOST_ITEMS} more", "muted", None)
        for warning in flight.warnings:
            self._add(warning, "muted", None)
        scrolled.setValue(place)
        self.nothing.setVisible(not flight.findings)

    def changeEvent(self, event: QEvent | None) -> None:
        self._listed = None  # the marks take the theme's colours
        super().changeEvent(event)

    def _add(self, words: str, severity: str, t_s: float | None) -> None:
        item = QListWidgetItem(icon(severity), words, self.list)
        item.setData(_TIME, t_s)
        item.setToolTip(tip(words if severity == "muted" else f"{severity}: {words}"))

    def _go_to(self, item: QListWidgetItem) -> None:
        if (t_s := item.data(_TIME)) is not None:
            self._scene.playhead.seek(t_s)
