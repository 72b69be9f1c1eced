"""Faults for the emulator, a click each."""

import math
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QFrame, QGridLayout, QMenu, QPushButton

from firmware_bridge.errors import InputError
from groundstation.signals.signal import spoken
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import button, column, label

if TYPE_CHECKING:
    from hil.emulator import Emulator
    from hil.faults.fault import Fault


class FaultsPanel(QFrame):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._scene = scene
        self._emulator: Emulator | None = None
        self.menus: dict[str, QMenu] = {}
        self.under_way, self.clear = label(role="muted", wrap=True), button("End all", self._end_all)
        self._grid = QGridLayout()
        self._grid.setSpacing(4)
        self.setLayout(column(self._grid, self.under_way, None, margin=8, spacing=6))

    def present(self, emulator: "Emulator", running: bool) -> None:
        self._emulator = emulator
        if not self.menus:
            self._add_buttons()
        now_s = emulator.now_s
        faults = [each.fault for each in list(emulator.injections) if each.fault.at_s <= now_s < each.fault.end_s]
        words = [
            spoken(each.label) + (f" ({each.end_s - now_s:.0f} s)" if each.end_s < math.inf else "") for each in faults
        ]
        self.under_way.setText(f"Under way: {', '.join(words)}" if faults else "No fault is under way.")
        self.clear.setEnabled(bool(faults))
        self.setEnabled(running)

    def _add_buttons(self) -> None:
        from hil.faults.kinds import READY_MADE  # loaded by now, with the emulator

        buttons = []
        for group, faults in READY_MADE.items():
            menu = self.menus[group] = QMenu(self)
            for words, fault in faults.items():
                menu.addAction(words, lambda fault=fault: self._inject(fault))
            buttons.append(QPushButton(group))
            buttons[-1].setMenu(menu)
        for index, each in enumerate([*buttons, self.clear]):
            self._grid.addWidget(each, index // 2, index % 2)

    def _inject(self, fault: "Fault") -> None:
        assert self._emulator
        try:
            self._emulator.inject(fault)
        except InputError as error:
            self._scene.said.emit(str(error), "warning")

    def _end_all(self) -> None:
        assert self._emulator
        self._emulator.clear_faults()
