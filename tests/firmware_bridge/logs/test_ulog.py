import struct
from itertools import chain

import numpy as np
import pytest
from pyulog import ULog

from firmware_bridge import InputError, ReadOptions, read_log
from firmware_bridge.logs import records
from firmware_bridge.logs.source import open_log
from firmware_bridge.logs.ulog.file import ULogFile
from firmware_bridge.samples import Installation
from tests.firmware_bridge.logs.made_up_logs import SENSOR_COMBINED, ULogMaker, even_stamps_us, ulog_flight

RAW = "uint64_t timestamp;uint32_t device_id;float x;float y;float z"
FIFO = "uint64_t timestamp;uint64_t timestamp_sample;float dt;float scale;uint8_t samples"
FIFO += ";int16_t[32] x;int16_t[32] y;int16_t[32] z"
TOPICS = {
    "sensor_gps": "double latitude_deg;double longitude_deg;double altitude_msl_m;float eph;uint8_t fix_type",
    "sensor_baro": "uint32_t device_id;float pressure",
    "distance_sensor": "float current_distance;float min_distance;float max_distance;int8_t signal_quality",
    "vehicle_status": "uint8_t nav_state;uint8_t arming_state",
    "vehicle_attitude": "float[4] q;uint8_t quat_reset_counter",
    "actuator_motors": "float[4] control",
}


def full_log():
    log = ULogMaker()
    parameters = {"MAV_TYPE": 2, "SENS_BOARD_ROT": 2, "SENS_GPS0_DELAY": 150, "EKF2_IMU_POS_X": 0.25}
    parameters |= {"EKF2_IMU_POS_Y": 0.0, "EKF2_IMU_POS_Z": 0.0, "CAL_MAG0_ID": 7, "CAL_MAG0_XOFF": 0.125}
    for name, value in (parameters | {f"SENS_GPS0_OFF{axis}": 1.0 for axis in "XYZ"}).items():
        log.parameter(name, value)
    for name, fields in {"sensor_combined": SENSOR_COMBINED, "sensor_mag": RAW}.items():
        log.topic(name, fields)
    for name, fields in TOPICS.items():
        log.topic(name, f"uint64_t timestamp;{fields}")
    log.topic("sensor_baro", f"uint64_t timestamp;{TOPICS['sensor_baro']}", instance=1)
    log.topic("sensor_gyro_fifo", FIFO)
    log.topic("sensor_accel_fifo", FIFO)
    for index, stamp_us in enumerate(even_stamps_us(8).tolist()):
        log.add("sensor_combined", stamp_us, [0, 0, 0], [0, 0, -9.75])
        log.add("sensor_mag", stamp_us, 7, 0.375, 0, 0.5)
        log.add("sensor_gps", stamp_us, 47.5, 8.25, 400, 0.75, min(index, 3))
        log.add("sensor_baro", stamp_us, 1, 950.0)
        log.add("sensor_baro", stamp_us, 2, 96000.0, instance=1)
        log.add("distance_sensor", stamp_us, index, 0.5, 6.5, 0 if index == 3 else -1)
        log.add("vehicle_status", stamp_us, 2 if index < 6 else 5, 1 if index < 2 else 2)
        log.add("vehicle_attitude", stamp_us, [1, 0, 0, 0], 255 if index < 4 else 0)
        log.add("actuator_motors", stamp_us, [0.5, 0.25, np.nan, np.nan])
        for name in ("sensor_gyro_fifo", "sensor_accel_fifo"):
            log.add(name, stamp_us + 50, stamp_us, 2500, 0.5, 4, [0] * 32, [0] * 32, list(range(32)))
    log.record("L", b"3" + struct.pack("<Q", 100_030_000) + b"Compass lost")
    log.record("C", b"6" + struct.pack("<HQ", 1, 100_040_000) + b"Tagged")
    log.record("O", struct.pack("<H", 40))
    log.record("S", bytes.fromhex("2f731320250cbb12"))
    return log


@pytest.fixture
def full(tmp_path):
    return read_log(full_log().save(tmp_path / "full.ulg"))


def test_every_field_of_every_topic_equals_pyulogs(data):
    for path in sorted((data / "logs").glob("*.ulg")):
        theirs = ULog(str(path))
        with open_log(path) as source:
            ours = ULogFile({topic.name for topic in theirs.data_list}).read(source)
        for topic in theirs.data_list:
            rows = ours.topics[topic.name, topic.multi_id].records().rows
            for label, values in topic.data.items():
                name, _, index = label.rstrip("]").partition("[")
                if "." not in label and not name.startswith("_padding"):
                    mine = rows[name][:, int(index)] if index else rows[name]
                    assert mine.tobytes() == values.tobytes(), (path.name, topic.name, label)
        assert ours.parameters == theirs.initial_parameters | {name: to for _, name, to in theirs.changed_parameters}
        said = [*theirs.logged_messages, *chain(*theirs.logged_messages_tagged.values())]
        assert sorted(text.message for text in ours.texts) == sorted(text.message.strip() for text in said)
        assert (len(ours.dropouts), ours.losses, ours.warnings) == (len(theirs.dropouts), [], [])


