"""Loggers whose exports leave their units unsaid, and how to know each one."""

import re
from dataclasses import dataclass, field

from firmware_bridge.logs.csv.dialect import Dialect, plain_name
from firmware_bridge.logs.options import ColumnGroup


@dataclass(frozen=True)
class Logger:
    name: str = ""
    labels: tuple[str, ...] = ()  # patterns, each of which fits a plain name in its header
    preamble: str = ""  # a pattern that is found above the header
    units: dict[str, str] = field(default_factory=dict)  # by quantity
    groups: dict[str, ColumnGroup] = field(default_factory=dict)  # by quantity, each if the file has those columns


_SI = {"gyro": "rad/s", "accel": "m/s2"}
_ROS = {**_SI, "time": "ns", "mag": "T"}
LOGGERS = (
    Logger("PX4's ulog2csv", ("timestamp", "gyro_rad_0"), units={"time": "us"}),
    Logger("ArduPilot's IMU records", ("timeus", "gyrx", "accx"), units=_SI),
    Logger(
        "ROS", ("field_angular_velocity_x",), units=_ROS, groups={"time": ColumnGroup(columns=("field.header.stamp",))}
    ),
    Logger("ROS", (r".*angular_velocity_x", r".*linear_acceleration_x", r".*(header|covariance).*"), units=_SI),
    Logger(
        "MAVLink's HIGHRES_IMU",
        ("time_usec", "xgyro", "abs_pressure"),
        units={**_SI, "mag": "gauss", "pressure": "hPa", "temperature": "degC"},
    ),
    Logger(
        "Physics Toolbox",
        ("gfx", "wx(_rad_s)?"),
        units={"time": "s", "gyro": "rad/s", "accel": "g", "mag": "uT"},
        groups={"accel": ColumnGroup(columns=("gFx", "gFy", "gFz"))},  # its ax, ay and az have gravity taken out
    ),
    Logger(
        "Xsens DOT",
        ("sampletimefine", "gyr_x"),
        "DeviceTag",
        {"gyro": "deg/s", "accel": "m/s2"},
        {"time": ColumnGroup(columns=("SampleTimeFine",), unit="us")},
    ),
    Logger(
        "Xsens MT Manager",
        ("acc_x", "gyr_x"),
        r"// ?(Start Time|General information)",
        _SI,
        {"time": ColumnGroup(columns=("SampleTimeFine",), unit="us", scale=100)},
    ),
    Logger(
        "MicroStrain",
        ("x_accel_x8004", "x_gyro_x8005"),
        units={"time": "s", "gyro": "rad/s", "accel": "g", "mag": "gauss", "altitude": "m"}
        | {"horizontal_accuracy": "m", "vertical_accuracy": "m"},
    ),
    Logger(
        "OpenLog Artemis",
        ("rtctime", "ax", "gx"),
        units={"gyro": "deg/s", "accel": "mg", "mag": "uT"},
        groups={"time": ColumnGroup(columns=("rtcTime",))},
    ),
)


def logger_of(dialect: Dialect) -> Logger:
    """The logger that wrote a file; one with no name and nothing to say if it is not known."""
    labels = set(map(plain_name, dialect.labels))
    for logger in LOGGERS:
        has_labels = all(any(re.fullmatch(pattern, label) for label in labels) for pattern in logger.labels)
        if has_labels and re.search(logger.preamble, dialect.preamble):
            return logger
    return Logger()


def stated_rate_hz(dialect: Dialect) -> float | None:
    """The rate that a comment above the header gives, such as `// Sample rate: 50.0Hz`."""
    found = re.search(r"(?:rate|frequency)\W{1,5}(\d{1,6}(?:[.,]\d{1,9})?) ?Hz", dialect.preamble, re.IGNORECASE)
    return (float(found[1].replace(",", ".")) or None) if found else None
