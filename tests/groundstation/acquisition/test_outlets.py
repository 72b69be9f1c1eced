import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from firmware_bridge import InputError
from firmware_bridge.logs.raw_format import Kind, Record
from groundstation.acquisition import outlet
from groundstation.acquisition.backlog import Backlog
from groundstation.acquisition.recorder import Recorder
from tests.groundstation.acquisition.far_end import wait_until


def test_a_full_backlog_drops_the_oldest_and_counts_it():
    backlog = Backlog(capacity=10)
    for item in "abcde":
        backlog.put(item, 4)
    assert (backlog.take(), backlog.take_all(), backlog.take(0.01), backlog.dropped) == ("d", ["e"], None, 12)


def test_a_stalled_file_holds_nobody_up_and_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(outlet, "_PATIENCE_S", 0.1)
    stalled, release = threading.Event(), threading.Event()

    @contextmanager
    def opener():
        yield lambda items: stalled.set() or release.wait()

    slow = outlet.Outlet(tmp_path / "pipe", opener, Backlog(capacity=100))
    slow.put("first", 1)
    assert stalled.wait(60)
    for _ in range(1000):
        slow.put("more", 1)
    slow.close()
    release.set()
    assert slow.backlog.dropped == 900
    assert "is incomplete" in slow.error


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named(tmp_path):
    recorder = Recorder(Path("/dev/full"))
    recorder.record(Record(Kind.DATA, 0, 0, b"bytes"))
    assert "No space left" in wait_until(lambda: recorder.error)
    recorder.close()


def test_a_missing_folder_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="there is no folder"):
        Recorder(tmp_path / "no" / "run.gsr")
