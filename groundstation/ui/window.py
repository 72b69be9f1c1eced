"""The window: its pages, and the one timer that keeps them up with the data."""

import time
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QMainWindow, QStackedWidget, QToolBar, QWidget

from firmware_bridge.errors import InputError
from groundstation.ui import theme
from groundstation.ui.desk import Desk
from groundstation.ui.docks import Workspace
from groundstation.ui.header import Header
from groundstation.ui.mbtiles import TileMap
from groundstation.ui.menu import MainMenu
from groundstation.ui.panels.side import SidePanels
from groundstation.ui.preferences import Preferences
from groundstation.ui.scene import Scene
from groundstation.ui.setup import Setup
from groundstation.ui.tasks import COMPILER
from groundstation.ui.timeline import Transport
from groundstation.ui.views.bench import BenchPage
from groundstation.ui.views.flight import FlightView
from groundstation.ui.views.scopes import ScopesView
from groundstation.ui.views.start import StartPage
from groundstation.ui.views.vertical import VerticalView
from groundstation.ui.widgets import Banner, column, frame

_COMPILING = "Compiling for this machine. It takes under a minute, on the first run only, and then goes on by itself."
_FRAME_MS = 30
_STATUS_S = 0.2  # words and counts change no faster than they can be read


class Console(QMainWindow):
    closed = pyqtSignal(arguments=[])

    def __init__(self, setup: Setup | None = None) -> None:
        super().__init__()
        self.preferences, self.scene = Preferences(), Scene()
        theme.apply(theme.THEMES.get(self.preferences.text("theme"), theme.DARK))
        self.desk = Desk(self.scene, self.preferences, setup or Setup())
        self.start, self.bench = StartPage(self.preferences), BenchPage(self.scene, self.preferences, self.desk)
        self.flight = FlightView(self.scene)
        self.vertical = VerticalView(self.scene)
        self.scopes = ScopesView(self.scene)
        self.views: dict[str, Workspace] = {"Flight": self.flight, "Vertical": self.vertical, "Scopes": self.scopes}
        self.pages: dict[str, QWidget] = {"Start": self.start, **self.views, "Bench": self.bench}
        self.banner, self.transport = Banner(), Transport(self.scene)
        self.side = SidePanels(self, self.scene, self.desk)
        self.menu = MainMenu(self)
        self.header = Header(self.scene, self.desk, self.pages, self.show_page, self.menu)
        self._stack, self._compiling = QStackedWidget(), False
        self._lay_out()
        self._wire()
        self._restore()
        self._frame_s = self._status_s = time.monotonic()
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.refresh)
        self.timer.start(_FRAME_MS)
        self.show_page("Start")

    def show_page(self, name: str) -> None:
        self.page: str = name
        self.header.tabs[name].setChecked(True)
        self.refresh_status()
        self._stack.setCurrentWidget(self.pages[self.page])  # a link that has just failed sends us back
        if self.page in self.views:
            self.setFocus()  # so that the keys play the flight

    def refresh(self) -> None:
        """One frame."""
        now_s = time.monotonic()
        self.scene.frame += 1
        self.scene.collect()
        self.desk.pump()
        self.scene.playhead.advance(now_s - self._frame_s)
        self._frame_s = now_s
        if now_s - self._status_s > _STATUS_S:
            self.refresh_status()
        for view in self.views.values():
            if view.in_sight():
                view.refresh()
        self.transport.refresh()
        self.bench.refresh()

    def use_theme(self, name: str) -> None:
        theme.apply(theme.THEMES[name])
        self.preferences.keep("theme", name)

    def use_map(self, path: Path | None) -> None:
        try:
            self.flight.track.use_map(TileMap(path) if path else None)
        except InputError as error:
            self.banner.say(str(error))
        else:
            self.preferences.keep("map", str(path.resolve()) if path else "")

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_file(event)):
            (self.use_map if path.suffix.lower() == ".mbtiles" else self.desk.open_log)(path)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Every file is complete, and every thread has ended, by the time this returns."""
        if self.timer.isActive():
            self.timer.stop()
            self._remember()
            self.hide()
            self.scene.cancel()
            self.desk.close()
            for task in self.scene.tasks:
                task.wait()
            self.flight.track.use_map(None)
            self.closed.emit()

    def refresh_status(self) -> None:
        self._status_s = time.monotonic()
        self.desk.check_link()
        self._tell_of_compiling()
        self.header.refresh()
        self.menu.refresh()
        self.side.refresh(in_view=self.page in self.views)
        self._bottom.setVisible(self.page in self.views)
        for name in self.views:
            self.header.tabs[name].setEnabled(self.desk.feed is not None)

    def _tell_of_compiling(self) -> None:
        compiling = COMPILER.compiling and any(not task.cancelled.is_set() for task in self.scene.tasks)
        if compiling and not self._compiling:
            self.banner.say(_COMPILING, "info")
        elif not compiling:
            self.banner.reword(_COMPILING, "")
        self._compiling = compiling

    def _lay_out(self) -> None:
        for page in self.pages.values():
            self._stack.addWidget(page)
        centre = column(self.banner, self._stack, spacing=0)
        centre.setStretchFactor(self._stack, 1)
        self.setCentralWidget(frame(centre, ""))
        self._add_bar("header", self.header, Qt.ToolBarArea.TopToolBarArea)
        self._bottom = self._add_bar("transport", self.transport, Qt.ToolBarArea.BottomToolBarArea)
        self.setContentsMargins(6, 0, 6, 2)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setWindowTitle("groundstation")
        self.setAcceptDrops(True)

    def _add_bar(self, name: str, content: QWidget, area: Qt.ToolBarArea) -> QToolBar:
        bar = QToolBar(name)
        bar.setObjectName(name)
        bar.setMovable(False)
        bar.addWidget(content)
        self.addToolBar(area, bar)
        return bar

    def _wire(self) -> None:
        self.scene.said.connect(self.banner.say)
        self.desk.reworded.connect(self.banner.reword)
        self.desk.opened.connect(self._show_opened)
        self.desk.came_to_nothing.connect(lambda: self.show_page("Start"))
        self.start.source_chosen.connect(self.desk.connect_to)
        self.start.log_chosen.connect(self.desk.open_log)
        self.scopes.methods_wanted.connect(self.desk.compare_methods)

    def _show_opened(self) -> None:
        self.banner.hide()
        self.show_page(self.page if self.page in self.views else "Flight")

    def reset_layout(self) -> None:
        self.side.reset()
        for view in self.views.values():
            view.reset()

    def _restore(self) -> None:
        if not self.restoreGeometry(self.preferences.layout("geometry")) and (screen := self.screen()):
            self.resize(screen.availableSize().boundedTo(QSize(1600, 960)))
        self.restoreState(self.preferences.layout("side"))
        self.side.closed = set(self.preferences.text("closed").splitlines())
        for name, view in self.views.items():
            view.restore(self.preferences.layout(name))
        if name := self.preferences.text("map"):
            self.preferences.keep("map", "")  # one that has gone is complained of once
            self.use_map(Path(name))

    def _remember(self) -> None:
        self.preferences.keep_layout("geometry", self.saveGeometry().data())
        self.preferences.keep_layout("side", self.saveState().data())
        self.preferences.keep("closed", "\n".join(self.side.closed))
        for name, view in self.views.items():
            self.preferences.keep_layout(name, view.saved())


def _dropped_file(event: QDropEvent) -> Path | None:
    data = event.mimeData()
    return next((Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()), None) if data else None
