"""The causes of crashes that are no sensor's fault."""

import numpy as np
import pytest
from pytest import approx

from firmware_bridge.recording import Note
from groundstation.findings import diagnosis
from groundstation.findings.finding import Cause
from groundstation.findings.flight import Flight
from tests.groundstation.findings.hop import T_S, Hop, during, ramp


def test_a_sound_flight_has_no_findings():
    assert Hop().findings("info") == []


def test_the_flight_runs_from_take_off_to_landing():
    hop = Hop()
    assert Flight(hop.recording(), hop.solution()).flights == [approx((9.5, 80.5), abs=0.5)]


def test_a_lost_motor_is_the_story_and_the_impact_its_end():
    hop = Hop()
    impact_s = hop.drop(40.3)
    hop.pwm_us[during(40, 45)] = [1500, 1500, 1950, 1130]
    hop.angles_deg[:, 0] += 170 * ramp(40.1, 41.1)
    hop.vibe_m_s2[during(41, 50)] = 90
    first, *rest = hop.findings()
    assert (first.kind, first.severity, first.t_s) == ("thrust_loss", "critical", approx(40, abs=0.2))
    assert (first.evidence["high_output"], first.evidence["low_output"]) == (3, 4)
    assert [each.kind for each in rest] == ["attitude_not_followed", "fall", "crash"]
    assert rest[0].message.startswith("Roll")
    assert rest[-1].t_s == approx(impact_s, abs=0.1)
    assert "overturned" in rest[-1].message
    assert {each.causes[0] for each in rest} == {Cause("thrust_loss", first.t_s)}


def test_a_hexacopter_that_flies_on_without_a_motor_is_a_warning():
    hop = Hop()
    hop.pwm_us = np.tile(hop.pwm_us[:, :1], 6)
    hop.pwm_us[during(50, 80)] = [1950, 1200, 1600, 1600, 1600, 1600]
    assert ("thrust_loss", "warning") in [(each.kind, each.severity) for each in hop.findings()]


def test_a_sharp_manoeuvre_is_no_thrust_loss():
    hop = Hop()
    hop.pwm_us[during(40, 40.7)] = [1900, 1150, 1900, 1150]
    assert hop.kinds() == []


def test_sinking_at_full_power_is_too_little_thrust():
    hop = Hop()
    hop.pwm_us[during(70, 80)] = 1950
    [finding] = hop.findings()
    assert (finding.kind, finding.evidence["sink_m_s"]) == ("thrust_loss", approx(np.pi, abs=0.1))


def test_a_gimbal_servo_among_the_outputs_is_not_a_motor():
    hop = Hop()
    hop.pwm_us = np.column_stack([hop.pwm_us, 1520 + 480 * during(30, 60)])
    assert list(Flight(hop.recording(), hop.solution()).motors.numbers) == [1, 2, 3, 4]


def test_motors_cut_in_the_air_quote_the_autopilot():
    hop = Hop()
    hop.drop(40)
    hop.pwm_us[during(40)] = 1000
    hop.notes.append(Note(39.9, "message", "Landing detected"))
    assert hop.kinds() == ["motor_cut", "fall", "crash"]
    assert "drops 20 m. The autopilot says “Landing detected”" in hop.findings()[0].message


def test_an_uneven_pair_of_motors_is_noted():
    hop = Hop()
    hop.pwm_us[during(10, 80), :2] += 200
    [finding] = hop.findings("info")
    assert (finding.kind, finding.severity, finding.evidence) == (
        "motor_imbalance",
        "info",
        approx({"difference_us": 200}),
    )


@pytest.mark.parametrize(
    ("vehicle", "mode", "kinds"),
    [
        ("multicopter", "LOITER", ["attitude_not_followed"]),
        ("multicopter", "MANUAL", ["attitude_not_followed"]),
        ("multicopter", "ACRO", []),
        ("plane", "FBWA", ["attitude_not_followed"]),
        ("plane", "MANUAL", []),
    ],
)
def test_the_demand_counts_only_in_a_stabilised_mode(vehicle, mode, kinds):
    hop = Hop(vehicle=vehicle)
    hop.notes.append(Note(30.0, "mode", mode))
    hop.demand_deg[during(40, 46), 1] += 40
    assert hop.kinds() == kinds


def test_a_step_of_demand_that_is_soon_followed_is_sound():
    hop = Hop()
    hop.demand_deg[during(40, 45), 0] += 35
    hop.angles_deg[:, 0] += 35 * (ramp(40, 40.5) - ramp(45, 45.5))
    assert hop.kinds() == []


def test_a_heading_that_cannot_be_held_is_named():
    hop = Hop()
    hop.demand_deg[during(40, 46), 2] += 90
    assert [each.message.split()[0] for each in hop.findings()] == ["Heading"]


def test_a_collapsing_supply_explains_the_end_of_the_log():
    hop = Hop(end_s=41)
    hop.voltage_v[during(40.5)] = 7
    collapse, end = hop.findings()
    assert (collapse.kind, collapse.t_s, collapse.evidence["lowest_v"]) == ("power_loss", 40.5, 7)
    assert (end.kind, end.causes) == ("log_ends_in_flight", (Cause("power_loss", 40.5),))


def test_a_battery_that_sags_under_load_or_is_unplugged_after_landing_is_sound():
    hop = Hop()
    hop.voltage_v[during(10, 80)] = 13.5
    hop.voltage_v[during(87)] = 0.5
    assert hop.kinds() == []


@pytest.mark.parametrize(
    ("log_format", "end_s", "severities"), [("ulog", 50, ["warning"]), ("tlog", 50, ["info"]), ("ulog", 83, [])]
)
def test_a_log_that_stops_in_the_air_means_more_on_board_than_on_a_link(log_format, end_s, severities):
    assert [each.severity for each in Hop(end_s=end_s, format=log_format).findings("info")] == severities


def test_a_blow_that_the_vehicle_flies_on_from_is_no_crash():
    hop = Hop()
    hop.accel_error_m_s2[np.searchsorted(T_S, 66), 0] = 150
    [finding] = hop.findings()
    assert (finding.kind, finding.t_s, finding.evidence["peak_g"]) == ("impact", 66, approx(15.3, abs=0.2))


@pytest.mark.parametrize(("t_s", "severity"), [(2.0, "info"), (40.0, "critical")])
def test_a_reboot_matters_in_the_air(t_s, severity):
    hop = Hop()
    hop.notes.append(Note(t_s, "clock_reset"))
    assert [(each.kind, each.severity) for each in hop.findings("info")] == [("clock_reset", severity)]


def test_alarms_in_flight_are_quoted_once_and_chatter_is_not():
    hop = Hop()
    texts = [
        "Radio Failsafe",
        "Radio Failsafe",
        "Radio Failsafe Cleared",
        "Reached command #2",
        "PreArm: compass variance",
    ]
    hop.notes += [Note(2.0, "message", "Battery failsafe"), *(Note(40.0, "message", text) for text in texts)]
    assert [each.message for each in hop.findings()] == ["The autopilot reports “Radio Failsafe”."]


def test_a_detector_that_fails_is_a_finding_and_costs_no_other(monkeypatch):
    def broken(flight):
        yield [][0]

    monkeypatch.setattr(diagnosis, "DETECTORS", (broken, *diagnosis.DETECTORS))
    assert Hop(end_s=50).kinds() == ["check_failed", "log_ends_in_flight"]
