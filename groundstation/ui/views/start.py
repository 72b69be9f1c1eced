"""The start page: a port, a network address, a scenario or a log."""

from pathlib import Path

from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from firmware_bridge.transports.serial_port import COMMON_BAUDS, list_ports
from groundstation.ui.lists import VALUE, NoteList
from groundstation.ui.preferences import Preferences
from groundstation.ui.widgets import Part, ask_to_open, button, column, frame, label, row
from hil.scenarios.loading import descriptions

LOG_KINDS = "Logs (*.ulg *.bin *.BIN *.log *.tlog *.csv *.txt *.ubx *.nmea *.gsr *.gz)"
_LOOK_FOR_PORTS_MS = 1500


class Choices(NoteList):
    """A list of values with their words. Enter or a double click takes one."""

    chosen = pyqtSignal(str, arguments=["value"])

    def __init__(self, when_empty: str) -> None:
        super().__init__()
        self._when_empty = when_empty
        self._offered: dict[str, tuple[str, str]] | None = None
        self.itemActivated.connect(self.take)

    def offer(self, words: dict[str, tuple[str, str]]) -> None:
        if self._offered is not None and list(words.items()) == list(self._offered.items()):
            return
        self._offered = words
        self.clear()
        for value, (heading, detail) in words.items():
            self.add(heading, detail, value)
        if words:
            self.setCurrentRow(0)
        else:
            self.add("", self._when_empty)

    def take(self) -> None:
        if (item := self.currentItem()) and item.data(VALUE):
            self.chosen.emit(item.data(VALUE))


class StartPage(QWidget):
    source_chosen = pyqtSignal(str, object, arguments=["source", "baud"])  # None has the baud rate found
    log_chosen = pyqtSignal(Path, arguments=["path"])

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.ports = Choices("Nothing is plugged in. A board shows here as soon as it is.")
        self.scenarios = Choices("")
        self.recent = Choices("The logs that you open will be listed here.")
        self.baud = QComboBox()
        self.baud.addItem("Find the baud rate", None)
        for baud in sorted(COMMON_BAUDS):
            self.baud.addItem(f"{baud} baud", baud)
        self.address = QLineEdit(preferences.text("address", "udp://127.0.0.1:14550"))
        self.buttons = {
            "port": button("Connect", self.ports.take, "primary"),
            "address": button("Connect", self._take_address, "primary"),
            "scenario": button("Fly", self.scenarios.take, "primary"),
            "scenario file": button("Scenario file…", self._ask_for_scenario),
            "recent": button("Open", self.recent.take, "primary"),
            "log": button("Browse…", self.ask_for_log),
        }
        self.scenarios.offer({name: (name, line) for name, line in descriptions().items()})
        self.ports.chosen.connect(lambda device: self.source_chosen.emit(device, self.baud.currentData()))
        self.scenarios.chosen.connect(lambda name: self.source_chosen.emit(f"emulator:{name}", None))
        self.recent.chosen.connect(lambda name: self.log_chosen.emit(Path(name)))
        self.address.returnPressed.connect(self._take_address)
        self._lay_out()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.look_for_ports)
        self._timer.start(_LOOK_FOR_PORTS_MS)

    def showEvent(self, event: QShowEvent | None) -> None:
        self.look_for_ports()
        self.recent.offer({str(path): (path.name, str(path.parent)) for path in self._preferences.recent()})
        self.buttons["recent"].setEnabled(bool(self._preferences.recent()))

    def look_for_ports(self) -> None:
        if self.isVisible():
            ports = {port.device: (port.device, port.description or port.kind) for port in list_ports()}
            self.ports.offer(ports)
            self.buttons["port"].setEnabled(bool(ports))

    def ask_for_log(self) -> None:
        if path := ask_to_open(self, "Open a log", LOG_KINDS):
            self.log_chosen.emit(path)

    def _ask_for_scenario(self) -> None:
        if path := ask_to_open(self, "Open a scenario", "Scenarios (*.toml)"):
            self.source_chosen.emit(f"emulator:{path}", None)

    def _take_address(self) -> None:
        self._preferences.keep("address", address := self.address.text().strip())
        self.source_chosen.emit(address, None)

    def _lay_out(self) -> None:
        buttons, grid = self.buttons, QGridLayout()
        port = _card(
            "Serial port", "An autopilot, or a bare sensor board.", self.ports, row(self.baud, None, buttons["port"])
        )
        network = _card(
            "Network",
            "udp://HOST:PORT listens, and tcp://HOST:PORT connects.",
            row(self.address, buttons["address"]),
        )
        emulator = _card(
            "Emulator",
            "A simulated flight, with the truth beside our solution.",
            self.scenarios,
            row(buttons["scenario file"], None, buttons["scenario"]),
        )
        log = _card(
            "Flight log", "Drop one anywhere on this window.", self.recent, row(buttons["log"], None, buttons["recent"])
        )
        grid.setSpacing(12)
        grid.addWidget(port, 0, 0)
        grid.addWidget(network, 1, 0)
        grid.addWidget(emulator, 0, 1, 2, 1)
        grid.addWidget(log, 0, 2, 2, 1)
        for index in range(3):
            grid.setColumnStretch(index, 1)
        grid.setRowStretch(0, 1)
        welcome = label("Our own attitude and position, from a link, the emulator or a log.", "muted")
        sheet = frame(column(column(label("groundstation", "title"), welcome, spacing=2), grid, spacing=20), "")
        sheet.setMaximumSize(1240, 640)
        self.setLayout(row(sheet, margin=24))


def _card(title: str, purpose: str, *parts: Part) -> QWidget:
    heading = column(label(title, "heading"), label(purpose, "muted", wrap=True), spacing=2)
    return frame(column(heading, *parts, margin=16, spacing=12), "card")
