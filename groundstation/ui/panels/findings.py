"""What went wrong and when, with what the vehicle said. A click goes there."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QFrame, QListWidgetItem

from groundstation.findings.finding import Finding
from groundstation.findings.story import in_words, merge_repeats
from groundstation.ui.lists import VALUE, NoteList
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import column, row

_MOST_ITEMS = 300


class FindingsPanel(QFrame):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._scene = scene
        self.list = NoteList()
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.itemClicked.connect(self._go_to)
        self.routine, self.messages = QCheckBox("Routine events"), QCheckBox("Vehicle's texts")
        for box in (self.routine, self.messages):
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(column(self.list, row(self.routine, self.messages, margin=4), margin=4, spacing=0))
        self._listed: object = None

    def refresh(self) -> None:
        flight, live = self._scene.flight, self._scene.playhead.live
        findings = [each for each in flight.findings if each.severity != "info" or self.routine.isChecked()]
        messages = list(flight.messages) if self.messages.isChecked() else []
        if self._listed == (state := (findings, messages, list(flight.warnings), flight.edition, bool(flight.tables))):
            return
        self._listed = state
        findings = findings if live else merge_repeats(findings)
        notes = [(each.t_s, _heading(each), each.message, str(each.severity)) for each in findings]
        notes += [(each.t_s, f"{each.t_s:.1f} s · {in_words(each.kind)}", each.text, "muted") for each in messages]
        scroll = self.list.verticalScrollBar()
        assert scroll
        place = scroll.value()
        self.list.clear()
        if not findings and flight.tables:
            self.list.add("", "No fault has been found.", severity="good")
        # On a link the newest matters most; in a log, the first.
        for t_s, heading, detail, severity in sorted(notes, reverse=live)[:_MOST_ITEMS]:
            self.list.add(heading, detail, t_s, severity)
        if len(notes) > _MOST_ITEMS:
            self.list.add("", f"and {len(notes) - _MOST_ITEMS} more")
        for warning in flight.warnings:
            self.list.add("", warning, severity="muted")
        scroll.setValue(place)

    def _go_to(self, item: QListWidgetItem) -> None:
        if (t_s := item.data(VALUE)) is not None:
            self._scene.playhead.seek(t_s)


def _heading(finding: Finding) -> str:
    return f"{finding.t_s:.1f} s · {in_words(finding.kind)}"
