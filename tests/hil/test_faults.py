"""Each fault is held against the same run without it, so the difference is the fault alone."""

import math
from functools import cache
from typing import get_args

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from hil.emulator import Emulator
from hil.faults.fault import Injection
from hil.faults.kinds import READY_MADE, AnyFault, make_fault
from hil.frames import wire_bytes
from tests.hil.runs import parsed, scenario, whole_run

SPAN = {"at_s": 2, "duration_s": 4}
COLUMNS = {
    "gyro": ("imu", "gyro_rad_s"),
    "accel": ("imu", "accel_m_s2"),
    "mag": ("mag", "field_ut"),
    "baro": ("baro", "pressure_pa"),
    "range": ("range", "range_m"),
    "gnss": ("gnss", "alt_m"),
}
LOW_HOVER = {
    "vehicle": {"kind": "multirotor", "waypoints": [{"t_s": 0, "height_m": 1}, {"t_s": 10, "height_m": 1}]},
    "sensors": {"range": "lidar"},
}


@cache
def clean():
    return whole_run(**LOW_HOVER)[1]


def spoilt(kind, **keys):
    emulator, step = whole_run({"kind": kind, **SPAN, **keys}, **LOW_HOVER)
    assert emulator.injections[0].fired
    assert 2 <= emulator.injections[0].first_s < 6
    return step


def change(step, sensor):
    """Times inside the fault's span, and the change there. Outside it there must be none."""
    stream, column = COLUMNS[sensor]
    before, after = getattr(clean().sensors, stream), getattr(step.sensors, stream)
    inside = (before["t_s"] >= 2) & (before["t_s"] < 6)
    assert (after[column][~inside] == before[column][~inside]).all()
    return before["t_s"][inside], (after[column] - before[column])[inside] * (-1 if sensor == "gnss" else 1)


@pytest.mark.parametrize("sensor", COLUMNS)
def test_added_errors_have_their_size_on_every_sensor(sensor):
    np.testing.assert_allclose(change(spoilt("bias_step", sensor=sensor, size=0.5), sensor)[1], 0.5, atol=1e-9)
    t_s, drift = change(spoilt("drift", sensor=sensor, size=0.5), sensor)
    assert np.abs(drift.T - 0.5 * (t_s - 2)).max() < 1e-9
    assert change(spoilt("noise", sensor=sensor, size=0.5), sensor)[1].std() == pytest.approx(0.5, rel=0.3)
    spikes = change(spoilt("spikes", sensor=sensor, size=3, share=0.3), sensor)[1].round(6)
    assert set(spikes.flat) == {-3, 0, 3}
    assert (spikes != 0).mean() == pytest.approx(0.3, abs=0.15)


def test_a_size_for_each_axis():
    np.testing.assert_allclose(change(spoilt("bias_step", sensor="mag", size=[1, 0, -2]), "mag")[1][0], [1, 0, -2])


def test_scale_and_clipping_reshape_the_reading():
    assert change(spoilt("scale", sensor="range", factor=1.5), "range")[1].mean() == pytest.approx(0.5, abs=0.03)
    imu = spoilt("clipping", sensor="accel", limit=9.7).sensors.between(2, 6).imu
    assert imu["accel_m_s2"].min() == -9.7
    assert (imu["clipped"] == (clean().sensors.between(2, 6).imu["accel_m_s2"][:, 2] < -9.7)).all()


@pytest.mark.parametrize("sensor", COLUMNS)
def test_a_stuck_sensor_repeats_its_first_reading(sensor):
    stream, column = COLUMNS[sensor]
    step = spoilt("stuck", sensor=sensor)
    change(step, sensor)
    assert (
        getattr(step.sensors.between(2, 6), stream)[column] == getattr(clean().sensors.between(2, 6), stream)[column][0]
    ).all()


@pytest.mark.parametrize("stream", ["imu", "mag", "baro", "range", "gnss"])
def test_dropout_removes_and_delay_puts_off(stream):
    before = getattr(clean().sensors, stream)["t_s"]
    outside, inside = before[(before < 2) | (before >= 6)], before[(before >= 2) & (before < 6)]
    assert (getattr(spoilt("dropout", sensor=stream).sensors, stream)["t_s"] == outside).all()
    late = inside + 0.333
    after = getattr(spoilt("delay", sensor=stream, delay_s=0.333).sensors, stream)["t_s"]
    np.testing.assert_allclose(after, np.sort([*outside, *late[late < 6]]))


def test_gnss_outage_jump_and_spoof():
    assert not len(spoilt("gnss_outage").sensors.between(2, 6).gnss)
    before, jumped = clean().sensors.between(2, 6).gnss, spoilt("gnss_jump", north_m=40).sensors.between(2, 6).gnss
    np.testing.assert_allclose((jumped["lat_deg"] - before["lat_deg"]) * 111_187, 40, rtol=1e-3)
    assert (jumped["velocity_ned_m_s"] == before["velocity_ned_m_s"]).all()
    led = spoilt("gnss_spoof", up_m_s=2, ramp_s=2).sensors.between(2, 6).gnss
    false_climb_m_s = (before["velocity_ned_m_s"] - led["velocity_ned_m_s"])[:, 2]
    assert false_climb_m_s[-1] == pytest.approx(2)
    slope = np.gradient(led["alt_m"] - before["alt_m"], led["t_s"])
    np.testing.assert_allclose(slope, false_climb_m_s, atol=0.06)


