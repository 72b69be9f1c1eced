from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavutil
from scipy.spatial.transform import Rotation

from firmware_bridge import InputError, ReadOptions, read_log
from firmware_bridge.logs.tlog import record
from tests.firmware_bridge.mavlink.peer import Peer

REAL_LOGS = [
    "ardupilot-copter-reboot",
    "ardupilot-copter-time-jumps",
    "ardupilot-plane-3.6-mixed-mavlink",
    "ardupilot-plane-mavlink1-long",
    "ardupilot-sitl-quadplane",
    "px4-bench-highres-imu",
]
COMPARED = """HIGHRES_IMU RAW_IMU SCALED_IMU2 SCALED_PRESSURE GPS_RAW_INT SERVO_OUTPUT_RAW GLOBAL_POSITION_INT ATTITUDE
    STATUSTEXT PARAM_VALUE""".split()  # noqa: SIM905
INERTIAL = ["xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc"]
MILLI = np.repeat([1e-3, 9.80665e-3], 3)


def tlog_of(frames):
    return b"".join(record(1_700_000_000_000_000 + 1000 * number, frame) for number, frame in enumerate(frames))


SOUND = tlog_of(Peer().flight(400))


def read_bytes(folder, content, **options):
    (folder / "flight.tlog").write_bytes(content)
    return read_log(folder / "flight.tlog", ReadOptions(**options))


def assert_drawn_from(ours, theirs, share=0.99):
    """Our rows are theirs, value for value and in order, and at least that share of them."""
    ours, remaining = np.column_stack(ours).tolist(), iter(theirs.tolist())
    assert len(ours) >= share * len(theirs)
    for row in ours:
        assert any(
            all(abs(a - b) <= 1e-12 * (1 + abs(b)) for a, b in zip(row, each, strict=True)) for each in remaining
        )


@pytest.mark.parametrize("name", REAL_LOGS)
def test_real_logs_equal_pymavlink_value_for_value(data, name):
    path = data / "logs" / f"{name}.tlog"
    messages = defaultdict(list)
    log = mavutil.mavmmaplog(str(path))
    while message := log.recv_match(type=COMPARED):
        messages[message.get_type()].append(message)

    def table(kind, *fields):
        return np.array([[getattr(each, field) for field in fields] for each in messages[kind]], float).reshape(
            -1, len(fields)
        )

    recording = read_log(path)
    imu, sensors, onboard = recording.imu, recording.sensors, recording.onboard
    if messages["HIGHRES_IMU"]:
        assert_drawn_from(
            [imu["t_s"], imu["gyro_rad_s"], imu["accel_m_s2"]],
            table("HIGHRES_IMU", "time_usec", *INERTIAL) / [1e6, *[1] * 6],
        )
        flagged = table("HIGHRES_IMU", "fields_updated")[:, 0].astype(int)
        assert_drawn_from(
            [sensors.mag["field_ut"]], 100 * table("HIGHRES_IMU", "xmag", "ymag", "zmag")[flagged & 0x1C0 > 0]
        )
        fast_pa = table("HIGHRES_IMU", "abs_pressure")[flagged & 0x200 > 0]
        assert_drawn_from([recording.other_sensors["baro_highres"]["pressure_pa"]], fast_pa)
    else:
        assert_drawn_from([imu["gyro_rad_s"], imu["accel_m_s2"]], table("RAW_IMU", *INERTIAL) * MILLI)
        field = table("RAW_IMU", "xmag", "ymag", "zmag")
        assert_drawn_from([sensors.mag["field_ut"]], 0.1 * field[field.any(axis=1)])
        fixes = table("GPS_RAW_INT", "fix_type", "time_usec", "lat", "lon", "alt", "vel")
        fixes = fixes[(fixes[:, 0] >= 3) & (np.diff(fixes[:, 1], prepend=-1) != 0), 2:] / [1e7, 1e7, 1e3, 100]
        gnss = sensors.gnss
        assert_drawn_from(
            [gnss["lat_deg"], gnss["lon_deg"], gnss["alt_m"], np.hypot(*gnss["velocity_ned_m_s"].T[:2])], fixes
        )
        motor = 5 if "quadplane" in name else 3  # its third output tilts a rotor, and is left out
        assert_drawn_from([onboard.motors["pwm_us"][:, motor - 1]], table("SERVO_OUTPUT_RAW", f"servo{motor}_raw"))
        position = [onboard.position["height_m"], onboard.position["velocity_ned_m_s"]]
        assert_drawn_from(
            position, table("GLOBAL_POSITION_INT", "relative_alt", "vx", "vy", "vz") / [1e3, 100, 100, 100]
        )
    assert_drawn_from([sensors.baro["pressure_pa"]], 100 * table("SCALED_PRESSURE", "press_abs"))
    if messages["SCALED_IMU2"]:
        second = recording.other_sensors["imu2"]
        assert_drawn_from([second["gyro_rad_s"], second["accel_m_s2"]], table("SCALED_IMU2", *INERTIAL) * MILLI)
    theirs = Rotation.from_euler("ZYX", table("ATTITUDE", "yaw", "pitch", "roll")).as_quat(scalar_first=True)
    assert_drawn_from([np.abs(onboard.attitude["quaternion"])], np.abs(theirs))
    texts = [note.text for note in recording.notes if note.kind == "message"]
    assert texts == [message.text.strip() for message in messages["STATUSTEXT"]]
    assert recording.parameters.keys() == {message.param_id for message in messages["PARAM_VALUE"]}
    assert np.all(np.diff(imu["t_s"]) > 0)


