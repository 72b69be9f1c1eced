import shutil
from pathlib import Path

from firmware_bridge import read_log
from groundstation.bench.lot import Lot
from groundstation.bench.pages import write_certificate
from groundstation.bench.result import Result


def test_a_version_1_lot_opens_whole_and_takes_more_runs(tmp_path):
    lot = Lot(shutil.copy(Path(__file__).with_name("lot-1.sqlite"), tmp_path / "lot.sqlite"))
    [run] = lot.runs()
    assert (run.board, run.operator, run.plan, run.verdict) == ("A001", "sample", "short", "pass")
    assert {each.name for each in run.measurements} <= {each.name for each in run.readings}
    write_certificate(tmp_path / "a.html", run)
    lot.export_recording(run, tmp_path / "a.gsr")
    assert read_log(tmp_path / "a.gsr").duration_s > 12
    assert lot.store(Result()).number == 2
