"""The navigator's switches for a log: the smoother, and each aiding sensor."""

from collections.abc import Collection

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QFrame, QGridLayout

from groundstation.ui.widgets import column, label

_SENSORS = {"gnss": "GNSS", "baro": "Barometer", "mag": "Magnetometer", "range": "Range finder"}


class SwitchesPanel(QFrame):
    changed = pyqtSignal(bool, tuple, arguments=["smooth", "without"])

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.smoother = QCheckBox("Smoother: use later data too")
        self.sensors = {name: QCheckBox(words) for name, words in _SENSORS.items()}
        grid = QGridLayout()
        for index, box in enumerate(self.sensors.values()):
            grid.addWidget(box, index // 2, index % 2)
        for box in (self.smoother, *self.sensors.values()):
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            box.clicked.connect(self._report)
        self.setLayout(column(self.smoother, grid, label("A change is drawn over what was.", "muted"), margin=8))
        self.setMaximumHeight(self.sizeHint().height())

    def present(self, smooth: bool, without: Collection[str], logged: Collection[str]) -> None:
        self.setEnabled("imu" in logged)
        self.smoother.setChecked(smooth)
        for name, box in self.sensors.items():
            box.setEnabled(name in logged)
            box.setChecked(name in logged and name not in without)

    def _report(self) -> None:
        without = tuple(name for name, box in self.sensors.items() if box.isEnabled() and not box.isChecked())
        self.changed.emit(self.smoother.isChecked(), without)
