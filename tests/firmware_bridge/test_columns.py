import math

import pytest

from firmware_bridge.columns import Meaning, likely_meaning_of, meaning_of
from firmware_bridge.units import conversion, unit_named

LABELS = {
    "Gyroscope X (deg/s)": ("gyro", 0, "deg/s"),
    "gy_rad_s": ("gyro", 1, "rad/s"),
    "gy": ("gyro", 1, None),
    "w_RS_S_z [rad s^-1]": ("gyro", 2, "rad/s"),
    "a_RS_S_y [m s^-2]": ("accel", 1, "m/s2"),
    "gyro_rad[1]": ("gyro", 1, "rad/s"),
    "accelerometer_m_s2[2]": ("accel", 2, "m/s2"),
    "magnetometer_ga[0]": ("mag", 0, "gauss"),
    "ax_g": ("accel", 0, "g"),
    "AccZ(m/s²)": ("accel", 2, "m/s2"),
    "AsY(°/s)": ("gyro", 1, "deg/s"),
    "Acc X [m/s/s]": ("accel", 0, "m/s2"),
    "xacc_mg": ("accel", 0, "mg"),
    "Mag Y (mG)": ("mag", 1, "mgauss"),
    "Magnetic field z (µT)": ("mag", 2, "uT"),
    "Y Accel [x8004]": ("accel", 1, None),
    "field.angular_velocity.x": ("gyro", 0, None),
    "Yaw rate, degrees per second": ("gyro", 2, "deg/s"),
    "#timestamp [ns]": ("time", 0, "ns"),
    "t_us": ("time", 0, "us"),
    "t_s": ("time", 0, "s"),
    "TimeUS": ("time", 0, "us"),
    "time_boot_ms": ("time", 0, "ms"),
    "seconds_elapsed": ("time", 0, "s"),
    "Time (milliseconds)": ("time", 0, "ms"),
    "millis": ("time", 0, "ms"),
    "Date/Time": ("time", 0, None),
    "Barometer (hPa)": ("pressure", 0, "hPa"),
    "Temp (°F)": ("temperature", 0, "degF"),
    "vd_m_s": ("velocity", 2, "m/s"),
    "speed_accuracy_m_s": ("speed_accuracy", 0, "m/s"),
    "Lat": ("latitude", 0, None),
    "T (°C)": ("temperature", 0, "degC"),
}


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_labels_are_understood_in_any_case(case):
    assert {label: meaning_of(case(label)) for label in LABELS} == {k: Meaning(*v) for k, v in LABELS.items()}


@pytest.mark.parametrize(
    "label",
    [
        "gyro_bias_x",
        "gyro_integral_dt",
        "FreeAcc_X",
        "Quat_x",
        "M11",
        "A0",
        "max",
        "baro_alt_meter",
        "vx",
        "",
        "x" * 999,
    ],
)
def test_a_look_alike_is_not_taken_for_a_sensor(label):
    assert meaning_of(label) is None
    assert likely_meaning_of(label) is None


@pytest.mark.parametrize(
    ("dimension", "text", "value", "expected"),
    [
        ("rate", "dps", 180, math.pi),
        ("acceleration", "G", 2, 19.6133),
        ("field", "G", 0.5, 50),
        ("pressure", "millibar", 1013.25, 101325),
        ("temperature", "°F", 212, 100),
        ("temperature", "K", 273.15, 0),
        ("time", "μs", 1e6, 1),
    ],
)
def test_units_convert(dimension, text, value, expected):
    factor, term = conversion(dimension, unit_named(dimension, text))
    assert value * factor + term == pytest.approx(expected)
