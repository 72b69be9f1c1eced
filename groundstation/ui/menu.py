"""The menu and the keyboard."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QWidget

from groundstation.ui.scene import Scene


def add_action(menu: QMenu, owner: QWidget, words: str, action: Callable[[], object], keys: str = "") -> QAction:
    """A line of the menu, whose keys work wherever `owner` is in view."""
    made = QAction(words, owner)
    made.setShortcuts([QKeySequence(key) for key in keys.split()])
    made.triggered.connect(lambda: action())
    owner.addAction(made)
    menu.addAction(made)
    return made


def add_playback(menu: QMenu, owner: QWidget, scene: Scene) -> None:
    def skip(by_s: float) -> None:
        scene.playhead.seek(scene.playhead.t_s + by_s)

    def zoom(factor: float) -> None:
        scene.playhead.zoom(factor, scene.playhead.t_s)

    commands: dict[str, tuple[str, Callable[[], object]]] = {
        "Play or pause": ("Space", lambda: scene.playhead.toggle()),
        "One sample back": (",", partial(scene.step, -1)),
        "One sample on": (".", partial(scene.step, 1)),
        "One second back": ("Left", partial(skip, -1)),
        "One second on": ("Right", partial(skip, 1)),
        "Ten seconds back": ("Shift+Left", partial(skip, -10)),
        "Ten seconds on": ("Shift+Right", partial(skip, 10)),
        "To the start": ("Home", lambda: scene.playhead.seek(scene.playhead.start_s)),
        "To the end": ("End", lambda: scene.playhead.seek(scene.playhead.end_s)),
        "Previous finding": ("P", partial(scene.go_to_finding, -1)),
        "Next finding": ("N", partial(scene.go_to_finding, 1)),
        "Slower": ("[", lambda: scene.playhead.change_speed(-1)),
        "Faster": ("]", lambda: scene.playhead.change_speed(1)),
        "Zoom in": ("+ =", partial(zoom, 0.5)),
        "Zoom out": ("-", partial(zoom, 2)),
        "Show all": ("0", lambda: scene.playhead.show_all()),
    }
    for words, (keys, action) in commands.items():
        add_action(menu, owner, words, action, keys)
