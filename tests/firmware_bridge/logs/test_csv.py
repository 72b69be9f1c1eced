import codecs
import gzip
import json
import re

import numpy as np
import pytest

from firmware_bridge import InputError, ReadOptions, read_log
from firmware_bridge.logs.options import ColumnGroup, CsvMapping

HEADER = "Time (s),Gyro X (°/s),Gyro Y (°/s),Gyro Z (°/s),Accel X (g),Accel Y (g),Accel Z (g),Pressure (Pa)"
ROWS = [f"{index / 100},{index}.5,-0.25,0,0.125,0,-1,101325.5" for index in range(12)]
PLAIN = "\n".join([HEADER, *ROWS, ""])
DATED = re.sub(r"(?m)^0(?=\.)", "2024-03-05T10:00:00", PLAIN).replace(" (s)", "")
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
TEXTS = {
    "semicolons and decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("101325", "101.325"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "pipes and padding": PLAIN.replace(",", " | "),
    "aligned with spaces": PLAIN.replace(",", "   "),
    "upper case": PLAIN.upper(),
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n\n,,,,,,,\n"),
    "titles and comments": f"sep=,\nBench run 7, 2024, 3\n# gyro x, gyro y\n\n{PLAIN}# end\n",
    "commented header": f"# {PLAIN}",
    "repeated header": "\n".join([HEADER, *ROWS[:6], HEADER, *ROWS[6:]]),
    "trailing separators": PLAIN.replace(".5\n", ".5,\n"),
    "units on a row": "\n".join([re.sub(r" \(.*?\)", "", HEADER), "s,deg/s,deg/s,deg/s,g,g,g,Pa", *ROWS]),
    "a column of remarks": "\n".join([f"Note,{HEADER}", *(f'"up,\nthen down",{row}' for row in ROWS)]),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", PLAIN),
    "typographic minus": PLAIN.replace("-", "−"),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "each row twice": "\n".join([HEADER, *sorted(ROWS * 2, key=ROWS.index)]),
    "milliseconds": re.sub(r"(?m)^0\.\d+", lambda t: str(round(float(t[0]) * 1e3)), PLAIN).replace("(s)", "[ms]"),
}
FORMS = {name: text.encode() for name, text in TEXTS.items()} | {
    "byte order mark": codecs.BOM_UTF8 + PLAIN.encode(),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "windows code page": PLAIN.encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
}
ROS_FIELDS = ("angular_velocity", "linear_acceleration")
SI = "t_s,gx_rad_s,gy_rad_s,gz_rad_s,ax_m_s2,ay_m_s2,az_m_s2"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **mapping):
        (tmp_path / "mine.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(tmp_path / "mine.csv", ReadOptions(mapping=CsvMapping(**mapping)))

    return read_content


def table(header, times, cells="{index},0,0,0,0,-9.8"):
    return "\n".join([header, *(f"{time},{cells.format(index=index)}" for index, time in enumerate(times))])


@pytest.mark.parametrize("form", FORMS)
def test_the_same_data_saved_another_way_reads_the_same(read, form):
    sensors = read(FORMS[form]).sensors
    np.testing.assert_array_equal(sensors.imu["t_s"], np.arange(12) / 100)
    np.testing.assert_allclose(sensors.imu["gyro_rad_s"], np.radians([[index + 0.5, -0.25, 0] for index in range(12)]))
    np.testing.assert_allclose(sensors.imu["accel_m_s2"], 9.80665 * np.array([[0.125, 0, -1]] * 12))
    assert list(sensors.baro["pressure_pa"]) == [101325.5] * 12


@pytest.mark.parametrize(
    ("times", "first_s"),
    [
        (["2024-03-05T23:59:59.5Z", "2024-03-06T00:00:00Z"], 1709683199.5),
        (["2024-03-06 01:59:59.5+02:00", "2024-03-06 02:00:00+02:00"], 1709683199.5),
        (['"05.03.2024 23:59:59,5"', "06.03.2024 00:00:00"], 1709683199.5),
        (["3/14/2024 11:59:59.5 PM", "3/15/2024 12:00:00 AM"], 1710460799.5),
        (["05/03/2024 23:59:59.5", "06/03/2024 00:00:00"], 86399.5),
        (["5 Mar 2024 23:59:59.5", "6 Mar 2024 00:00:00"], 1709683199.5),
        (["23:59:59.500", "00:00:00.000"], 86399.5),
        (["1709683199500", "1709683200000"], 1709683199.5),
    ],
)
def test_times_can_be_dates(read, times, first_s):
    assert list(read(table(SI.replace("t_s", "timestamp"), times)).imu["t_s"]) == [first_s, first_s + 0.5]


def test_a_time_unit_is_inferred_only_when_one_alone_fits(read):
    header = SI.replace("t_s", "time")
    recording = read(table(header, [4000, 8000, 12000]))
    assert (recording.imu["t_s"][0], recording.warnings) == (0.004, ["time has no unit, and is taken to be in us"])
    with pytest.raises(InputError, match=r"--csv-unit time=s\|ms"):
        read(table(header, [1000, 2000, 3000]))


def test_samples_that_share_a_coarse_stamp_are_spread(read):
    t_s = 7.6 + np.arange(40) / 10
    np.testing.assert_allclose(read(table(SI, np.floor(t_s + 1e-9))).imu["t_s"], t_s)


def test_a_wrap_of_micros_is_not_a_gap(read):
    stamps_us = (2**32 - 50_000 + 10_000 * np.arange(12)) % 2**32
    np.testing.assert_allclose(np.diff(read(table(SI.replace("t_s", "micros"), stamps_us)).imu["t_s"]), 0.01)


def test_sensors_one_after_another_are_sorted_together(read):
    recording = read(table(f"{SI},pressure_pa", range(20), "0,0,0,0,0,-9.8,") + "\n3,,,,,,,9e4\n4,,,,,,,9e4\n")
    assert list(recording.sensors.baro["arrival_s"]) == [3, 4]


def test_an_accelerometer_on_its_own_rows_is_interpolated(read):
    rows = [f"{index},1,0,0,,,\n{index + 0.5},,,,{index + 0.5},0,0" for index in range(5)]
    recording = read("\n".join([SI, *rows]))
    assert list(recording.imu["accel_m_s2"][1:, 0]) == [1, 2, 3, 4]
    assert len(recording.warnings) == 1


def test_two_sensors_files_can_be_joined_one_below_the_other(read):
    accel, gyro = [f"{index + 0.5},,,,{index + 0.5},0,0" for index in range(5)], [f"{t},1,0,0,,," for t in range(1, 5)]
    assert list(read("\n".join([SI, *accel, *gyro])).imu["accel_m_s2"][:, 0]) == [1, 2, 3, 4]


def test_a_fix_held_on_every_row_is_one_fix(read):
    rows = [f"{index / 100},0,0,0,0,0,-9.8,{47 + index // 20 * 1e-5},8,400" for index in range(100)]
    assert list(read("\n".join([f"{SI},lat_deg,lon_deg,alt_m", *rows])).sensors.gnss["t_s"]) == [0, 0.2, 0.4, 0.6, 0.8]


@pytest.mark.parametrize(("cell", "warning_count"), [("1013.25", 0), ("101325", 1)])
def test_pascals_in_a_column_of_hectopascals(read, cell, warning_count):
    recording = read(table("t_s,pressure_hpa", range(3), cell))
    assert (recording.sensors.baro["pressure_pa"][0], len(recording.warnings)) == (101325, warning_count)


def test_bad_lines_cost_only_themselves_and_are_counted(read):
    lines = table(SI, np.arange(9000) / 100).split("\n")
    lines[100], lines[5000], lines[7000] = "Rebooting...", lines[5000].replace("-9.8", "ovf"), lines[7000] + lines[7001]
    lines[8000] = lines[8000].replace("-9.8", "nan")
    recording = read("\n".join(lines)[:-9])
    assert list(np.setdiff1d(np.arange(9000), recording.imu["gyro_rad_s"][:, 0])) == [99, 4999, 6999, 7999, 8999]
    assert recording.warnings == [
        "lines not read whole: 4; the first is line 101, 'Rebooting...'",
        "samples dropped for a missing or impossible value: 2 of imu",
    ]


@pytest.mark.parametrize(
    ("content", "mapping", "message"),
    [
        (table("t_s,gx,gy,gz,ax,ay,az", range(3)), {}, r"--csv-unit gyro=rad/s\|deg/s.* --csv-unit accel=m/s2\|g"),
        ("1,2,3\n4,5,6\n", {}, "no header.*--csv-columns gyro=X,Y,Z.*--csv-rate"),
        (table(SI.replace("az_m_s2", "other"), range(3)), {}, "only ax_m_s2, ay_m_s2"),
        (SI, {}, "no rows"),
        (PLAIN, {"time": ColumnGroup(columns=("Tim (s)",))}, r"did you mean `Time \(s\)`"),
        (PLAIN, {"time": ColumnGroup(columns=(9,))}, "has 8 columns"),
        (PLAIN, {"gyro": ColumnGroup(columns=(1, 2))}, "takes 3"),
        (PLAIN, {"gyro": ColumnGroup(unit="g")}, "not a unit of gyro"),
    ],
    ids=range(8),
)
def test_what_cannot_be_known_is_refused_with_the_cure(read, content, mapping, message):
    with pytest.raises(InputError, match=message):
        read(content, **mapping)


def test_a_mapping_scales_raw_counts_and_turns_axes(read):
    recording = read(
        "100 200 300 0 0 2048\n" * 3,
        rate_hz=50,
        axes="flu",
        gyro=ColumnGroup(columns=(1, 2, 3), unit="rad/s", scale=0.01, offset=100),
        accel=ColumnGroup(columns=(4, 5, 6), unit="g", scale=1 / 2048),
    )
    np.testing.assert_allclose(recording.imu["t_s"], [0, 0.02, 0.04])
    np.testing.assert_allclose(
        [*recording.imu["gyro_rad_s"][0], recording.imu["accel_m_s2"][0, 2]], [0, -1, -2, -9.80665]
    )


@pytest.mark.parametrize(
    ("header", "time", "gyro_rad_s", "accel_m_s2"),
    [
        ("TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", "{}0000", 1, 1),
        ("%time," + ",".join(f"field.{name}.{axis}" for name in ROS_FIELDS for axis in "xyz"), "{}0000000", 1, 1),
        ("DeviceTag:,1\nSampleTimeFine,Gyr_X,Gyr_Y,Gyr_Z,Acc_X,Acc_Y,Acc_Z", "{}0000", np.radians(1), 1),
        ("// General information:\nSampleTimeFine,Gyr_X,Gyr_Y,Gyr_Z,Acc_X,Acc_Y,Acc_Z", "{}00", 1, 1),
        ("rtcDate,rtcTime,gX,gY,gZ,aX,aY,aZ", "01/01/2000,00:00:00.0{}", np.radians(1), 0.00980665),
    ],
    ids=["ardupilot", "ros", "xsens dot", "xsens mt", "openlog"],
)
def test_a_known_loggers_units_are_assumed_aloud(read, header, time, gyro_rad_s, accel_m_s2):
    recording = read(table(header, map(time.format, (1, 2, 3)), "1,0,0,1,0,0"))
    last = recording.imu[-1]
    assert [last["t_s"], last["gyro_rad_s"][0], last["accel_m_s2"][0]] == pytest.approx([0.03, gyro_rad_s, accel_m_s2])
    assert "read as an export of" in recording.warnings[-1]


def test_real_loggers_exports_are_known(data):
    for entry in json.loads((data / "csv" / "manifest.json").read_text())["files"]:
        if "counts" in entry["name"]:
            continue
        recording = read_log(data / "csv" / entry["name"])
        assert len(recording.imu) == entry["imu_rows"]
        assert recording.duration_s == pytest.approx(entry["duration_s"], abs=0.01)
        np.testing.assert_allclose(recording.imu["gyro_rad_s"][0], entry["first_gyro_rad_s"], rtol=1e-5)
        np.testing.assert_allclose(recording.imu["accel_m_s2"][0], entry["first_accel_m_s2"], rtol=1e-5)
