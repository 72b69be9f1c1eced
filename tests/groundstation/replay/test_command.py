import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from firmware_bridge import read_log
from firmware_bridge.compiled import kernel
from groundstation import navigate
from groundstation.cli.progress import compile_notice
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS


@pytest.mark.parametrize("smooth", [False, True])
def test_the_table_is_the_navigators(cli, tables, tmp_path, smooth):
    log = tables / "sound.csv"
    assert cli("replay", log, "--out", tmp_path / "out.csv", *["--smooth"] * smooth).status == 0
    table = pd.read_csv(tmp_path / "out.csv", dtype=object).astype(float)
    assert list(table) == list(COLUMNS)
    np.testing.assert_array_equal(table.height_m, navigate(read_log(log), smooth)["height_m"])


def test_without_smooth_the_rows_stay_causal_though_the_report_shows_a_smoothed_run(cli, data, tmp_path):
    log = data / "logs" / "px4-vtol-1.11-ground.ulg"
    cli("replay", log, "--out", tmp_path / "out.csv", "--inner", "--report", tmp_path / "out.html")
    table = pd.read_csv(tmp_path / "out.csv", dtype=object).astype(float)
    assert list(table) == [*COLUMNS, *INNER_COLUMNS]
    np.testing.assert_array_equal(table.roll_deg, navigate(read_log(log))["roll_deg"])


def test_json_names_the_fault_with_its_times(cli, tables):
    answer = cli("replay", tables / "stepped.csv", "--json").json
    [log] = answer["logs"]
    [step] = [finding for finding in log["findings"] if finding["severity"] != "info"]
    assert (log["path"], answer["warnings"]) == (str(tables / "stepped.csv"), [])
    assert (step["kind"], step["t_s"]) == ("baro_step", approx(30, abs=0.5))
    assert 30 <= step["detected_s"] < 35


@pytest.mark.parametrize(
    ("name", "gate", "status"), [("sound", "warning", 0), ("stepped", "warning", 1), ("stepped", "critical", 0)]
)
def test_fail_on_makes_a_gate(cli, tables, name, gate, status):
    outcome = cli("replay", tables / f"{name}.csv", "--fail-on", gate)
    assert outcome.status == status
    assert ("nothing wrong" in outcome.out) == (name == "sound")


def test_a_log_without_an_imu_still_gives_its_track(cli, tables, tmp_path):
    sensors = pd.read_csv(tables / "stepped.csv")
    fixes = sensors[["t_s", "lat_deg", "lon_deg", "alt_m"]].dropna()
    fixes.to_csv(tmp_path / "fixes.csv", index=False)
    outcome = cli("replay", tmp_path / "fixes.csv", "--out", tmp_path / "out.csv", "--report", tmp_path / "out.html")
    table = pd.read_csv(tmp_path / "out.csv")
    assert "no IMU" in outcome.err
    assert table[list(fixes)].to_numpy() == approx(fixes.to_numpy())
    assert (table.height_m.max(), table.roll_deg.count()) == (approx(20, abs=0.02), 0)
    assert "Ground track" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.ulg"], "missing.ulg"),
        (["empty.bin"], "empty.bin is empty"),
        (["log.csv", "--out", "log.csv"], "also an input"),
        (["log.csv", "--out", "a.csv", "--report", "a.csv"], "another output"),
        (["log.csv", "--out", "a.xlsx"], ".parquet"),
        (["log.csv", "--out", "nowhere/a.csv"], "no folder"),
        (["log.csv", "empty.bin", "--out", "a.csv"], "{log}.csv"),
        (["log.csv", "empty.bin", "--report", "a.html"], "give a folder"),
        (["log.csv", "--jobs", "2", "--scheduler", "tcp://127.0.0.1:1"], "not both"),
        ([".", "--out", "."], "a folder of their own"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(cli, tables, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(tables / "sound.csv", "log.csv")
    (tmp_path / "empty.bin").touch()
    outcome = cli("replay", *arguments)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert words in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.bin", "log.csv"]


def test_a_first_run_says_that_it_is_compiling_and_a_second_does_not(capsys, tmp_path, monkeypatch):
    def double(number):
        return 2 * number

    monkeypatch.setattr("firmware_bridge.compiled.cache_folder", lambda: tmp_path)
    for notices in (1, 0):
        with compile_notice():
            assert kernel(double)(2) == 4
        assert capsys.readouterr().err.count("Compiling") == notices
