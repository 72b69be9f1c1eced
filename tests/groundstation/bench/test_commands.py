import csv
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_bridge import read_log
from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.errors import InputError
from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.samples import Sensors
from groundstation.acquisition.source import SourceOptions
from groundstation.bench.lot import Lot
from groundstation.bench.plan import load_plan
from groundstation.bench.station import Job, run_job
from tests.groundstation.acquisition.far_end import Pty, needs_pty, wait_until
from tests.groundstation.bench.boards import still

FAST = ("--speed", 10_000)


@pytest.fixture
def log_of(tmp_path):
    def write(name, bias_deg_s=0, duration_s=55):
        board = still(duration_s, rate_hz=20)
        board.imu["gyro_rad_s"][:, 0] += np.radians(bias_deg_s)
        write_sensor_table(tmp_path / f"{name}.csv", Recording(board))
        return tmp_path / f"{name}.csv"

    return write


def play(port, duration_s):
    """Send a still board's frames: slowly until a run is recording them, then this much at once."""
    frames = iter(BoardEncoder(load_board("groundstation")).frames(Sensors(imu=still(120, rate_hz=20).imu)))
    wait_until(lambda: list(Lot().incoming.glob("*")) or port.send([next(frames)[1]]) or time.sleep(0.05))
    port.send(frame for _, frame in islice(frames, 20 * duration_s))


@pytest.mark.parametrize(
    ("board", "verdict", "status", "junit"),
    [
        ({}, "pass", 0, ("0", "0")),
        ({"bias_deg_s": 15}, "marginal", 0, ("0", "0")),
        ({"bias_deg_s": 25}, "fail", 1, ("1", "0")),
        ({"duration_s": 20}, "unmeasured", 3, ("0", "1")),
    ],
)
def test_every_output_gives_the_same_verdict(cli, log_of, tmp_path, board, verdict, status, junit):
    page, xml = tmp_path / "a.html", tmp_path / "a.xml"
    done = cli("bench", "run", log_of("A1", **board), "--json", "--report", page, "--junit", xml)
    assert (done.status, done.json["verdict"], done.json["board"]) == (status, verdict, "A1")
    assert all({"name", "value", "unit", "low", "high", "verdict"} <= set(each) for each in done.json["measurements"])
    assert verdict.upper() in done.err
    assert verdict.upper() in page.read_text(encoding="utf-8")
    assert tuple(map(ElementTree.parse(xml).getroot().get, ("failures", "errors"))) == junit
    assert cli("bench", "show", 1, "--json").json == done.json


def test_an_id_stays_text_everywhere(cli, log_of, tmp_path):
    board = '=1+1<script>alert("x")</script>\x1b[2J'
    shown = cli("bench", "run", log_of("a"), "--board", board, "--report", tmp_path / "a.html").out
    shown += cli("bench", "batch", "--report", tmp_path / "lot.html", "--csv", tmp_path / "lot.csv").out
    assert "\x1b" not in shown
    assert not any("<script>alert" in (tmp_path / name).read_text(encoding="utf-8") for name in ("a.html", "lot.html"))
    row = next(csv.DictReader(io.StringIO((tmp_path / "lot.csv").read_text(encoding="utf-8-sig"))))
    assert row["board"] == f"'{board}"
    assert float(row["gyro_bias.x (°/s)"]) == pytest.approx(0, abs=0.01)


