"""The autopilot's estimate against ours, and the faults of sensors that explain it."""

import numpy as np
import pytest
from pytest import approx

from groundstation.findings.diagnosis import is_in_doubt
from groundstation.findings.finding import Cause, Finding
from groundstation.findings.story import headline, merge_repeats
from tests.groundstation.findings.hop import T_S, Hop, during, ramp


def with_error(quantity, error):
    hop = Hop()
    columns = {
        "tilt": hop.autopilot_error_deg[:, 0],
        "heading": hop.autopilot_error_deg[:, 2],
        "position": hop.autopilot_north_error_m,
        "height": hop.autopilot_height_error_m,
    }
    columns[quantity] += error
    return hop


SIZES = [("tilt", 15), ("heading", 60), ("position", 30), ("height", 20)]


@pytest.mark.parametrize(("quantity", "size"), SIZES)
def test_an_estimate_that_drifts_away_is_found_with_its_size(quantity, size):
    [finding] = with_error(quantity, size * (ramp(40, 46) - ramp(54, 60))).findings()
    assert finding.kind == f"{quantity}_divergence"
    assert 40 < finding.t_s < 43 < finding.detected_s
    assert next(iter(finding.evidence.values())) == approx(size, rel=0.03)


@pytest.mark.parametrize(("quantity", "size"), SIZES)
def test_the_autopilot_is_never_blamed_where_we_cannot_judge(quantity, size):
    hop = with_error(quantity, size * during(40, 55))
    hop.judgeable[during(38, 57)] = 0
    assert hop.kinds("info") == []


@pytest.mark.parametrize(("quantity", "size"), [("tilt", 5.9), ("heading", 20), ("position", 6), ("height", 4)])
@pytest.mark.parametrize(("resets", "words"), [(1, "announces"), (0, "does not move"), (np.nan, "no reset counter")])
def test_a_jump_is_found_with_or_without_a_reset_counter(quantity, size, resets, words):
    hop = with_error(quantity, size * during(67))
    hop.resets = resets * during(67)
    [finding] = hop.findings()
    assert (finding.kind, finding.t_s) == (f"{quantity}_jump", approx(67))
    assert words in finding.message


def test_a_jump_of_ours_is_not_the_autopilots():
    hop = Hop()
    hop.our_yaw_error_deg[during(67)] = 20
    assert hop.kinds() == []


def test_a_trim_and_another_datum_are_no_faults():
    hop = with_error("height", 300)
    hop.autopilot_error_deg[:, 1] = 8
    assert hop.kinds() == []


def test_causes_are_ranked_by_physics_and_by_nearness_in_time():
    hop = with_error("height", 20 * (ramp(50, 56) - ramp(64, 70)))
    hop.field_per_amp_ut = (1, 0, 0)  # cannot move a height
    hop.vibe_m_s2[during(25, 40)] = 80
    hop.clips = 50 * np.clip(T_S - 49, 0, 10)
    [divergence] = [each for each in hop.findings() if each.kind == "height_divergence"]
    assert [cause.kind for cause in divergence.causes] == ["imu_clipping", "vibration"]


@pytest.mark.parametrize(
    ("firmware", "level", "severities"),
    [
        ("ArduCopter", 20, []),
        ("ArduCopter", 45, ["info"]),
        ("ArduCopter", 70, ["warning"]),
        ("PX4 1.15", 20, ["warning"]),
    ],
)
def test_vibration_is_held_to_the_limits_of_its_own_measure(firmware, level, severities):
    hop = Hop(firmware=firmware)
    hop.vibe_m_s2[:] = np.where(during(30, 50), level, 1)
    assert [each.severity for each in hop.findings("info")] == severities


def test_vibration_is_measured_where_the_autopilot_logs_none():
    hop = Hop()
    hop.vibe_m_s2[:] = np.nan
    hop.accel_error_m_s2[:, 2] = 8 * during(30, 50) * (-1) ** np.arange(len(T_S))
    [finding] = hop.findings()
    assert (finding.kind, finding.t_s, finding.evidence["level_m_s2"]) == (
        "vibration",
        approx(30, abs=0.5),
        approx(16, abs=0.5),
    )


