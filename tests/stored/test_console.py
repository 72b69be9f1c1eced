from pathlib import Path

from groundstation.ui import theme
from groundstation.ui.preferences import Preferences
from groundstation.ui.window import Console

SAMPLE = Path(__file__).with_name("console-1.ini").read_bytes()


def test_version_1_opens_whole(qtbot, config_folder):
    config_folder.mkdir()
    (config_folder / "console.ini").write_bytes(SAMPLE)
    console = Console()
    qtbot.addWidget(console)
    console.show()
    console.show_page("Flight")
    assert theme.current() is theme.LIGHT
    assert [dock.objectName() for dock in console.flight.docks if dock.isHidden()] == ["Board"]
    assert console.side.closed == {"Inject a fault"}
    assert console.start.address.text() == "tcp://127.0.0.1:5760"
    assert console.bench.plan.currentText() == "full"
    assert console.preferences.recent() == [Path("flight.ulg"), Path("hover.tlog")]


def test_a_newer_file_is_neither_read_nor_changed(config_folder):
    config_folder.mkdir()
    newer = SAMPLE.replace(b"version=1", b"version=2")
    (config_folder / "console.ini").write_bytes(newer)
    preferences = Preferences()
    assert preferences.text("theme") == ""
    preferences.keep("theme", "dark")
    assert preferences.text("theme") == "dark"
    assert (config_folder / "console.ini").read_bytes() == newer
