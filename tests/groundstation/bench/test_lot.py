import hashlib
import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from firmware_bridge.errors import InputError
from groundstation.bench.lot import Lot
from groundstation.bench.result import Result

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and resource limits")

STORE = """
import sys
from pathlib import Path
from groundstation.bench.lot import Lot
from groundstation.bench.result import Result
{before}
Lot(Path(sys.argv[1])).store(Result(board="cut off"), Path(sys.argv[2]))
"""


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "raw").write_bytes(os.urandom(100_000))
    return tmp_path / "raw"


def assert_whole(lot, boards, tmp_path):
    with closing(sqlite3.connect(lot.path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        assert database.execute("SELECT count(DISTINCT run) FROM recordings").fetchone() == (len(boards),)
    assert sorted(run.board for run in lot.runs()) == sorted(boards)
    for run in lot.runs():
        lot.export_recording(run, tmp_path / "out")
        assert hashlib.sha256((tmp_path / "out").read_bytes()).hexdigest() == run.recording_sha256


def test_a_run_comes_back_as_stored_with_its_bytes(tmp_path, recording):
    lot = Lot()
    stored = lot.store(Result(board="x'); DROP TABLE runs; --", operator="Zoë"), recording)
    assert lot.runs() == [stored] == [lot.run(1)]
    assert lot.store(Result()).board == "unnamed-2"
    lot.export_recording(stored, tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == recording.read_bytes()


def test_the_default_lot_is_in_the_users_data_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("GROUNDSTATION_LOT")
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path / "data" / name)
    Lot().prepare()
    assert (tmp_path / "data/groundstation/lot.sqlite").exists()


def test_stations_that_store_at_once_lose_nothing(tmp_path, recording):
    boards = [f"B{number}" for number in range(12)]
    with ThreadPoolExecutor(4) as stations:
        numbers = list(stations.map(lambda board: Lot().store(Result(board=board), recording).number, boards))
    assert sorted(numbers) == list(range(1, 13))
    assert_whole(Lot(), boards, tmp_path)


@posix_only
def test_a_kill_in_the_middle_of_storing_spoils_nothing(tmp_path, recording):
    lot = Lot()
    lot.store(Result(board="before"), recording)
    size_before = lot.path.stat().st_size
    os.mkfifo(pipe := tmp_path / "pipe")  # the child waits on it for more, inside its transaction
    command = [sys.executable, "-c", STORE.format(before=""), lot.path, pipe]
    with subprocess.Popen(command) as child, pipe.open("wb", buffering=0) as feed:
        feed.write(os.urandom(10_000_000))
        assert lot.path.stat().st_size > size_before  # half-stored pages have reached the file
        child.kill()
        child.wait()
    lot.store(Result(board="after"), recording)
    assert_whole(lot, ["before", "after"], tmp_path)


@posix_only
def test_a_full_disk_is_said_and_spoils_nothing(tmp_path, recording):
    lot = Lot()
    lot.store(Result(board="before"), recording)
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({lot.path.stat().st_size + 30_000},) * 2)"
    done = subprocess.run([sys.executable, "-c", STORE.format(before=limit), lot.path, recording], capture_output=True)
    assert b"InputError: cannot use the lot" in done.stderr
    assert b"free space" in done.stderr
    assert_whole(lot, ["before"], tmp_path)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("PRAGMA user_version = 2", "upgrade"),
        ("PRAGMA application_id = 0", "another program"),
        ("UPDATE recordings SET zlib = x'789c030000000001'", "missing or damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_lot_is_refused(tmp_path, recording, change, said):
    stored = Lot().store(Result(), recording)
    with closing(sqlite3.connect(Lot().path, isolation_level=None)) as database:
        database.execute(change)
    with pytest.raises(InputError, match=said):
        Lot().export_recording(stored, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_file_that_is_no_database_is_left_alone(recording):
    before = recording.read_bytes()
    with pytest.raises(InputError, match="not a database"):
        Lot(recording).prepare()
    assert recording.read_bytes() == before
