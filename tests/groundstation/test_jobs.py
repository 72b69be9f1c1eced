import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from firmware_bridge.errors import InputError
from groundstation.jobs import Workers, finished_jobs, map_jobs
from tests.groundstation import sample_jobs


def wait_until(condition, limit_s=60):
    deadline_s = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_come_in_the_items_order_whoever_finishes_first(jobs):
    shares = []
    assert map_jobs(sample_jobs.square_slowest_first, range(8), Workers(jobs), shares.append) == [
        n * n for n in range(8)
    ]
    assert shares == [n / 8 for n in range(1, 9)]


def test_no_items_need_no_workers():
    assert map_jobs(abs, []) == []


def test_an_error_in_a_job_reaches_the_caller():
    with pytest.raises(ValueError, match="invalid literal"):
        map_jobs(int, ["1", "x"], Workers(2))


def test_a_job_that_kills_its_worker_costs_only_itself():
    finished = finished_jobs(sample_jobs.die_on_three, range(7), 7, Workers(2), if_fatal=lambda n: f"lost {n}")
    assert dict(finished) == {0: 0, 1: 1, 2: 2, 3: "lost 3", 4: 4, 5: 5, 6: 6}


def test_items_are_drawn_only_a_few_ahead():
    items = iter(range(1000))
    with closing(finished_jobs(abs, items, 1000, Workers(2))) as finished:
        next(finished)
    assert next(items) <= 4


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize(("end", "at_work"), [("SIGINT", 0), ("SIGINT", 2), ("SIGKILL", 2)])
def test_no_worker_outlives_ctrl_c_or_a_kill(tmp_path, end, at_work):
    program = (
        "import signal, sys; from groundstation.jobs import *; from tests.groundstation.sample_jobs import *\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: map_jobs(sign_in_and_hang, [sys.argv[1]] * 6, Workers(2))\n"
        "except KeyboardInterrupt: pass"
    )
    command = [sys.executable, "-c", program, tmp_path]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, start_new_session=True, stderr=subprocess.PIPE, text=True) as parent:
        children = psutil.Process(parent.pid).children
        wait_until(lambda: len(children()) == 3 and len(list(tmp_path.iterdir())) >= at_work)  # one tracks resources
        started = children()
        (os.killpg if end == "SIGINT" else os.kill)(parent.pid, getattr(signal, end))
        assert "Traceback" not in parent.communicate(timeout=60)[1]
    wait_until(lambda: all(has_ended(child.pid) for child in started))


def test_an_address_that_is_no_scheduler_is_refused_with_the_cure():
    with pytest.raises(InputError, match="start `dask scheduler`"):
        map_jobs(abs, [1], Workers(scheduler="nonsense://127.0.0.1:1"))
