import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from groundstation.jobs import Workers, map_jobs
from groundstation.replay.fleet import plan_fleet, run_fleet
from groundstation.replay.job import ReplayOptions
from tests.groundstation import sample_jobs
from tests.groundstation.test_jobs import wait_until


@pytest.fixture
def fleet(tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, source in {
        "monday/log.csv": "sound.csv",
        "tuesday/log.csv": "stepped.csv",
        "=odd #1.csv": "sound.csv",
    }.items():
        Path("logs", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(tables / source, Path("logs", name))
    Path("logs/notes.txt").write_text("Windy.\n")
    return Path("logs")


def test_one_bad_file_does_not_stop_the_rest(cli, fleet):
    (fleet / "cut.ulg").touch()
    outcome = cli("replay", fleet, "--out", "out/{log}.parquet", "--report", "reports", "--jobs", "2", "--json")
    assert outcome.status == 2
    assert [bool(log["error"]) for log in outcome.json["logs"]] == [False, True, False, False]
    assert "notes.txt" in outcome.json["warnings"][0]
    assert len(list(Path("out").glob("*.parquet"))) == 3

    summary = pd.read_csv("reports/summary.csv")
    assert summary[["log", "worst"]].to_numpy().tolist() == [
        ["tuesday/log.csv", "warning"],
        ["cut.ulg", "unusable"],
        ["'=odd #1.csv", "sound"],
        ["monday/log.csv", "sound"],
    ]
    assert 'href="./%3Dodd%20%231.csv.html"' in Path("reports/index.html").read_text(encoding="utf-8")
    assert Path("reports/=odd #1.csv.html").exists()


def test_a_second_run_does_only_what_has_changed(cli, fleet):
    def run(*flags):
        outcome = cli("replay", fleet, "--out", fleet / "out", "--jobs", "1", "--fail-on", "warning", *flags)
        assert outcome.status == 1
        return outcome.out.splitlines()[-1]

    assert run() == "3 replayed, 0 done before, 0 unusable."
    assert run() == "0 replayed, 3 done before, 0 unusable."
    (fleet / "out/monday_log.csv.csv").unlink()
    os.utime(fleet / "tuesday/log.csv", (1e9, 1e9))
    assert run() == "2 replayed, 1 done before, 0 unusable."
    assert run("--inner") == "3 replayed, 0 done before, 0 unusable."


def test_logs_of_one_name_get_outputs_of_their_own(fleet):
    logs = [fleet / "monday/log.csv", fleet / "tuesday/log.csv", fleet / "monday/../monday/log.csv"]
    members = plan_fleet(logs, ReplayOptions(), None, Path("reports"))
    assert [member.job.report.name for member in members] == ["log.csv.html", "log.csv (2).html"]


def test_a_fleet_of_one_writes_as_a_fleet_does(cli, fleet):
    assert cli("replay", fleet / "monday/log.csv", "--report", "reports").status == 0
    assert Path("reports/index.html").exists()


def test_a_folder_without_logs_is_refused(cli, fleet):
    for path in list(fleet.rglob("*.csv")):
        path.unlink()
    outcome = cli("replay", fleet)
    assert (outcome.status, "found no log" in outcome.err) == (2, True)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback. They run in another folder, where the logs' paths lead nowhere."""
    (home := tmp_path / "cluster").mkdir()
    card = home / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", card]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *local]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [
            start("worker", "--no-nanny", "--nthreads", "1", "--memory-limit", "0", "--local-directory", home)
            for _ in range(2)
        ]
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        yield json.loads(card.read_text())["address"], workers


def test_a_cluster_that_loses_a_worker_midway_gives_what_this_machine_gives(cluster, fleet):
    address, workers = cluster
    on_cluster = Workers(scheduler=address)
    wait_until(lambda: len(set(map_jobs(sample_jobs.process_id, range(6), on_cluster))) == 2)
    for copy in range(3):
        shutil.copy(fleet / "tuesday/log.csv", fleet / f"copy{copy}.csv")

    def lose_a_worker(share):
        if share > 0.25:
            workers[0].kill()

    there, _ = run_fleet(plan_fleet([fleet], ReplayOptions(), Path("there"), None), on_cluster, lose_a_worker)
    here, _ = run_fleet(plan_fleet([fleet], ReplayOptions(), Path("here"), None), Workers(jobs=1))
    assert workers[0].wait(10) != 0
    assert repr([result.outcome for result in there]) == repr([result.outcome for result in here])
    assert [result.member.job.out.read_bytes() for result in there] == [
        result.member.job.out.read_bytes() for result in here
    ]