def test_old_runs_are_graded_again_and_their_stored_verdicts_stay(cli, log_of, tmp_path):
    for name, bias_deg_s in (("A", 1), ("B", 4)):
        cli("bench", "run", log_of(name, bias_deg_s))
    (tmp_path / "tight.toml").write_text('extends = "default"\n[limits.gyro_bias]\nhigh = 3')
    again = cli("bench", "batch", "--plan", tmp_path / "tight.toml", "--json").json
    assert (again["yield"], [each["failed"] for each in again["boards"]]) == (0.5, [[], ["gyro_bias.x"]])
    assert cli("bench", "batch", "--json").json["yield"] == 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "nothing.csv"], "no file nothing.csv"),
        (["run", "emulator", "--plan", "ful"], "one of default"),
        (["run", "emulator", "--loop"], "no link"),
        (["run", "emulator", "--lot", "no/folder/lot.sqlite"], "cannot use the lot"),
        (["run", "emulator", "--lot", "a", "--report", "a"], "also an input"),
        (["batch"], "no runs"),
        (["show", "3"], "no run 3"),
        (["calibrate", "emulator", "--gravity", "nan"], "--gravity"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    done = cli("bench", *arguments)
    assert (done.status, done.err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert said in done.err


def test_a_stored_recording_measures_as_it_did_live(cli, tmp_path):
    live = cli("bench", "run", "emulator", "--plan", "full", *FAST, "--json").json
    cli("bench", "show", live["number"], "--recording", tmp_path / "again.gsr")
    again = cli("bench", "run", tmp_path / "again.gsr", "--plan", "full", "--json").json
    assert live["verdict"] == "pass"
    assert again["measurements"] == live["measurements"]
    assert not list(Lot().incoming.iterdir())


def test_a_board_on_a_link_is_calibrated(cli, tmp_path):
    done = cli("bench", "calibrate", "emulator", *FAST, "--duration", 88, "--out", tmp_path / "a.toml", "--json")
    assert (done.status, done.json["fits"]["accel"]["method"]) == (0, "six faces")


def test_a_cancelled_run_is_stored_as_unmeasured():
    cancel = threading.Event()
    result = run_job(Job("emulator", load_plan("default")), Lot(), lambda _: cancel.set(), cancel)
    assert (result.verdict, result.problem, Lot().runs()) == ("unmeasured", "the run was cancelled", [result])


def test_a_run_that_cannot_be_stored_is_shown_as_not_saved_and_keeps_its_data(cli, monkeypatch):
    def no_room(*_):
        raise InputError("database or disk is full")

    monkeypatch.setattr(Lot, "store", no_room)
    done = cli("bench", "run", "emulator", *FAST)
    [kept] = Lot().incoming.iterdir()
    assert (done.status, "PASS" in done.out, "NOT SAVED" in done.out, str(kept) in done.err) == (2, True, True, True)
    monkeypatch.undo()
    assert cli("bench", "run", kept, "--lot", kept.with_suffix(".sqlite")).status == 0


@needs_pty
def test_a_board_unplugged_midway_is_unmeasured_and_its_data_is_kept(tmp_path):
    lot, shares = Lot(), [0]
    job = Job(str(tmp_path / "port"), load_plan("default"), options=SourceOptions(wait_s=60))
    with ThreadPoolExecutor(1) as station:
        with closing(Pty(tmp_path / "port")) as port:
            running = station.submit(run_job, job, lot, lambda progress: shares.append(progress.share))
            play(port, 25)
            wait_until(lambda: shares[-1] > 0.45 or running.done())
        result = running.result()
    assert (result.verdict, "unplugged" in result.problem) == ("unmeasured", True)
    lot.export_recording(result, tmp_path / "kept.gsr")
    assert len(read_log(tmp_path / "kept.gsr").imu) > 450


@needs_pty
def test_the_loop_tests_each_board_as_it_is_plugged_in(cli, tmp_path, monkeypatch):
    lot = Lot()

    def operator():
        for done in range(2):
            with closing(Pty(tmp_path / "port")) as port:
                play(port, 50)
                wait_until(lambda: len(lot.runs()) > done)  # noqa: B023
                (tmp_path / "port").unlink()
            wait_until(lambda: asked[0] > done + 1)  # noqa: B023

    def typed():
        asked[0] += 1
        return ["A/1", "B", ""][asked[0] - 1]

    asked = [0]
    monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=typed))
    with ThreadPoolExecutor(1) as hands:
        plugging = hands.submit(operator)
        wait_until((tmp_path / "port").exists)
        done = cli("bench", "run", tmp_path / "port", "--loop", "--json", "--report", tmp_path / "c.html")
        plugging.result()
    assert [(each["board"], each["verdict"]) for each in done.json["runs"]] == [("A/1", "pass"), ("B", "pass")]
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["c-A_1-run1.html", "c-B-run2.html"]


@pytest.mark.parametrize(
    ("command", "output", "flag", "text"),
    [
        ("calibrate", "--out", "--board-file", 'protocol = "witmotion"'),
        ("run", "--report", "--board-file", 'protocol = "witmotion"'),
        ("allan", "--sensor-model", "--csv-map", 'axes = "flu"'),
    ],
)
def test_a_file_of_settings_is_never_overwritten(cli, tmp_path, command, output, flag, text):
    (path := tmp_path / "board.toml").write_text(text)
    done = cli("bench", command, tmp_path / "log.csv", flag, path, output, path)
    assert (done.status, "also an input" in done.err, path.read_text()) == (2, True, text)
