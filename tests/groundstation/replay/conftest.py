import pytest

from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Note
from groundstation.findings.diagnosis import diagnose
from groundstation.replay.analysis import Analysis
from tests.groundstation.findings.hop import Hop, during


@pytest.fixture(autouse=True)
def own_ledger(tmp_path, monkeypatch):
    """Keeps what these tests replay out of the user's cache."""
    monkeypatch.setattr("groundstation.replay.ledger.cache_folder", lambda: tmp_path / "kernels")


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """Sensor tables of a sound flight, and of one whose barometer steps at 30 s."""
    folder = tmp_path_factory.mktemp("tables")
    write_sensor_table(folder / "sound.csv", Hop(end_s=20).recording())
    write_sensor_table(folder / "stepped.csv", Hop(end_s=40, baro_error_m=15.0 * during(30)).recording())
    return folder


@pytest.fixture(scope="session")
def analysis():
    """A flight with one finding, which quotes text that would do harm as markup."""
    hop = Hop(firmware="<script>window.harmed = 1</script>")
    hop.notes += [
        Note(40.0, "message", "Failsafe </script><img src=x onerror='window.harmed = 1'> \x00 ]]>"),
        Note(41.0, "mode", "</script><b>LOITER"),
    ]
    recording, solution = hop.recording(), hop.solution()
    solution.statuses["sigma_yaw_deg"][:10] = float("nan")
    return Analysis(recording, solution, solution, diagnose(recording, solution), ["<i>a warning</i>"])
