"""The menu and the keyboard."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QFileDialog, QMenu

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.calibration import read_calibration
from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import read_toml
from groundstation.navigation.settings import NavigatorSettings
from groundstation.replay.analysis import analyse
from groundstation.replay.exports.formats import EXPORTS, export
from groundstation.replay.report.page import write_report
from groundstation.ui import theme
from groundstation.ui.docks import Dock
from groundstation.ui.log_feed import LogFeed
from groundstation.ui.widgets import ask_to_open, ask_to_save, save_picture

if TYPE_CHECKING:
    from groundstation.ui.window import Console


class MainMenu(QMenu):
    def __init__(self, console: "Console") -> None:
        super().__init__(console)
        self._console, self._scene, self._desk = console, console.scene, console.desk
        self.commands: dict[str, QAction] = {}
        self._playback, self._panels, setup = (QMenu(name, self) for name in ("Playback", "Panels", "Set-up"))
        add = partial(self._add, self)
        add("Open a log…", console.start.ask_for_log, "Ctrl+O")
        self._for_a_log = [add("Save the report…", self._save_report), add("Export the solution…", self._export)]
        add("Save a picture of the window…", lambda: save_picture(self._scene, console, "console.png"))
        self.addSeparator()
        add("Start or stop recording", self._desk.toggle_recording, "Ctrl+R")
        add("Folder for recordings…", self._ask_for_folder)
        self.addSeparator()
        add("Offline map…", self._ask_for_map)
        add("No map", partial(console.use_map, None))
        self.addSeparator()
        for menu in (setup, self._playback, self._panels):
            self.addAction(menu.menuAction())
        add("Light or dark", lambda: console.use_theme("light" if theme.current() is theme.DARK else "dark"), "Ctrl+T")
        self.addSeparator()
        add("Quit", console.close, "Ctrl+Q")
        self._add_setup(setup)
        self._add_playback()
        self._panels.aboutToShow.connect(self._list_panels)

    def refresh(self) -> None:
        for action in self._for_a_log:
            action.setEnabled(isinstance(self._desk.feed, LogFeed))
        for action in self._playback.actions():  # elsewhere these keys belong to lists and buttons
            action.setEnabled(self._console.page in self._console.views)

    def _add(self, menu: QMenu, words: str, command: Callable[[], object], keys: str = "") -> QAction:
        action = self.commands[words] = QAction(words, self)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.triggered.connect(lambda: command())
        self._console.addAction(action)
        menu.addAction(action)
        return action

    def _add_playback(self) -> None:
        scene, add = self._scene, partial(self._add, self._playback)
        add("Play or pause", lambda: scene.playhead.toggle(), "Space")
        add("One sample back", partial(scene.step, -1), ",")
        add("One sample on", partial(scene.step, 1), ".")
        add("One second back", partial(scene.skip, -1), "Left")
        add("One second on", partial(scene.skip, 1), "Right")
        add("Ten seconds back", partial(scene.skip, -10), "Shift+Left")
        add("Ten seconds on", partial(scene.skip, 10), "Shift+Right")
        add("To the start", lambda: scene.playhead.seek(scene.playhead.start_s), "Home")
        add("To the end", lambda: scene.playhead.seek(scene.playhead.end_s), "End")
        add("Previous finding", partial(scene.go_to_finding, -1), "P")
        add("Next finding", partial(scene.go_to_finding, 1), "N")
        add("Slower", lambda: scene.playhead.change_speed(-1), "[")
        add("Faster", lambda: scene.playhead.change_speed(1), "]")
        add("Zoom in", lambda: scene.playhead.zoom(0.5, scene.playhead.t_s), "+ =")
        add("Zoom out", lambda: scene.playhead.zoom(2, scene.playhead.t_s), "-")
        add("Show all", lambda: scene.playhead.show_all(), "0")

    def _add_setup(self, menu: QMenu) -> None:
        setup = self._desk.setup

        def use_settings(path: Path | None) -> None:
            setup.settings = read_toml(path, NavigatorSettings) if path else NavigatorSettings()

        def use_calibration(path: Path | None) -> None:
            setup.calibration = read_calibration(path) if path else None

        def use_board(path: Path | None) -> None:
            setup.options = replace(setup.options, board=load_board(path) if path else None)

        def listen_only() -> None:
            setup.options = replace(setup.options, listen_only=not setup.options.listen_only)

        switches: dict[str, tuple[object, Callable[[], None]]] = {
            "Navigator settings…": (
                setup.settings != NavigatorSettings(),
                partial(self._choose, "Navigator settings…", use_settings),
            ),
            "Calibration…": (setup.calibration, partial(self._choose, "Calibration…", use_calibration)),
            "Board file…": (setup.options.board, partial(self._choose, "Board file…", use_board)),
            "Listen only: send nothing": (setup.options.listen_only, listen_only),
        }
        for words, (in_use, command) in switches.items():
            action = self._add(menu, words, command)
            action.setCheckable(True)
            action.setChecked(bool(in_use))

    def _choose(self, words: str, use: Callable[[Path | None], None]) -> None:
        """Ticking asks for a file, and unticking goes without."""
        action = self.commands[words]
        path = ask_to_open(self._console, words.rstrip("…"), "TOML (*.toml)") if action.isChecked() else None
        action.setChecked(False)
        try:
            use(path)
        except InputError as error:
            self._scene.said.emit(str(error), "critical")
            return
        if path:
            action.setChecked(True)
            self._scene.said.emit(f"{path.name} applies to what is opened from now on", "info")

    def _list_panels(self) -> None:
        console = self._console
        self._panels.clear()
        for dock in (
            [*console.views[console.page].docks, *console.side.useful()] if console.page in console.views else []
        ):
            action = self._panels.addAction(dock.windowTitle(), partial(self._toggle_panel, dock))
            assert action
            action.setCheckable(True)
            action.setChecked(not dock.isHidden())
        self._panels.addSeparator()
        self._panels.addAction("Reset the layout", console.reset_layout)

    def _toggle_panel(self, dock: Dock) -> None:
        self._console.side.closed.discard(dock.objectName())
        if dock.isHidden():
            dock.show()
        else:
            dock.close()

    def _save_report(self) -> None:
        if not isinstance(feed := self._desk.feed, LogFeed):
            return
        settings, smooth, analysis, _ = feed.shown

        def write(path: Path) -> None:  # the report's plots are of the smoothed solution
            full = analysis if smooth else analyse(analysis.recording, settings, smooth_reference=True)
            write_report(path, feed.name, full)

        self._scene.save(ask_to_save(self._console, "Save the report", f"{Path(feed.name).stem}.html"), write)

    def _export(self) -> None:
        if isinstance(feed := self._desk.feed, LogFeed):
            analysis, name = feed.shown.analysis, f"{Path(feed.name).stem}-solution.csv"
            path = ask_to_save(self._console, "Export the solution", name, EXPORTS)
            self._scene.save(path, lambda path: export(path, analysis))

    def _ask_for_map(self) -> None:
        if path := ask_to_open(self._console, "Open an offline map", "Maps (*.mbtiles)"):
            self._console.use_map(path)

    def _ask_for_folder(self) -> None:
        preferences = self._console.preferences
        if name := QFileDialog.getExistingDirectory(
            self._console, "Folder for recordings", str(preferences.recordings_folder())
        ):
            preferences.keep("recordings", name)
