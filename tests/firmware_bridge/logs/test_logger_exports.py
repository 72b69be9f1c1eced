"""One made-up motion, under the headers that common loggers write."""

import math

import numpy as np
import pytest

from firmware_bridge import InputError, read_log

GYRO_RAD_S, ACCEL_M_S2 = np.array([0.1, -0.2, 0.3]), np.array([1.0, -2.0, -9.5])
ROWS = 40
# What a column holds at a time: three cells if its label has a *, which stands for each axis.
CELLS = {
    "s": lambda t_s: f"{t_s:.2f}",
    "ms": lambda t_s: round(t_s * 1e3),
    "us": lambda t_s: round(t_s * 1e6),
    "ns": lambda t_s: round(t_s * 1e9),
    "unix s": lambda t_s: f"{1.7e9 + t_s:.2f}",
    "unix ms": lambda t_s: round(1.7e12 + t_s * 1e3),
    "whole s": math.floor,
    "rest ns": lambda t_s: round(t_s % 1 * 1e9),
    "clock": lambda t_s: f" 10:00:{t_s:06.3f}",
    "date": lambda t_s: f"2024-3-5 10:0:{t_s:06.3f}",
    "zoned": lambda t_s: f"2024-03-05 10:00:{t_s:06.3f} +0200",
    "colons": lambda t_s: f"2024-3-5 10:0:{int(t_s)}:{round(t_s % 1 * 1e3)}",
    "name": lambda _: "WT901(c1:2f)",
    "0": lambda _: 0,
}
VECTORS = {
    "rad/s": GYRO_RAD_S,
    "deg/s": np.degrees(GYRO_RAD_S),
    "mdps": np.degrees(GYRO_RAD_S) * 1e3,
    "m/s2": ACCEL_M_S2,
    "g": ACCEL_M_S2 / 9.80665,
    "mg": ACCEL_M_S2 / 9.80665e-3,
    "other": np.array([7.0, 7.0, 7.0]),
}
EXPORTS = {
    "phyphox": "Time (s)=s|Linear Acceleration * (m/s^2)=other|Acceleration * (m/s^2)=m/s2|Gyroscope * (rad/s)=rad/s",
    "phyphox in German": "Zeit (s)=s|Beschleunigung * (m/s^2)=m/s2|Gyroskop * (rad/s)=rad/s",
    "x-IMU3": "Timestamp (us)=us|Gyroscope * (deg/s)=deg/s|Accelerometer * (g)=g",
    "WitMotion": "time=date|DeviceName=name|Acc*(g)=g|As*(°/s)=deg/s|Angle*(°)=other|H*(uT)=other",
    "WitMotion, long labels": "Time=clock|Device name=name|Chip Time()=0|"
    "Acceleration *(g)=g|Angular velocity *(°/s)=deg/s",
    "WitMotion, old": "address=0|Time(s)=clock|a*(g)=g|w*(deg/s)=deg/s|Angle*(deg)=other|T(°)=0|h*=other",
    "WitMotion in Chinese": "时间=colons|设备名称=name|加速度*(g)=g|角速度*(°/s)=deg/s|角度*(°)=other",
    "SensorLog": "loggingTime(txt)=zoned|locationTimestamp_since1970(s)=whole s|"
    "accelerometerTimestamp_sinceReboot(s)=s|motionUserAcceleration*(G)=other|motionGravity*(G)=other|"
    "accelerometerAcceleration*(G)=g|gyroRotation*(rad/s)=rad/s",
    "AndroSensor": "GRAVITY * (m/s²)=other|ACCELEROMETER * (m/s²)=m/s2|GYROSCOPE * (rad/s)=rad/s|"
    "Time since start in ms =ms",
    "Physics Toolbox": "time=s|gF*=g|a* (m/s^2)=other|w* (rad/s)=rad/s",
    "LPMS": "SensorId=0| TimeStamp (s)=s| LinAcc* (g)=other| Acc* (g)=g| Gyro* (deg/s)=deg/s",
    "VectorNav": "TimeStartup [ns]=ns|UnCompAcc* [m/s^2]=m/s2|UnCompGyro* [rad/s]=rad/s|DeltaVel* [m/s]=other",
    "Blackbox": "loopIteration=0| time (us)=us| axisP[#]=other| gyroADC[#] (deg/s)=deg/s| accSmooth[#] (m/s/s)=m/s2",
    "Shimmer": "Shimmer_40AC_Timestamp_Unix_CAL\nms=unix ms|Shimmer_40AC_Accel_LN_*_CAL\nm/(s^2)=m/s2|"
    "Shimmer_40AC_Gyro_*_CAL\ndeg/s=deg/s",
    "MetaWear": "epoc (ms)=unix ms|*-axis (g)=g|*-axis (deg/s)=deg/s",
    "SensorTile": "T [ms]=ms|Acc* [mg]=mg|Gyro* [mdps]=mdps",
    "glued units": "utcTimeMillis=unix ms|UncalAccel*Mps2=m/s2|Bias*Mps2=other|UncalGyro*RadPerSec=rad/s",
    "axes in brackets": "t [s]=s|gyro (*) [rad/s]=rad/s|accel (*) [g]=g",
    "chip names": "uptime_ms=ms|bmi088_gyro_*_dps=deg/s|bmi088_accel_*_mps2=m/s2",
    "TUM-VI": "#timestamp[ns]=ns|w.* [rad s^-1]=rad/s|a.* [m s^-2]=m/s2",
    "PlotJuggler, ROS": "__time=unix s|/imu/data/header/seq=0|/imu/data/angular_velocity/*=rad/s|"
    "/imu/data/angular_velocity_covariance[#]=other|/imu/data/linear_acceleration/*=m/s2",
    "PlotJuggler, PX4": "__time=s|sensor_combined/accelerometer_m_s2.0#=m/s2|sensor_combined/gyro_rad.0#=rad/s",
    "ROS 2": "header.stamp.sec=whole s|header.stamp.nanosec=rest ns|"
    "angular_velocity.*=rad/s|linear_acceleration.*=m/s2",
    "HIGHRES_IMU": "time_usec=us|*acc=m/s2|*gyro=rad/s|abs_pressure=0",
}


