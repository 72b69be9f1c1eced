import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import firmware_bridge
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.recording import Recording
from hil.emulator import Emulator
from hil.frames import wire_bytes
from hil.scenarios.loading import load_scenario
from tests.hil.runs import parsed, scenario, whole_run

EVERYTHING_WRONG = [
    {"kind": "noise", "sensor": "gyro", "size": 0.1, "at_s": 0.3},
    {"kind": "spikes", "sensor": "baro", "size": 50, "share": 0.2},
    {"kind": "stuck", "sensor": "mag", "at_s": 1, "duration_s": 1},
    {"kind": "delay", "sensor": "gnss", "delay_s": 0.233, "at_s": 0.5, "duration_s": 2},
    {"kind": "dropout", "sensor": "imu", "share": 0.3, "at_s": 0.7, "duration_s": 0.5},
    {"kind": "loss"},
    {"kind": "corruption"},
    {"kind": "bursts", "at_s": 1, "duration_s": 1},
    {"kind": "baud_limit", "baud": 115200, "at_s": 2.5, "duration_s": 0.5},
    {"kind": "reboot", "at_s": 3.1, "duration_s": 0.37},
]
REAL_UNIT = {"kind": "px4", "pressure_unit": "Pa"}


@pytest.mark.parametrize("autopilot", [{"kind": "px4", "bias_time_s": 1}, {"kind": "ardupilot"}])
@settings(max_examples=8)
@given(cuts_s=st.lists(st.floats(0, 5), max_size=30))
def test_how_a_run_is_cut_into_steps_changes_no_byte(autopilot, cuts_s):
    run = scenario(*EVERYTHING_WRONG, duration_s=5, vehicle={"kind": "multirotor"}, autopilot=autopilot)
    emulator, whole = Emulator(run), Emulator(run).advance(math.inf).frames
    cut = np.concatenate([emulator.advance(until_s).frames for until_s in [*sorted(cuts_s), 5]])
    assert cut.tolist() == whole.tolist()


def test_the_seed_fixes_every_byte():
    first, again, other = (wire_bytes(Emulator(scenario(), seed).advance(2).frames) for seed in (5, 5, 6))
    assert first == again != other


def test_px4_sends_pascals_flags_fresh_readings_and_switches_its_fixes_to_utc():
    _, step = whole_run({"kind": "gnss_outage", "at_s": 12}, duration_s=15, autopilot=REAL_UNIT)
    messages = parsed(step.frames)
    assert messages[0].get_type() == "HEARTBEAT" and messages[0].autopilot == 12
    assert not parsed(step.frames, "BAD_DATA")
    imu = [each for each in messages if each.get_type() == "HIGHRES_IMU"]
    np.testing.assert_allclose(
        [[each.xgyro, each.ygyro, each.zgyro] for each in imu], step.sensors.imu["gyro_rad_s"], rtol=1e-6
    )
    fresh = [each.abs_pressure for each in imu if each.fields_updated & 1 << 9]
    assert fresh == step.sensors.baro["pressure_pa"].tolist() and len(fresh) < len(imu)
    assert imu[1].abs_pressure == imu[0].abs_pressure
    assert imu[0].zmag == pytest.approx(step.sensors.mag["field_ut"][0, 2] / 100)
    fixes = [each for each in messages if each.get_type() == "GPS_RAW_INT"]
    assert fixes[0].time_usec < 1e6 and fixes[-3].time_usec > 1e15
    assert fixes[0].lat == round(step.sensors.gnss["lat_deg"][0] * 1e7)
    assert (fixes[-1].time_usec, fixes[-1].fix_type) == (0, 0)


@pytest.mark.parametrize(("name", "warnings"), [("default", 0), ("px4", 1)])
def test_only_the_px4_scenario_is_read_with_a_warning_and_both_read_the_same_pressure(name, warnings):
    step = Emulator(load_scenario(name)).advance(3)
    decoder = MavlinkDecoder()
    recording = Recording.concatenate([decoder.feed(wire_bytes(step.frames), 3.0), decoder.flush()])
    assert len(recording.warnings) == warnings
    np.testing.assert_allclose(recording.sensors.baro["pressure_pa"], step.sensors.baro["pressure_pa"], atol=0.01)


