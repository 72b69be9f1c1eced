import json
import shlex
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import firmware_bridge
import groundstation
from groundstation.navigation.solution import COLUMNS

PYTHON = shlex.quote(sys.executable)
SHORT = 'duration_s = 30\n[vehicle]\nkind = "multirotor"\n[expect]\nfrom_s = 15\ntilt_deg = { rms = 1 }\n'


@pytest.fixture(autouse=True)
def short(tmp_path, monkeypatch):
    """A short scenario in the working folder, where failed runs are also kept."""
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "short.toml").write_text(SHORT)
    return path


def failures(result):
    assert result.verdict == "fail"
    return {each.name for each in result.problems}


def navigated(recording):
    solution = groundstation.navigate(recording)
    return {name: solution[name] for name in COLUMNS}


def test_every_built_in_scenario_passes(cli, tmp_path):
    done = cli("check", "--jobs", 1, "--junit", "results.xml")
    assert done.status == 0, done.out
    suites = ElementTree.parse("results.xml").getroot()
    assert len(suites) >= 20 and (suites.get("failures"), suites.get("errors")) == ("0", "0")
    assert not (tmp_path / "failed-checks").exists()


@pytest.mark.parametrize(("column", "axis"), [("gyro_rad_s", 0), ("gyro_rad_s", 2), ("accel_m_s2", 1)])
def test_a_navigator_with_a_flipped_sign_fails(column, axis):
    def flipped(recording):
        recording.imu[column][:, axis] *= -1
        return navigated(recording)

    assert "tilt_deg.rms" in failures(groundstation.check("default", flipped))


def test_a_navigator_that_estimates_no_biases_fails(cli, tmp_path):
    (tmp_path / "blind.toml").write_text(
        "[imu]\ngyro_bias_rad_s = 1e-9\ngyro_bias_walk_rad_s_rts = 0\n"
        "accel_bias_m_s2 = 1e-9\naccel_bias_walk_m_s2_rts = 0\n[motion]\nrest = false\n"
    )
    done = cli("check", "default", "--settings", "blind.toml")
    assert done.status == 1 and "tilt_deg.rms" in done.out


def test_a_navigator_with_overconfident_sigmas_fails_on_those_alone():
    def overconfident(recording):
        return {name: column / (10 if name.startswith("sigma") else 1) for name, column in navigated(recording).items()}

    assert groundstation.check("default", navigated).passed
    assert failures(groundstation.check("default", overconfident)) == {
        f"{quantity}.sigma_ratio" for quantity in ("tilt_deg", "yaw_deg", "horizontal_m", "alt_m")
    }


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("pass", "wrote nothing"),
        ("open(sys.argv[2], 'w').write('t_s,roll_deg')", "solution table"),
        ("open(sys.argv[2], 'w').write('t_s,roll_deg\\n1,flat\\n')", "cannot be read"),
        ("sys.exit('out of memory')", "status 1: out of memory"),
    ],
)
def test_an_estimator_that_gives_no_answer_fails(cli, short, script, said):
    program = f"{PYTHON} -c {shlex.quote('import sys; ' + script)}"
    done = cli("check", short, "--estimator", program + " {sensors} {solution}")
    assert done.status == 1 and said in done.out


def test_an_estimator_that_hangs_is_stopped(cli, short):
    done = cli("check", short, "--estimator", f"{PYTHON} -c 'import time; time.sleep(600)'", "--timeout", 0.2)
    assert done.status == 1 and "stopped after 0.2 s" in done.out


def test_any_program_is_scored_through_the_two_tables(cli):
    replay = PYTHON + " -m groundstation replay {sensors} --out={solution}"
    done = cli("check", "gnss_jump", "--json", "--estimator", replay)
    assert done.status == 0
    theirs = {each["name"]: each["value"] for each in done.json["runs"][0]["measurements"]}
    assert theirs["tilt_deg.rms"] == pytest.approx(groundstation.check("gnss_jump")["tilt_deg.rms"], rel=0.01)


