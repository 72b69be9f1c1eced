from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import DFReader
from scipy.spatial.transform import Rotation

from firmware_bridge import InputError, read_log
from firmware_bridge.logs.dataflash import binary, text
from firmware_bridge.logs.dataflash.layout import DataFlashFile
from firmware_bridge.logs.source import open_log
from firmware_bridge.samples import Installation
from tests.firmware_bridge.logs.made_up_logs import DataFlashMaker, dataflash_flight, even_stamps_us

KINDS = {
    "GPS": ("QBBIHLLefff", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ"),
    "GPA": ("QBCB", "TimeUS,I,HAcc,VV"),
    "MAG": ("QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"),
    "RFND": ("QCBBCBB", "TimeUS,Dist1,Stat1,Orient1,Dist2,Stat2,Orient2"),
    "ATT": ("Qffffff", "TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw"),
    "RCOU": ("QHHHH", "TimeUS,C1,C2,C3,C4"),
    "GYR": ("QBQfff", "TimeUS,I,SampleUS,GyrX,GyrY,GyrZ"),
    "ACC": ("QBQfff", "TimeUS,I,SampleUS,AccX,AccY,AccZ"),
    "ISBH": ("QHBBHHQf", "TimeUS,N,type,instance,mul,smp_cnt,SampleUS,smp_rate"),
    "ISBD": ("QHHaaa", "TimeUS,N,seqno,x,y,z"),
    "MODE": ("QMB", "TimeUS,Mode,ModeNum"),
    "EV": ("QB", "TimeUS,Id"),
    "ERR": ("QBB", "TimeUS,Subsys,ECode"),
}


def full_log():
    log = dataflash_flight([])
    for name, (codes, labels) in KINDS.items():
        log.kind(name, codes, labels)
    parameters = {
        "GPS1_DELAY_MS": 125,
        "Q_ENABLE": 1,
        "SERVO1_FUNCTION": 4,
        "SERVO2_FUNCTION": 33,
        "SERVO3_FUNCTION": 70,
    }
    for name, value in (parameters | {f"GPS1_POS_{axis}": 0.5 for axis in "XYZ"}).items():
        log.add("PARM", 0, name, value)
    log.add("MSG", 100_000_000, "ArduPlane V4.6.1 (abc), with a comma")
    log.add("MODE", 100_000_000, 18, 18)
    for index, stamp_us in enumerate(even_stamps_us(6).tolist()):
        for instance in (0, 1):
            log.add("IMU", stamp_us, instance, instance, 0, 0, 0, 0, -9.75)
            log.add(
                "GPS", stamp_us, instance, 3 * instance, 1000 * index, 2100, 475_000_000, 82_500_000, 40_000, 2, 90, -1
            )
            log.add("GPA", stamp_us, instance, 150, int(index > 0))
        log.add("MAG", stamp_us, 0, 200, 0, 400, int(index != 2))
        log.add("RFND", stamp_us, 500, 4, 0, 100 * index, 4 if index > 3 else 2, 25)
        log.add("ATT", stamp_us, 0, 10, 0, 20, 0, 300)
        log.add("RCOU", stamp_us, 1100, 1200, 1300, 1400)
        for late_us in (7500, 2500):
            log.add("GYR", stamp_us, 0, stamp_us - late_us, 1, 2, 3)
            log.add("ACC", stamp_us, 0, stamp_us - late_us, 4, 5, 6)
    for batch, sequence in enumerate([(0, 1), (1,)]):
        log.add("ISBH", 100_050_000, batch, 1, 0, 4, 64, 100_000_000, 2000)
        for number in sequence:
            log.add("ISBD", 100_050_000, batch, number, *[list(range(32 * number, 32 * number + 32))] * 3)
    log.add("EV", 100_010_000, 10)
    log.add("ERR", 100_020_000, 25, 1)
    return log


@pytest.fixture(params=["full.bin", "full.log"])
def full(request, tmp_path):
    return read_log(full_log().save(tmp_path / request.param))


def by_pymavlink(path):
    reader = (DFReader.DFReader_text if path.suffix == ".log" else DFReader.DFReader_binary)(str(path))
    found = defaultdict(list)
    for message in iter(reader.recv_msg, None):
        found[message.get_type()].append(message)
    return found


def test_every_number_of_every_record_equals_pymavlinks(data):
    for path in sorted((data / "logs").glob("ardupilot-copter-[34].[156]*")):
        theirs = by_pymavlink(path)
        del theirs["FMT"]
        with open_log(path) as source:
            ours = (text if path.suffix == ".log" else binary).read_file(source, DataFlashFile(set(theirs)))
        read = {layout.name: pile.records() for layout, pile in ours.piles.items()}
        for name, messages in theirs.items():
            for label in read[name].rows.dtype.names:
                if read[name].rows.dtype[label].kind != "S":
                    expected = [getattr(message, label) for message in messages]
                    np.testing.assert_allclose(read[name].get(label), expected, 1e-15, err_msg=f"{path.name} {name}")
        assert ours.losses == [] or path.suffix == ".bin"  # two of those end in mid-record
        assert read["PARM"].text("Name") == [message.Name for message in theirs["PARM"]]


def test_the_streams_equal_pymavlinks_records(data):
    path = data / "logs" / "ardupilot-copter-3.6-nkf-fall.bin"
    recording, theirs = read_log(path), by_pymavlink(path)
    for ours, name, value in [
        (recording.imu["t_s"], "IMU", lambda each: each.TimeUS / 1e6),
        (recording.other_sensors["imu3"]["accel_m_s2"], "IMU3", lambda each: [each.AccX, each.AccY, each.AccZ]),
        (recording.sensors.mag["field_ut"][:, 1], "MAG", lambda each: each.MagY / 10),
        (recording.other_sensors["baro2"]["pressure_pa"], "BAR2", lambda each: each.Press),
        (recording.sensors.gnss["lat_deg"], "GPS", lambda each: each.Lat),
        (recording.sensors.gnss["vertical_accuracy_m"], "GPA", lambda each: each.VAcc),
        (recording.onboard.motors["pwm_us"][:, 3], "RCOU", lambda each: each.C4),
        (recording.onboard.battery["voltage_v"], "BAT", lambda each: each.Volt),
    ]:
        np.testing.assert_allclose(ours, list(map(value, theirs[name])), 1e-15, err_msg=name)


def test_the_oldest_logs_give_a_track_and_time_their_attitude_by_its_place(data):
    recording = read_log(data / "logs" / "ardupilot-copter-3.1-no-imu.log")
    assert (len(recording.imu), len(recording.sensors.gnss), recording.vehicle) == (0, 551, "multicopter")
    assert np.median(np.diff(recording.onboard.attitude["t_s"])) == pytest.approx(0.1, rel=0.2)
    assert 10 < np.median(recording.onboard.battery["voltage_v"]) < 17  # logged in hundredths


def test_a_second_receiver_stands_in_for_one_with_no_fix(full):
    fixes = full.sensors.gnss
    assert "gnss2 is read in its place" in " ".join(full.warnings)
    assert fixes[["lat_deg", "lon_deg", "alt_m", "horizontal_accuracy_m"]][0].tolist() == (47.5, 8.25, 400, 1.5)
    np.testing.assert_allclose(fixes["velocity_ned_m_s"][:2], [[0, 2, np.nan], [0, 2, -1]], atol=1e-9)
    assert fixes["unix_s"][0] == np.datetime64("2020-04-04T23:59:42").astype(int)  # week 2100, less 18 leap seconds


def test_unhealthy_and_sideways_readings_are_left_out(full):
    np.testing.assert_allclose(full.sensors.mag["field_ut"], [[20, 0, 40]] * 5)
    assert list(full.sensors.range["range_m"]) == [4, 5]
    assert "1 of mag" in " ".join(full.warnings)


def test_instances_can_be_chosen(full):
    assert (full.imu["gyro_rad_s"][0, 0], full.using("imu2").imu["gyro_rad_s"][0, 0]) == (0, 1)
    assert full.using("imu1") is full
    np.testing.assert_allclose(full.using("imu_fast").imu["t_s"], 99.9925 + 0.005 * np.arange(12))
    with pytest.raises(InputError, match="imu2, imu_fast"):
        full.using("imu3")
    with pytest.raises(InputError, match="spectra"):
        full.using("gyro_bursts")


def test_a_batch_with_a_hole_is_dropped(full):
    burst = full.other_sensors["gyro_bursts"]
    np.testing.assert_allclose(burst["t_s"], 100 + np.arange(64) / 2000)
    np.testing.assert_allclose(burst["gyro_rad_s"][:, 0], np.arange(64) / 4)


def test_what_the_autopilot_said_and_did(full):
    assert (full.firmware, full.vehicle) == ("ArduPlane V4.6.1", "vtol")
    assert full.installation == Installation(0.125, (0.5, 0.5, 0.5), False)
    expected = Rotation.from_euler("ZYX", [300, 20, 10], degrees=True)
    assert Rotation.from_quat(full.onboard.attitude["quaternion"][0], scalar_first=True).approx_equal(expected)
    np.testing.assert_array_equal(full.onboard.motors["pwm_us"][0, :4], [np.nan, 1200, 1300, np.nan])
    assert [(note.kind, note.text) for note in full.notes] == [
        ("message", "ArduPlane V4.6.1 (abc), with a comma"),
        ("mode", "QHOVER"),
        ("armed", ""),
        ("message", "Error: thrust loss check (code 1)"),
    ]


def test_a_record_of_no_defined_type_does_not_end_the_read(tmp_path):
    log = dataflash_flight(even_stamps_us(20))
    log.data += b"\xa3\x95\x63" + bytes(20)
    log.add("IMU", 100_200_000, 0, 20, 0, 0, 0, 0, -9.75)
    recording = read_log(log.save(tmp_path / "odd.bin"))
    assert len(recording.imu) == 21
    assert recording.warnings[0].startswith("23 damaged")


@given(st.lists(st.from_regex(r"-?[0-9]{1,18}(\.[0-9]{0,25})?(E-0[0-9])?", fullmatch=True), min_size=1, max_size=9))
def test_numbers_in_text_are_read_exactly(tmp_path, cells):
    (tmp_path / "a.log").write_text("FMT, 1, 7, X, f, V\n" + "".join(f"X, {cell}\n" for cell in cells))
    with open_log(tmp_path / "a.log") as source:
        (pile,) = text.read_file(source, DataFlashFile({"X"})).piles.values()
    assert list(pile.records().get("V")) == list(map(float, cells))


@pytest.mark.parametrize("name", ["twice.bin", "twice.log"])
def test_of_two_layouts_of_one_kind_the_longer_is_read(tmp_path, name):
    log = dataflash_flight(even_stamps_us(20))
    log.kind("BARO", "Qff", "TimeUS,Alt,Press")
    log.add("BARO", 100_200_000, 1, 2)
    recording = read_log(log.save(tmp_path / name))
    assert list(recording.sensors.baro["pressure_pa"]) == [90_005, 90_015]
    assert "second layout" in recording.warnings[0]


def test_a_type_number_can_be_given_to_another_kind(tmp_path):
    log = dataflash_flight(even_stamps_us(20))
    log.kind("MAG", "Qhhh", "TimeUS,MagX,MagY,MagZ", number=1)
    log.add("MAG", 100_200_000, 10, 20, 30)
    recording = read_log(log.save(tmp_path / "joined.bin"))
    assert (len(recording.imu), len(recording.sensors.mag), recording.warnings) == (20, 1, [])


@pytest.mark.parametrize("name", ["old.bin", "old.log"])
def test_in_an_old_fix_the_boot_clock_is_the_last_field(tmp_path, name):
    log = DataFlashMaker()
    log.kind("GPS", "BIHLLeI", "Status,TimeMS,Week,Lat,Lng,Alt,T")
    for index in range(3):
        log.add("GPS", 3, 500_000_000 + 200 * index, 1777, 1, 2, 3, 60_000 + 200 * index)
    assert list(read_log(log.save(tmp_path / name)).sensors.gnss["t_s"]) == [60, 60.2, 60.4]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_log_saved_by_an_editor_reads_the_same(tmp_path, encoding):
    saved = "Free RAM: 1044\r\n\r\n" + dataflash_flight(even_stamps_us(20)).text.replace(", ", ",")
    (tmp_path / "saved.txt").write_bytes(saved.encode(encoding))
    recording = read_log(tmp_path / "saved.txt")
    assert (len(recording.imu), recording.warnings) == (20, [])


def test_a_log_whose_first_bytes_are_spoilt_is_still_known(tmp_path):
    (tmp_path / "head.bin").write_bytes(bytes(50) + dataflash_flight(even_stamps_us(20)).data[50:])
    assert len(read_log(tmp_path / "head.bin").imu) == 20
