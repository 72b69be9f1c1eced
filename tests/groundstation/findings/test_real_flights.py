"""Public logs whose stories can be read from their raw records."""

import pytest
from pytest import approx

from groundstation.findings.story import at_least
from groundstation.replay.analysis import analyse_log


@pytest.mark.parametrize(
    ("name", "story"),
    [
        (
            "ardupilot-copter-3.6-nkf-fall.bin",
            {"thrust_loss": 143.0, "attitude_not_followed": 143.1, "fall": 144.1, "log_ends_in_flight": 146.1},
        ),
        (
            "px4-quad-1.15-fast-crash.ulg",
            {"motor_cut": 114.1, "attitude_not_followed": 114.3, "fall": 114.8, "crash": 115.8},
        ),
        (
            "ardupilot-copter-3.1-no-imu.log",
            {"thrust_loss": 158.1, "attitude_not_followed": 158.7, "fall": 160.3, "crash": 173.9},
        ),
    ],
)
def test_a_crash_reads_as_its_cause_and_what_followed(data, name, story):
    first, *rest = critical = at_least("critical", analyse_log(data / "logs" / name).findings)
    assert [(each.kind, each.t_s) for each in critical] == [(kind, approx(t_s, abs=0.5)) for kind, t_s in story.items()]
    assert {each.causes[0].kind for each in rest} == {first.kind}


@pytest.mark.parametrize("name", ["px4-sitl-1.15-epoch-time.ulg", "px4-vtol-1.11-ground.ulg", "px4-1.6-appended.ulg"])
def test_a_sound_log_has_no_warnings(data, name):
    assert at_least("warning", analyse_log(data / "logs" / name).findings) == []