def test_an_attitude_filter_is_unmeasured_until_the_expectations_are_chosen():
    def attitude_only(recording):
        return {
            name: column for name, column in navigated(recording).items() if name in ("t_s", "roll_deg", "pitch_deg")
        }

    assert groundstation.check("slalom", attitude_only).verdict == "unmeasured"
    assert groundstation.check("slalom", attitude_only, expect=["tilt"]).passed


def test_a_fault_that_never_fires_is_an_error(cli, short):
    short.write_text(SHORT + '[[faults]]\nkind = "clipping"\nsensor = "gyro"\nlimit = 30\n')
    done = cli("check", short, "--junit", "results.xml")
    assert done.status == 3 and "changed nothing" in done.out
    assert ElementTree.parse("results.xml").getroot().get("errors") == "1"


def test_a_misspelt_finding_is_refused(cli, short):
    short.write_text(SHORT + 'findings = [{ kind = "gps_jump", within_s = 1 }]\n[[faults]]\nkind = "gnss_outage"\n')
    assert "did you mean `gnss_jump`" in cli("check", short).err


@pytest.mark.parametrize("autopilot", ["px4", "board"])
def test_a_failure_leaves_a_recording_of_that_very_run(cli, short, autopilot):
    short.write_text(SHORT.replace("rms = 1", "rms = 1e-6") + f'[autopilot]\nkind = "{autopilot}"\n')
    run = cli("check", short, "--seed", 7, "--json").json["runs"][0]
    seen = []
    groundstation.check(short, seen.append, seed=7)
    np.testing.assert_array_equal(firmware_bridge.read_log(run["recording"]).imu, seen[0].imu)


def test_seeds_give_the_same_figures_on_a_pool_as_in_one_process(cli, short):
    alone, pooled = (cli("check", short, "--seeds", 2, "--jobs", jobs, "--json").json["runs"] for jobs in (1, 2))
    assert alone == pooled and [run["seed"] for run in alone] == [1, 2]
    assert alone[0]["measurements"] != alone[1]["measurements"]


def test_a_baseline_tells_better_from_worse(cli, short, tmp_path):
    assert cli("check", short, "--save-baseline", "base.json").status == 0
    assert {each["change"] for each in cli("check", short, "--baseline", "base.json", "--json").json["changes"]} == {
        "same"
    }
    stored = json.loads((tmp_path / "base.json").read_text())
    figures = stored["scenarios"]["short"]["1"]
    for factor, status, word in ((2, 0, "better"), (0.25, 1, "worse")):
        figures["tilt_deg.rms"] *= factor
        (tmp_path / "base.json").write_text(json.dumps(stored))
        done = cli("check", short, "--baseline", "base.json")
        assert done.status == status and f"\n{word} " in done.out
    assert cli("check", short, "--baseline", "base.json", "--seed", 2).status == 3


def test_a_real_log_with_a_fault_is_scored_against_its_own_autopilot(data, short):
    log = (data / "logs" / "px4-octo-1.8-bad-gnss.ulg").as_posix()
    short.write_text(
        f'log = "{log}"\n[[faults]]\nkind = "bias_step"\nsensor = "baro"\nat_s = 30\nsize = -180\n'
        '[expect]\ntilt_deg = { rms = 3 }\nfindings = [{ kind = "baro_step", within_s = 5 }]\n'
    )
    result = groundstation.check(short)
    assert result.passed, str(result)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--estimator", "./absent {sensors}"], "cannot run"),
        (["--estimator", f"{PYTHON} x.py > {{solution}}"], "without a shell"),
        (["--estimator", f"{PYTHON} x.py {{sensor}}"], "did you mean `{sensors}`"),
        (["--expect", "tilt,sigma"], "did you mean `sigmas`"),
        (["--junit", "short.toml"], "also an input"),
        (["--baseline", "short.toml"], "not a baseline"),
        (["./short.toml"], "called `short`"),
        (["--device", "x", "--seeds", 2], "one scenario and one seed"),
    ],
)
def test_bad_usage_gets_one_line(cli, arguments, cause):
    done = cli("check", "short.toml", *arguments)
    assert done.status == 2 and cause in done.err and done.err.count("\n") == 1