@pytest.mark.parametrize(("sensor", "field", "scaled_unit"), [("gyro", "xgyro", 1e-3), ("accel", "xacc", 9.80665e-3)])
def test_px4_takes_a_bias_out_of_one_message_with_its_time_constant(sensor, field, scaled_unit):
    autopilot = {"kind": "px4", "bias_time_s": 3, "rates_hz": {"SCALED_IMU": 1}}
    bias = {"kind": "bias_step", "sensor": sensor, "size": 0.5, "at_s": 2}
    _, step = whole_run(bias, autopilot=autopilot, sensors={"imu": "ideal"})
    sent = [getattr(each, field) for each in parsed(step.frames, "HIGHRES_IMU")]
    since_s = step.truth["t_s"] - 2
    np.testing.assert_allclose(sent, 0.5 * np.exp(-since_s / 3) * (since_s >= 0), atol=1e-3)
    assert getattr(parsed(step.frames, "SCALED_IMU")[-1], field) * scaled_unit == pytest.approx(0.5, abs=0.01)


def test_ardupilot_sends_milli_units_with_jitter_and_repeats_its_fixes():
    _, step = whole_run(autopilot={"kind": "ardupilot"})
    imu = parsed(step.frames, "RAW_IMU")
    np.testing.assert_allclose([each.zacc for each in imu], step.sensors.imu["accel_m_s2"][:, 2] / 0.00980665, atol=0.5)
    assert 20 < np.diff([each.time_usec for each in imu]).std() < 300
    assert parsed(step.frames, "SCALED_PRESSURE")[0].press_abs == pytest.approx(
        step.sensors.baro["pressure_pa"][0] / 100
    )
    stamps_us = [each.time_usec for each in parsed(step.frames, "GPS_RAW_INT") if each.fix_type == 3]
    assert len(stamps_us) > 1.9 * len(set(stamps_us))


def test_the_autopilots_estimate_is_the_truth_and_it_is_armed_in_the_air():
    _, step = whole_run(vehicle={"kind": "multirotor"}, duration_s=20)
    attitude, position = parsed(step.frames, "ATTITUDE")[-1], parsed(step.frames, "GLOBAL_POSITION_INT")[-1]
    assert math.degrees(attitude.roll) == pytest.approx(step.truth["roll_deg"][attitude.time_boot_ms // 4], abs=1e-4)
    truth = step.truth[position.time_boot_ms // 4]
    assert (position.relative_alt, position.vy) == (round(truth["height_m"] * 1e3), round(truth["ve_m_s"] * 100))
    armed = [bool(each.base_mode & 128) for each in parsed(step.frames, "HEARTBEAT")]
    assert not armed[0] and armed[-1]


@pytest.mark.parametrize("protocol", ["groundstation", "text", "witmotion"])
def test_a_bare_board_is_read_back_by_its_decoder(protocol):
    emulator, step = whole_run(autopilot={"kind": "board", "protocol": protocol}, duration_s=2)
    decoder = BoardDecoder(emulator.board)
    pieces = [decoder.feed(data, t_s) for t_s, data in step.frames.tolist()]
    imu = Recording.concatenate([*pieces, decoder.flush()]).imu
    assert len(imu) >= 495
    np.testing.assert_allclose(imu["accel_m_s2"][-400:], step.sensors.imu["accel_m_s2"][-400:], atol=0.005)


def test_a_real_log_is_played_with_faults_over_it(data):
    path = data / "logs" / "px4-quad-1.9-rangefinder.ulg"
    log = firmware_bridge.read_log(path)
    emulator = Emulator(scenario({"kind": "bias_step", "sensor": "baro", "size": -180, "at_s": 5}, log=str(path)))
    step = emulator.advance(math.inf)
    sent = parsed(step.frames, "HIGHRES_IMU")
    np.testing.assert_allclose([each.xacc for each in sent], log.imu["accel_m_s2"][: len(sent), 0], rtol=1e-6)
    first_s = log.imu["t_s"][0]
    assert sent[-1].time_usec / 1e6 == pytest.approx(10, abs=0.05)
    logged = log.sensors.between(first_s, first_s + 10).baro
    assert (step.sensors.baro["pressure_pa"] - logged["pressure_pa"])[[0, -1]].tolist() == [0, -180]
    estimate, truth = log.onboard.attitude, step.truth[-1]
    expected = np.interp(first_s + truth["t_s"], estimate["t_s"], estimate["quaternion"][:, 1])
    assert abs(truth["qx"]) == pytest.approx(abs(expected), abs=1e-4)