def test_the_odd_one_of_three_imus_is_named():
    [finding] = Hop(other_imu_errors_m_s2=(0.1, 2.0 * during(30, 50))).findings()
    assert (finding.kind, finding.t_s) == ("imu_disagreement", approx(30, abs=1))
    assert "imu3 differs from the others" in finding.message


def test_interference_across_the_field_is_found_though_it_hardly_changes_its_strength():
    [finding] = Hop(field_per_amp_ut=(0, 0.8, 0)).findings()
    assert (finding.kind, finding.evidence["field_ut"]) == ("compass_interference", approx(0.8 * 25, rel=0.02))


def test_a_barometer_that_dips_at_take_off_is_ground_effect():
    hop = Hop()
    hop.baro_error_m[during(9, 10.5)] = -5
    [finding] = hop.findings()
    assert (finding.kind, finding.evidence["dip_m"]) == ("ground_effect", approx(5, abs=0.1))


@pytest.mark.parametrize(
    ("column", "kinds"), [("gnss_error_m", ["gnss_degraded"]), ("accuracy_m", ["gnss_degraded"]), ("baro_error_m", [])]
)
def test_gnss_is_poor_when_it_says_so_or_its_height_wanders_alone(column, kinds):
    hop = Hop()
    getattr(hop, column)[:] += 80 * (ramp(30, 40) - ramp(55, 65))
    assert hop.kinds() == kinds


def test_repeats_are_merged_for_reading_and_causes_are_put_in_words():
    findings = [
        Finding(1.0, 1.0, "first_fix", "info", "A fix."),
        Finding(10.0, 11.0, "gnss_jump", "warning", "It jumped."),
        Finding(11.0, 13.0, "position_jump", "warning", "So did it.", causes=(Cause("gnss_jump", 10.0),)),
        Finding(50.0, 51.0, "gnss_jump", "warning", "It jumped further."),
    ]
    messages = [each.message for each in merge_repeats(findings)]
    assert messages == ["A fix.", "It jumped. Again at 50.0 s.", "So did it. Likely cause: GNSS jump (10.0 s)."]
    assert headline(findings) == "GNSS jump at 10.0 s, position jump at 11.0 s"
    assert headline(findings[:1]) == "nothing wrong was found"


@pytest.mark.parametrize(
    ("liars", "severity", "words"),
    [
        ([], "warning", "the barometer sides with ours; GNSS sides with ours."),
        (["baro_error_m"], "warning", "the barometer sides with the autopilot's; GNSS sides with ours."),
        (
            ["baro_error_m", "gnss_error_m"],
            "info",
            "the barometer sides with the autopilot's; GNSS sides with the autopilot's.",
        ),
    ],
)
def test_the_raw_sensors_are_called_as_witnesses_and_can_outvote_us(liars, severity, words):
    error_m = 20 * (ramp(40, 46) - ramp(54, 60))
    [finding] = Hop(autopilot_height_error_m=error_m, **dict.fromkeys(liars, error_m)).findings("info")
    assert finding.severity == severity
    assert finding.message.endswith(words)


def test_the_compass_and_gnss_witness_heading_and_position():
    error = ramp(40, 46) - ramp(54, 60)
    assert "the compass sides with ours" in with_error("heading", 60 * error).findings()[0].message
    assert "the compass sides with the autopilot's" in Hop(our_yaw_error_deg=60 * error).findings()[0].message
    assert "GNSS sides with ours" in with_error("position", 30 * error).findings()[0].message


def test_a_parameter_that_is_not_a_number_is_named():
    [finding] = Hop(parameters={"ANGLE_MAX": 4500.0, "COMPASS_MOT_X": np.nan}).findings()
    assert (finding.kind, "COMPASS_MOT_X." in finding.message) == ("bad_parameter", True)


@pytest.mark.parametrize(("error_deg", "in_doubt"), [(8, False), (16, True)])
def test_smoothing_is_called_for_well_before_a_finding_even_where_we_cannot_judge_yet(error_deg, in_doubt):
    hop = with_error("heading", error_deg * (ramp(10, 13) - ramp(17, 20)))
    hop.judgeable[:] = 0
    assert is_in_doubt(hop.recording(), hop.solution(), []) == in_doubt
