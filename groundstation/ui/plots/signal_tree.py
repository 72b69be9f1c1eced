"""Every signal of a flight, to search and to tick."""

from collections.abc import Collection

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QFrame, QLineEdit, QTreeWidget, QTreeWidgetItem

from groundstation.signals.signal import Signal, spoken
from groundstation.ui.widgets import column

_SIGNAL = Qt.ItemDataRole.UserRole
_GROUPS = ("solution", "filter", "sensors", "autopilot", "innovations")  # any other follows these


class SignalTree(QFrame):
    ticked = pyqtSignal(object, bool, arguments=["signal", "wanted"])

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search signals")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._filter)
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tree.itemChanged.connect(self._changed)
        self.leaves: dict[Signal, QTreeWidgetItem] = {}
        self._branches: dict[str, QTreeWidgetItem] = {}
        self.setLayout(column(self.search, self.tree, margin=8))

    def offer(self, signals: list[Signal]) -> None:
        if set(signals) == set(self.leaves):
            return
        opened = (
            {path for path, branch in self._branches.items() if branch.isExpanded()} if self._branches else {"solution"}
        )
        self.tree.clear()
        self.leaves, self._branches = {}, {}
        for signal in sorted(signals, key=_place):
            leaf = self.leaves[signal] = QTreeWidgetItem([f"{signal.label} ({signal.unit})".removesuffix(" ()")])
            leaf.setData(0, _SIGNAL, signal)
            leaf.setCheckState(0, Qt.CheckState.Unchecked)
            self._branch(signal.table).addChild(leaf)
        for path in opened & set(self._branches):
            self._branches[path].setExpanded(True)
        if self.search.text():
            self._filter()

    def tick(self, signals: Collection[Signal]) -> None:
        """Show these as ticked, and no others, without reporting it."""
        self.tree.blockSignals(True)
        for signal, leaf in self.leaves.items():
            leaf.setCheckState(0, Qt.CheckState.Checked if signal in signals else Qt.CheckState.Unchecked)
        self.tree.blockSignals(False)

    def _branch(self, path: str) -> QTreeWidgetItem:
        if path not in self._branches:
            above, _, name = path.rpartition("/")
            parent = self._branch(above) if above else self.tree
            self._branches[path] = QTreeWidgetItem(parent, [spoken(name)])
        return self._branches[path]

    def _filter(self) -> None:
        words = self.search.text().lower().split()
        found = set()
        for signal, leaf in self.leaves.items():
            known_as = f"{signal.table} {signal.column} {leaf.text(0)}".lower()
            leaf.setHidden(not all(word in known_as for word in words))
            found |= set() if leaf.isHidden() else {signal.table, signal.table.partition("/")[0]}
        for path, branch in self._branches.items():
            branch.setHidden(path not in found)
            branch.setExpanded(bool(words))

    def _changed(self, leaf: QTreeWidgetItem) -> None:
        self.ticked.emit(leaf.data(0, _SIGNAL), leaf.checkState(0) == Qt.CheckState.Checked)


def _place(signal: Signal) -> tuple[int, str]:
    group = signal.table.partition("/")[0]
    return _GROUPS.index(group) if group in _GROUPS else len(_GROUPS), signal.table