def test_a_fix_nested_in_the_vehicles_gnss_topic_is_read(tmp_path):
    receiver = (
        "uint64_t timestamp;double latitude;double longitude;double altitude_msl;"
        "float speed_accuracy;float vel_north;float vel_east;float vel_down;uint8_t fix_type;bool vel_ned_valid"
    )
    log = ULogMaker()
    log.record("F", b"vehicle_gnss:uint64_t timestamp;sensor_gnss receiver;float[3] antenna_offset;")
    log.topic("sensor_gnss", f"{receiver};uint8_t[6] _padding0")
    log.record("A", struct.pack("<BH", 0, 9) + b"vehicle_gnss")
    for stamp_us in even_stamps_us(8).tolist():
        fix = (stamp_us, 47.5, 8.25, 400, 0.25, 1, 2, 3, 3, True)
        log.record("D", struct.pack("<HQ Q3d4fB?6x 3f", 9, stamp_us, *fix, 0, 0, 0))
    log.add("sensor_gnss", *fix)
    theirs = ULog(str(path := log.save(tmp_path / "new.ulg"))).get_dataset("vehicle_gnss").data
    fixes = read_log(path).sensors.gnss
    assert list(fixes["lon_deg"]) == list(theirs["receiver.longitude"]) == [8.25] * 8
    assert [fixes["alt_m"][0], *fixes["velocity_ned_m_s"][0], fixes["speed_accuracy_m_s"][0]] == [400, 1, 2, 3, 0.25]


def test_the_streams_equal_pyulogs_topics(data):
    path = data / "logs" / "px4-fixedwing-1.11-takeoff.ulg"
    recording, topics = (
        read_log(path),
        {each.name: each.data for each in ULog(str(path)).data_list if not each.multi_id},
    )
    imu, fixes, place = topics["sensor_combined"], topics["vehicle_gps_position"], topics["vehicle_global_position"]
    np.testing.assert_array_equal(recording.imu["t_s"], imu["timestamp"] / 1e6)
    np.testing.assert_array_equal(recording.imu["gyro_rad_s"][:, 1], imu["gyro_rad[1]"])
    np.testing.assert_array_equal(recording.sensors.gnss["lon_deg"], fixes["lon"] / 1e7)
    np.testing.assert_array_equal(recording.sensors.gnss["velocity_ned_m_s"][:, 2], fixes["vel_d_m_s"])
    np.testing.assert_array_equal(recording.sensors.baro["pressure_pa"], topics["vehicle_air_data"]["baro_pressure_pa"])
    # Our place comes from the local frame; the firmware's own conversion of it is another topic.
    for name in ("lat", "lon"):
        ours = np.interp(place["timestamp"] / 1e6, *(recording.onboard.position[key] for key in ("t_s", f"{name}_deg")))
        assert np.percentile(np.abs(ours - place[name]), 95) < 1e-6


@pytest.mark.parametrize("name", ["px4-vtol-1.11-ground", "px4-fixedwing-1.11-takeoff", "px4-quad-1.15-fast-crash"])
def test_raw_topics_calibrate_to_what_the_firmware_made_of_them(data, tmp_path, name):
    path = data / "logs" / f"{name}.ulg"
    hidden = path.read_bytes().replace(b"vehicle_magnetometer", b"vehicle_magnetometex")
    (tmp_path / "raw.ulg").write_bytes(
        hidden.replace(b"sensor_combined", b"sensor_combinex").replace(b"vehicle_imu", b"vehicle_imx")
    )
    usual, raw = read_log(path).sensors, read_log(tmp_path / "raw.ulg").sensors
    assert len(raw.imu) < len(usual.imu) / 100
    nearest = np.searchsorted(usual.mag["t_s"][:-1], raw.mag["t_s"])
    assert np.median(np.linalg.norm(usual.mag["field_ut"][nearest] - raw.mag["field_ut"], axis=1)) < 2
    if "crash" not in name:  # there, vibration swamps samples that are not averaged
        np.testing.assert_allclose(*(np.median(each.imu["accel_m_s2"], axis=0) for each in (usual, raw)), atol=0.5)


def test_devices_stand_in_for_topics_that_are_absent(full):
    assert list(full.sensors.gnss["horizontal_accuracy_m"]) == [0.75] * 5
    assert np.isnan(full.sensors.gnss["velocity_ned_m_s"]).all()
    np.testing.assert_allclose(full.sensors.mag["field_ut"][0], [0, 25, 50], atol=1e-9)  # less its offset, yawed 90°


def test_pressure_is_told_from_hectopascals_by_size(full):
    assert (full.sensors.baro["pressure_pa"][0], full.other_sensors["baro2"]["pressure_pa"][0]) == (95000, 96000)