def test_ground_effect_and_a_magnetic_disturbance():
    np.testing.assert_allclose(change(spoilt("ground_effect", pressure_pa=40, below_m=2), "baro")[1], 20, atol=1)
    np.testing.assert_allclose(change(spoilt("mag_disturbance", field_ut=[1, 2, 3]), "mag")[1][-1], [1, 2, 3])


def test_loss_shows_in_the_sequence_numbers_and_corruption_in_the_checksums():
    sent = len(clean().frames)
    lossy = parsed(spoilt("loss", share=0.2).frames)
    missing = (np.diff([message.get_seq() for message in lossy]) - 1) % 256
    assert missing.sum() == sent - len(lossy) == pytest.approx(0.2 * 0.4 * sent, rel=0.2)
    damaged = spoilt("corruption", share=0.2).frames["data"]
    changed = damaged != clean().frames["data"]
    assert changed.mean() == pytest.approx(0.2 * 0.4, rel=0.2)
    assert not any(each.get_type() == "HIGHRES_IMU" for packet in damaged[changed] for each in parsed(packet))


def test_bursts_move_packets_and_lose_none():
    frames = spoilt("bursts", period_s=0.5).frames
    assert wire_bytes(frames) == wire_bytes(clean().frames)
    assert set(frames["t_s"][(frames["t_s"] >= 2) & (frames["t_s"] <= 6)]) == {2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6}


def test_a_baud_limit_carries_what_the_line_can_in_whole_packets():
    frames = spoilt("baud_limit", baud=57600).frames
    during = frames[(frames["t_s"] >= 3) & (frames["t_s"] < 5)]
    assert len(wire_bytes(during)) == pytest.approx(2 * 5760, rel=0.01)
    assert not parsed(during, "BAD_DATA")


def test_an_unplugged_device_runs_on_and_a_rebooted_one_starts_again():
    for kind, resumes_us in (("unplug", 6_000_000), ("reboot", 4_000_000)):
        stamps_us = np.array([each.time_usec for each in parsed(spoilt(kind).frames, "HIGHRES_IMU")])
        assert stamps_us[499:501].tolist() == [1_996_000, resumes_us]


def test_a_clock_wraps_at_its_time_and_the_truth_is_on_that_clock():
    _, step = whole_run({"kind": "clock_wrap", "at_s": 4}, autopilot={"kind": "ardupilot"})
    stamps_us = np.array([each.time_usec for each in parsed(step.frames, "RAW_IMU")])
    assert np.flatnonzero(np.diff(stamps_us) < 0).tolist() == [999]
    np.testing.assert_allclose(np.unwrap(stamps_us, period=2**32) / 1e6, step.truth["t_s"], rtol=0, atol=4e-4)


@pytest.mark.parametrize(
    ("fault", "tables", "cause"),
    [
        ({"kind": "stuck", "sensor": "range"}, {}, "no `range` sensor"),
        ({"kind": "gnss_outage"}, {"autopilot": {"kind": "board"}}, "does not send `gnss`"),
        ({"kind": "clock_wrap", "at_s": 1}, {}, "no 32-bit clock"),
        ({"kind": "unplug", "at_s": 10}, {}, "ends at 10 s"),
        ({"kind": "scale", "sensor": "gnss", "factor": 2}, {}, "unknown value `gnss`"),
        ({"kind": "drift", "sensor": "baro", "size": [1, 2, 3]}, {}, "one axis"),
    ],
)
def test_a_fault_that_cannot_be_applied_is_refused(fault, tables, cause):
    with pytest.raises(InputError, match=cause):
        whole_run(fault, **tables)


@pytest.mark.parametrize("fault", [{"kind": "clipping", "sensor": "gyro", "limit": 5}, {"kind": "ground_effect"}])
def test_a_fault_that_changes_nothing_has_not_fired(fault):
    assert not whole_run(fault)[0].injections[0].fired


def test_a_fault_on_demand_starts_now_and_ends_when_cleared():
    emulator = Emulator(scenario())
    emulator.advance(3)
    injection = emulator.inject(make_fault("dropout", sensor="baro"))
    assert not len(emulator.advance(5).sensors.baro)
    emulator.clear_faults()
    assert len(emulator.advance(6).sensors.baro) == 50
    assert (injection.first_s, injection.hits) == (3, 100)


def test_every_kind_that_can_start_in_flight_has_a_ready_made_fault_that_fires():
    ready = [fault for group in READY_MADE.values() for fault in group.values()]
    assert {kind.__struct_config__.tag for kind in get_args(AnyFault)} - {each.kind for each in ready} == {"clock_wrap"}
    for fault in ready:
        emulator = Emulator(scenario(**LOW_HOVER))
        injection = emulator.inject(fault)
        emulator.advance(math.inf)
        assert injection.fired, fault


def test_ground_effect_waits_out_a_gap_in_a_logs_imu():
    fault, run = make_fault("ground_effect"), whole_run(**LOW_HOVER)[1]
    injection = Injection(fault, np.random.default_rng(0))
    assert fault.apply(run.sensors, run.truth[:0], injection).baro.tolist() == run.sensors.baro.tolist()
    assert not injection.fired
