"""Draws the manual's pictures of the window, all from the emulator: `python docs/pictures.py [FOLDER]`."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

from groundstation.acquisition.options import SourceOptions
from groundstation.cli.main import run
from groundstation.ui.window import Console


def wait(duration_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        wait(0.02)


def settle(console: Console) -> None:
    wait_until(lambda: not console.scene.tasks)
    wait(0.6)


def flight(console: Console, _: Path) -> None:
    """In real time, so that the link's figures are true ones."""
    console.desk.connect_to("emulator:baro_step")
    wait_until(lambda: console.scene.playhead.t_s > 48.2 or not console.desk.feed)


def vertical(console: Console, scratch: Path) -> None:
    run(["emulate", "baro_step", "--to", str(scratch / "baro_step.tlog")])
    console.desk.open_log(scratch / "baro_step.tlog")
    settle(console)
    console.use_theme("light")
    console.show_page("Vertical")
    console.scene.playhead.seek(44)
    settle(console)


def scopes(console: Console, _: Path) -> None:
    console.use_theme("dark")
    console.show_page("Scopes")
    console.scene.playhead.selection_s = (15, 60)
    console.scopes.analyse()
    settle(console)
    console.scopes.spectra.choice.setCurrentText("accel z")
    settle(console)


def bench(console: Console, _: Path) -> None:
    console.use_theme("light")
    console.desk.close()
    console.desk.setup.options = SourceOptions(speed=20)
    console.show_page("Bench")
    console.bench.source.setCurrentText("emulator")
    for board, plan in (("SN-0041", "default"), ("SN-0042", "icm42688p"), ("SN-0043", "full")):
        settle(console)
        console.bench.plan.setCurrentText(plan)
        console.bench.board.setText(board)
        console.bench.start.click()
    wait_until(
        lambda: (
            (console.bench.guide.step.text(), console.bench.guide.bar.value() > 30) == ("Step 4 of 7", True)
            or not console.scene.tasks
        )
    )


PICTURES = {"console": flight, "console-vertical": vertical, "console-scopes": scopes, "console-bench": bench}


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"GROUNDSTATION_CONFIG": scratch, "GROUNDSTATION_LOT": f"{scratch}/lot.sqlite"}
        console = Console()
        console.resize(1366, 740)
        console.show()
        for name, arrange in PICTURES.items():
            arrange(console, Path(scratch))
            console.grab().save(str(folder / f"{name}.png"), quality=0)  # PNG loses nothing: 0 is the tightest packing
        console.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "images")