def test_only_valid_ranges_are_kept(full):
    assert list(full.sensors.range["range_m"]) == [1, 2, 4, 5, 6]


def test_fifo_samples_count_back_from_their_stamp(full):
    fast = full.using("imu_fast")
    np.testing.assert_allclose(fast.imu["t_s"], 99.9925 + 0.0025 * np.arange(32))
    np.testing.assert_allclose(fast.imu["gyro_rad_s"][:4, 2], [0, 0.5, 1, 1.5])
    assert (full.imu_processing, fast.imu_processing) == ("filtered", "raw")


def test_sensor_rate_topics_are_cut_unless_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "SPARE_KIND_BYTES", 1000)
    log = full_log()
    for stamp_us in even_stamps_us(6000, 101_000_000).tolist():
        for name in ("sensor_gyro_fifo", "sensor_accel_fifo"):
            log.add(name, stamp_us, stamp_us, 2500, 0.5, 4, *[[0] * 32] * 3)
    recording = read_log(log.save(tmp_path / "long.ulg"))
    assert len(recording.other_sensors["imu_fast"]) < 24_000
    assert any("sensor_gyro_fifo" in warning for warning in recording.warnings)
    assert len(read_log(tmp_path / "long.ulg", ReadOptions(use=("imu_fast",))).imu) == 24_032


def test_what_the_autopilot_said_and_did(full):
    assert full.installation == Installation(0.15, (0.75, 1, 1), True)
    assert list(full.onboard.attitude["reset_count"]) == [0] * 4 + [1] * 4
    np.testing.assert_array_equal(full.onboard.motors["pwm_us"][0, :3], [1500, 1250, np.nan])
    assert [(round(note.t_s - 100, 2), note.kind, note.text) for note in full.notes] == [
        (0, "mode", "POSCTL"),
        (0, "disarmed", ""),
        (0.02, "armed", ""),
        (0.03, "message", "Error: Compass lost"),
        (0.04, "message", "Tagged"),
        (0.06, "mode", "RTL"),
        (0.07, "data_lost", "the logger fell behind and dropped 40 ms"),
    ]


def test_a_topic_on_another_time_base_is_timed_by_its_place(tmp_path):
    log = ulog_flight([])
    for stamp_us in even_stamps_us(20).tolist():
        log.add("sensor_combined", stamp_us, [0, 0, 0], [0, 0, -9.75])
        log.add("vehicle_air_data", stamp_us + 17 * 10**14, 1e5)
    recording = read_log(log.save(tmp_path / "utc.ulg"))
    np.testing.assert_allclose(recording.sensors.baro["t_s"], recording.imu["t_s"], atol=0.01)
    assert "vehicle_air_data" in recording.warnings[0]


def test_unknown_and_short_records_and_nested_types_are_passed_over(tmp_path):
    log = ulog_flight(even_stamps_us(20))
    log.record("X", b"from the future")
    log.record("O", b"")
    log.record("F", b"inner:float a;uint8_t[4] _padding0;")
    log.topic("sensor_mag", "uint64_t timestamp;inner[2] nested;float x;float y;float z")
    log.record("D", struct.pack("<HQ16x3f", 2, 100_000_000, 0.25, 0, 0))
    recording = read_log(log.save(tmp_path / "new.ulg"))
    assert (len(recording.imu), recording.sensors.mag["field_ut"][0, 0], recording.warnings) == (20, 25, [])


@pytest.mark.parametrize("fields", ["sensor_mag self", "float[99999] x", "nothing x", "float x;float x"])
def test_a_topic_that_cannot_be_defined_costs_only_itself(tmp_path, fields):
    log = ulog_flight(even_stamps_us(20))
    log.topic("sensor_mag", f"uint64_t timestamp;{fields}")
    recording = read_log(log.save(tmp_path / "odd.ulg"))
    assert len(recording.imu) == 20
    assert "sensor_mag was skipped" in recording.warnings[0]


def test_reading_resumes_where_data_was_appended(tmp_path):
    log = ulog_flight(even_stamps_us(20))
    cut = len(log.data) - 7
    log.add("sensor_combined", 100_200_000, [20, 0, 0], [0, 0, -9.75])
    flags = struct.pack("<Hc8xQ3Q", 40, b"B", 1, cut + 43, 0, 0)
    (tmp_path / "crash.ulg").write_bytes(log.data[:16] + flags + log.data[16:cut] + log.data[cut + 7 :])
    recording = read_log(tmp_path / "crash.ulg")
    assert (list(recording.imu["gyro_rad_s"][-2:, 0]), recording.warnings) == ([18, 20], [])


def test_a_feature_that_readers_must_know_is_refused(tmp_path):
    log = ULogMaker()
    log.record("B", struct.pack("<8xQ24x", 2))
    with pytest.raises(InputError, match="upgrade"):
        read_log(log.save(tmp_path / "future.ulg"))
