"""Estimates are made from the truth with known errors, so every figure has a known value."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.toml_files import convert
from groundstation.checks.flight import fly
from groundstation.checks.scoring import ASPECTS, Estimate, score
from groundstation.findings.finding import Finding
from hil.emulator import Emulator
from hil.scenarios.expectations import Expectations
from hil.truth import QUATERNION, TRUTH_COLUMNS
from tests.hil.runs import scenario

OUTAGE = {"kind": "gnss_outage", "at_s": 4, "duration_s": 2}
TUMBLE = {"kind": "rate_table", "turns": [{"axis": "y", "angle_deg": 360, "rest_s": 1, "duration_s": 8}]}


@cache
def flight():
    return fly(Emulator(scenario(OUTAGE, vehicle=TUMBLE)))


def perfect():
    return {name: flight().truth[name].copy() for name in TRUTH_COLUMNS}


def measured(columns, raised=None, aspects=ASPECTS, **expect):
    expectations = convert({"from_s": 1} | expect, Expectations, "test")
    return {each.name: each for each in score(flight(), Estimate(columns, raised), expectations, aspects)}


@pytest.mark.parametrize(("turn_deg", "tilt_deg", "yaw_deg"), [((2, 0, 0), 2, 0), ((0, 0, -7), 0, 7)])
@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_tilt_and_yaw_are_told_apart_at_any_pitch_in_either_form(turn_deg, tilt_deg, yaw_deg):
    true = perfect()
    attitude = Rotation.from_quat(np.column_stack([true[name] for name in QUATERNION]), scalar_first=True)
    turned = Rotation.from_rotvec(turn_deg, degrees=True) * attitude
    as_quaternion = dict(zip(QUATERNION, -turned.as_quat(scalar_first=True).T, strict=True))
    as_angles = dict(zip(("yaw_deg", "pitch_deg", "roll_deg"), turned.as_euler("ZYX", degrees=True).T, strict=True))
    for columns in ({"t_s": true["t_s"], **as_quaternion}, {"t_s": true["t_s"], **as_angles}, true | as_angles):
        figures = measured(columns, tilt_deg={"rms": 1}, yaw_deg={"max": 1})
        assert figures["tilt_deg.rms"].value == pytest.approx(tilt_deg, abs=1e-4)
        assert figures["yaw_deg.max"].value == pytest.approx(yaw_deg, abs=1e-4)


def test_position_velocity_and_consistency():
    columns = perfect()
    columns["lat_deg"] += 3 / 111_180
    columns["lon_deg"] += 4 / 75_480
    columns["vd_m_s"] += 0.5
    columns["sigma_horizontal_m"] = np.full(len(columns["t_s"]), 0.5)
    figures = measured(columns, horizontal_m={"rms": 6, "sigma_ratio": [0.3, 3]}, velocity_m_s={"max": 0.4})
    assert figures["horizontal_m.rms"].value == pytest.approx(5, rel=0.005)
    assert figures["horizontal_m.sigma_ratio"].value == pytest.approx(10, rel=0.005)
    assert [name for name, each in figures.items() if each.verdict != "pass"] == [
        "horizontal_m.sigma_ratio",
        "velocity_m_s.max",
    ]


@pytest.mark.parametrize(("astray_until_s", "expected_s"), [(5, 0), (7.5, 1.5), (99, math.inf)])
def test_recovery_is_timed_from_the_end_of_the_fault(astray_until_s, expected_s):
    columns = perfect()
    columns["height_m"] += 5 * ((columns["t_s"] > 4) & (columns["t_s"] <= astray_until_s))
    took = measured(columns, height_m={"recover": {"below": 1, "within_s": 2}})["height_m.recover"]
    assert took.value == pytest.approx(expected_s, abs=0.005)


def test_findings_are_timed_and_earlier_ones_are_false_alarms():
    raised = [
        Finding(t_s, t_s, kind, "warning", "")
        for t_s, kind in [(3, "gnss_outage"), (5.5, "gnss_outage"), (6, "baro_step")]
    ]
    wanted = [{"kind": "gnss_outage", "within_s": 2}, {"kind": "gnss_jump", "within_s": 2}]
    figures = measured(perfect(), raised, findings=wanted, false_alarms=0)
    assert {name: each.value for name, each in figures.items()} == {
        "fault_1.gnss_outage": 1.5,
        "fault_1.gnss_jump": math.inf,
        "false_alarms": 1,
    }


def test_an_estimator_cannot_pass_by_keeping_quiet_when_it_is_hard():
    columns = perfect()
    sparse = {name: column[::50] for name, column in columns.items()}
    assert measured(sparse, alt_m={"max": 1})["alt_m.known_share"].verdict == "pass"
    columns["alt_m"][(columns["t_s"] >= 4) & (columns["t_s"] < 7)] = np.nan
    assert measured(columns, alt_m={"max": 1})["alt_m.known_share"].value == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    "expect",
    [
        {},
        {"yaw_deg": {"rms": 1}},
        {"alt_m": {"sigma_ratio": [0.1, 3]}},
        {"alt_m": {"recover": {"below": 1, "within_s": 60}}},
        {"alt_m": {"rms": 1}, "from_s": 60},
        {"false_alarms": 0},
    ],
)
def test_what_cannot_be_measured_is_never_a_pass(expect):
    columns = {name: perfect()[name] for name in ("t_s", "roll_deg", "pitch_deg", "alt_m")}
    assert "unmeasured" in [each.verdict for each in measured(columns, **expect).values()]


def test_only_the_chosen_aspects_apply():
    limits = {"max": 1, "sigma_ratio": [0.1, 3]}
    figures = measured(perfect(), aspects=["tilt"], tilt_deg=limits, alt_m=limits, false_alarms=0)
    assert list(figures) == ["tilt_deg.known_share", "tilt_deg.max"]


@pytest.mark.parametrize(
    ("fault", "autopilot"),
    [
        ({"kind": "reboot", "at_s": 4}, {"kind": "px4"}),
        ({"kind": "clock_wrap", "at_s": 4}, {"kind": "ardupilot"}),
        ({"kind": "clock_wrap", "at_s": 4}, {"kind": "board"}),
        ({"kind": "reboot", "at_s": 4}, {"kind": "board"}),
        ({"kind": "loss", "share": 0.01}, {"kind": "board", "protocol": "text"}),
    ],
)
def test_samples_are_matched_with_their_truth_across_any_clock(fault, autopilot):
    run = fly(
        Emulator(scenario(fault, vehicle=TUMBLE, autopilot=autopilot, sensors={"imu": "ideal", "imu_rate_hz": 100}))
    )
    imu = run.recording.imu
    true_rate = np.interp(run.scenario_s(imu["t_s"]), run.truth["t_s"], run.truth["rate_body_rad_s"][:, 1])
    assert np.abs(imu["gyro_rad_s"][:, 1] - true_rate).max() < 0.01  # it changes by up to 1 rad/s in a second
    assert not len(run.recording.onboard.attitude), "the estimator must not be handed the truth"
