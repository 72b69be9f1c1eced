"""The window: its pages, and the one timer that keeps them up with the data."""

import time
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QFileDialog, QMainWindow, QMenu, QStackedWidget, QToolBar, QWidget

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions
from groundstation.navigation.settings import NavigatorSettings
from groundstation.ui import theme
from groundstation.ui.desk import Desk
from groundstation.ui.docks import Dock, Workspace
from groundstation.ui.header import Header
from groundstation.ui.mbtiles import TileMap
from groundstation.ui.menu import add_action, add_playback
from groundstation.ui.panels.side import SidePanels
from groundstation.ui.preferences import Preferences
from groundstation.ui.scene import Scene
from groundstation.ui.timeline import Transport
from groundstation.ui.views.bench import BenchPage
from groundstation.ui.views.flight import FlightView
from groundstation.ui.views.scopes import ScopesView
from groundstation.ui.views.start import StartPage
from groundstation.ui.views.vertical import VerticalView
from groundstation.ui.widgets import Banner, ask_to_open, column, frame, save_picture

_FRAME_MS = 30
_STATUS_S = 0.2  # words and counts change no faster than they can be read


class Console(QMainWindow):
    closed = pyqtSignal(arguments=[])

    def __init__(self, settings: NavigatorSettings | None = None, read_options: ReadOptions | None = None) -> None:
        super().__init__()
        self.preferences, self.scene = Preferences(), Scene()
        theme.apply(theme.THEMES.get(self.preferences.text("theme"), theme.DARK))
        self.desk = Desk(self.scene, self.preferences, settings or NavigatorSettings(), read_options)
        self.start, self.bench = StartPage(self.preferences), BenchPage(self.scene, self.preferences, self.desk.release)
        self.flight, self.vertical, self.scopes = (
            FlightView(self.scene),
            VerticalView(self.scene),
            ScopesView(self.scene),
        )
        self.views: dict[str, Workspace] = {"Flight": self.flight, "Vertical": self.vertical, "Scopes": self.scopes}
        self.pages: dict[str, QWidget] = {"Start": self.start, **self.views, "Bench": self.bench}
        self.banner, self.transport, self.side = (
            Banner(),
            Transport(self.scene),
            SidePanels(self, self.scene, self.desk),
        )
        self.header = Header(self.scene, self.desk, self.pages, self.show_page, self._make_menu())
        self._stack = QStackedWidget()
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
        self.page = name
        self.header.tabs[name].setChecked(True)
        self._refresh_status()
        self._stack.setCurrentWidget(self.pages[name])
        if name in self.views:
            self.setFocus()  # so that the keys play the flight

    def refresh(self) -> None:
        """One frame."""
        now_s = time.monotonic()
        self.scene.collect()
        self.desk.pump()
        self.scene.playhead.advance(now_s - self._frame_s)
        self._frame_s = now_s
        if now_s - self._status_s > _STATUS_S:
            self._refresh_status()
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

    def _refresh_status(self) -> None:
        self._status_s = time.monotonic()
        self.desk.check_link()
        self.header.refresh()
        self.side.refresh(in_view=self.page in self.views)
        self._bottom.setVisible(self.page in self.views)
        for name in self.views:
            self.header.tabs[name].setEnabled(self.desk.feed is not None)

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
        self.desk.recovered.connect(self.banner.unsay)
        self.desk.opened.connect(self._show_opened)
        self.start.source_chosen.connect(self.desk.connect_to)
        self.start.log_chosen.connect(self.desk.open_log)
        self.scopes.methods_wanted.connect(self.desk.compare_methods)

    def _show_opened(self) -> None:
        self.banner.hide()
        self.show_page(self.page if self.page in self.views else "Flight")

    def _make_menu(self) -> QMenu:
        menu, playback, panels = QMenu(self), QMenu("Playback", self), QMenu("Panels", self)
        add = partial(add_action, menu, self)
        add("Open a log…", self.start.ask_for_log, "Ctrl+O")
        add("Save a picture of the window…", lambda: save_picture(self.scene, self, "console.png"))
        menu.addSeparator()
        add("Start or stop recording", self.desk.toggle_recording, "Ctrl+R")
        add("Folder for recordings…", self._ask_for_folder)
        menu.addSeparator()
        add("Offline map…", self._ask_for_map)
        add("No map", partial(self.use_map, None))
        menu.addSeparator()
        menu.addMenu(playback)
        menu.addMenu(panels)
        add("Light or dark", lambda: self.use_theme("light" if theme.current() is theme.DARK else "dark"), "Ctrl+T")
        menu.addSeparator()
        add("Quit", self.close, "Ctrl+Q")
        add_playback(playback, self.transport, self.scene)
        panels.aboutToShow.connect(partial(self._list_panels, panels))
        for number, name in enumerate(self.pages, 1):
            self.addAction(name, f"Ctrl+{number}", lambda name=name: self.header.tabs[name].click())
        return menu

    def _list_panels(self, menu: QMenu) -> None:
        menu.clear()
        for dock in [*self.views[self.page].docks, *self.side.useful()] if self.page in self.views else []:
            action = menu.addAction(dock.windowTitle(), partial(self._toggle_panel, dock))
            assert action
            action.setCheckable(True)
            action.setChecked(not dock.isHidden())
        menu.addSeparator()
        menu.addAction("Reset the layout", self.reset_layout)

    def _toggle_panel(self, dock: Dock) -> None:
        self.side.closed.discard(dock.objectName())
        if dock.isHidden():
            dock.show()
        else:
            dock.close()

    def reset_layout(self) -> None:
        self.side.reset()
        for view in self.views.values():
            view.reset()

    def _ask_for_map(self) -> None:
        if path := ask_to_open(self, "Open an offline map", "Maps (*.mbtiles)"):
            self.use_map(path)

    def _ask_for_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(
            self, "Folder for recordings", str(self.preferences.recordings_folder())
        ):
            self.preferences.keep("recordings", name)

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