@pytest.mark.parametrize(("name", "reboots", "duration_s"), [(REAL_LOGS[0], 1, 1049), (REAL_LOGS[1], 2, 788)])
def test_real_reboots_become_one_time_line(data, name, reboots, duration_s):
    recording = read_log(data / "logs" / f"{name}.tlog")
    assert sum(note.kind == "clock_reset" for note in recording.notes) == reboots
    assert recording.duration_s == pytest.approx(duration_s, abs=3)


def test_a_megabyte_of_junk_is_reported_with_its_time_and_both_sides_load(tmp_path):
    middle = len(SOUND) // 2
    recording = read_bytes(tmp_path, SOUND[:middle] + np.random.default_rng(1).bytes(1 << 20) + SOUND[middle:])
    assert len(recording.imu) >= 399
    assert "1,048," in recording.warnings[0]
    assert "between 100.20 and 100.20 s" in recording.warnings[0]


def test_a_cut_at_any_byte_costs_one_record(tmp_path):
    frames = Peer().flight(10)
    whole, without_last = tlog_of(frames), len(tlog_of(frames[:-1]))
    for end in range(without_last + 1, len(whole)):
        recording = read_bytes(tmp_path, whole[:end])
        assert len(recording.imu) == 9
        assert f"last {end - without_last} bytes" in recording.warnings[0]


def test_a_log_without_the_vehicle_is_refused_with_the_cure(tmp_path):
    with pytest.raises(InputError, match="give --vehicle with one of 1"):
        read_bytes(tmp_path, SOUND, vehicle=7)
    with pytest.raises(InputError, match="nothing from a vehicle"):
        read_bytes(tmp_path, tlog_of([Peer(8, system=255).heartbeat(6)] * 5))


@given(st.lists(st.tuples(st.integers(0, len(SOUND)), st.integers(0, 200), st.binary(max_size=40)), max_size=8))
def test_no_damage_invents_a_sample(tmp_path, edits):
    content, sound = bytearray(SOUND), read_bytes(tmp_path, SOUND).imu
    for start, length, replacement in edits:
        content[start : start + length] = replacement
    imu = read_bytes(tmp_path, bytes(content)).imu
    assert len(imu) >= 400 - 4 * len(edits)
    assert np.array_equal(imu["gyro_rad_s"], sound["gyro_rad_s"][np.isin(sound["t_s"], imu["t_s"])])