def export(columns):
    labels, makers = [], []
    for label, kind in (column.rsplit("=", 1) for column in columns.split("|")):
        if kind in CELLS:
            labels.append(label)
            makers.append(CELLS[kind])
        for index, value in enumerate(VECTORS.get(kind, ())):
            labels.append(label.replace("*", "xyz"[index]).replace("[#]", f"[{index}]").replace("0#", f"0{index}"))
            makers.append(lambda _, value=value: value)
    header = [",".join(row) for row in zip(*(label.split("\n") for label in labels), strict=True)]
    return "\n".join([*header, *(",".join(str(make(5.8 + row / 100)) for make in makers) for row in range(ROWS)), ""])


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return read_log(tmp_path / "export.csv")

    return read_text


def assert_is_the_motion(imu):
    np.testing.assert_allclose(imu["t_s"] - imu["t_s"][0], np.arange(ROWS) / 100, atol=1e-6)
    np.testing.assert_allclose(imu["gyro_rad_s"], [GYRO_RAD_S] * ROWS)
    np.testing.assert_allclose(imu["accel_m_s2"], [ACCEL_M_S2] * ROWS)


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize("logger", EXPORTS)
def test_an_export_is_read_without_flags(read, logger, case):
    assert_is_the_motion(read(case(export(EXPORTS[logger]))).imu)


def test_columns_that_are_only_likely_are_named(read):
    warnings = read(export(EXPORTS["MetaWear"])).warnings
    assert (
        "taken for the gyro: x-axis (deg/s), y-axis (deg/s), z-axis (deg/s); --csv-columns overrides that" in warnings
    )


@pytest.mark.parametrize("label", ["FreeAcc_* (m/s2)", "Gravity * (m/s2)", "accel_bias_*_m_s2", "Earth Acc * (g)"])
def test_something_derived_never_stands_in_for_the_accelerometer(read, label):
    with pytest.raises(InputError, match=r"no columns are known to be accel .* an IMU takes both"):
        read(export(f"t_s=s|g*_rad_s=rad/s|{label}=other"))


def test_devices_that_take_turns_are_not_mixed(read):
    header, *first = export("TimeUS=us|Gyr*=rad/s|Acc*=m/s2").splitlines()
    _, *second = export("TimeUS=us|Gyr*=other|Acc*=other").splitlines()
    recording = read("\n".join([f"I,{header}", *(f"0,{a}\n1,{b}" for a, b in zip(first, second, strict=True))]))
    assert_is_the_motion(recording.imu)
    assert "several devices take turns: 40 rows not of I 0 were left out" in recording.warnings


def test_a_unit_may_be_typed_in_the_cells_if_it_is_the_columns(read):
    rows = [f"{row / 100} s,0.1 rad/s,-0.2rad/s,0.3 rad/s,1 m/s²,-2,-9.5" for row in range(ROWS)]
    recording = read("\n".join(["time,gx,gy,gz,ax_m_s2,ay_m_s2,az_m_s2", *rows, rows[-1].replace("m/s²", "g")]))
    assert_is_the_motion(recording.imu)
    assert recording.warnings[0].startswith("lines not read whole: 1;")
