"""The navigator's findings in the light of the whole flight: their severity may fall, and their times never move."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.recording import Note
from firmware_bridge.samples import Sensors
from groundstation.findings.diagnosis import diagnose
from groundstation.findings.finding import Cause
from groundstation.navigation.events import EVENT, Event, Source
from tests.groundstation.findings.hop import Hop


def found(hop, event, source, *spans_s, rows=slice(None)):
    """The findings of the kind that the navigator's event gives, when it held in each of these spans."""
    events = np.zeros((len(spans_s), 2), EVENT)
    events["t_s"], events["event"], events["source"], events["ended"] = spans_s, event, source, [False, True]
    events["detected_s"], events["size"], events["evidence"] = events["t_s"] + 1, 2.0, 2.0
    solution = hop.solution()
    findings = diagnose(hop.recording(), replace(solution, rows=solution.rows[rows], events=events.ravel()))
    return [finding for finding in findings if finding.kind == event.name.lower()]


def test_each_episode_keeps_its_own_times_and_one_while_parked_is_only_noted():
    findings = found(Hop(), Event.GNSS_JUMP, Source.GNSS_POSITION, (1, 2), (4, 30), (33, 35), (86, 88))
    assert [(each.t_s, each.detected_s, each.severity) for each in findings] == [
        (1, 2, "info"),
        (4, 5, "warning"),
        (33, 34, "warning"),
        (86, 87, "info"),
    ]


def test_what_follows_a_crash_is_only_noted():
    hop = Hop()
    impact_s = hop.drop(40)
    findings = found(hop, Event.MAG_DISTURBANCE, Source.MAG, (20, 25), (impact_s, 60))
    assert [each.severity for each in findings] == ["warning", "info"]


@pytest.mark.parametrize(("rows", "severity"), [(slice(None), "warning"), (np.r_[:1500, 1750:4500], "info")])
def test_a_sensor_is_not_blamed_for_a_silence_of_the_whole_link(rows, severity):
    assert [each.severity for each in found(Hop(), Event.GNSS_OUTAGE, Source.GNSS_POSITION, (30, 35), rows=rows)] == [
        severity
    ]


def test_a_hole_in_the_file_explains_a_gap():
    hop = Hop()
    hop.notes.append(Note(30.0, "data_lost", "3,000 bytes are unreadable"))
    [gap] = found(hop, Event.IMU_GAP, Source.GYRO, (30, 32))
    assert gap.causes == (Cause("data_lost", 30.0),)


@pytest.mark.parametrize("all_silent", [False, True])
def test_a_gap_in_every_sensor_is_blamed_on_the_link(all_silent):
    hop = Hop(format="tlog")
    recording = hop.recording()
    if all_silent:
        parts = [recording.sensors.between(0, 30), recording.sensors.between(32, 99)]
        hop.recording = lambda: replace(recording, sensors=Sensors.concatenate(parts))
    [gap] = found(hop, Event.IMU_GAP, Source.GYRO, (30, 32))
    assert ("the link" in gap.message) == all_silent
