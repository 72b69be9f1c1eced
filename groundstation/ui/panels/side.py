"""The column of panels beside the flight's views. Each shows only when it has something to do."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMainWindow

from groundstation.ui.desk import Desk
from groundstation.ui.docks import ACROSS, DOWN, Dock
from groundstation.ui.live_feed import LiveFeed
from groundstation.ui.log_feed import LogFeed
from groundstation.ui.panels.faults import FaultsPanel
from groundstation.ui.panels.findings import FindingsPanel
from groundstation.ui.panels.link import LinkPanel
from groundstation.ui.panels.switches import SwitchesPanel
from groundstation.ui.scene import Scene

_WIDTH_PX = 270


class SidePanels:
    def __init__(self, window: QMainWindow, scene: Scene, desk: Desk) -> None:
        self._window, self._desk = window, desk
        self.link, self.faults, self.switches, self.findings = (
            LinkPanel(),
            FaultsPanel(scene),
            SwitchesPanel(),
            FindingsPanel(scene),
        )
        self.docks = [
            Dock("Link health", self.link),
            Dock("Inject a fault", self.faults),
            Dock("Navigator", self.switches),
            Dock("Findings", self.findings),
        ]
        self.closed: set[str] = set()  # by the user
        for dock in self.docks:
            dock.closed.connect(lambda dock=dock: self.closed.add(dock.objectName()))
        self.switches.changed.connect(self._switch)
        self.reset()

    def reset(self) -> None:
        self.closed.clear()
        for dock in self.docks:
            dock.setFloating(False)
            self._window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock, DOWN)
        self._window.resizeDocks(self.docks, [_WIDTH_PX] * len(self.docks), ACROSS)

    def useful(self) -> list[Dock]:
        feed = self._desk.feed
        live = isinstance(feed, LiveFeed)
        uses = (live, isinstance(feed, LiveFeed) and feed.session.emulator, isinstance(feed, LogFeed), feed)
        return [dock for dock, use in zip(self.docks, uses, strict=True) if use]

    def refresh(self, in_view: bool) -> None:
        feed, useful = self._desk.feed, self.useful() if in_view else []
        for dock in self.docks:
            dock.setVisible(dock in useful and dock.objectName() not in self.closed)
        if not in_view:
            return
        self.findings.refresh()
        if self._desk.snapshot:
            self.link.present(self._desk.snapshot)
        if isinstance(feed, LiveFeed) and feed.session.emulator:
            self.faults.present(feed.session.emulator.emulator, running=not feed.session.ended)
        if isinstance(feed, LogFeed) and not feed.busy:
            settings, smooth, analysis, _ = feed.shown
            logged = [name for name, rows in analysis.recording.sensors.items() if len(rows)]
            self.switches.present(smooth, settings.without, logged)

    def _switch(self, smooth: bool, without: tuple) -> None:
        if isinstance(self._desk.feed, LogFeed):
            self._desk.feed.switch(smooth, without)
