"""The one kind of data that every link, log and emulator yields.

A stream is a numpy structured array, one row a sample, in order of arrival. Units are SI unless the name says
otherwise, body axes are forward-right-down, and NaN means "not known".

All times are seconds on one time line: the source's own clock, run on across wraps and reboots. The IMU's `t_s`
strictly rises. Every other sensor's sample carries two times:

- `t_s`, its own stamp;
- `arrival_s`, the stamp of the newest IMU sample that came before it (-inf if none did), or in a log with no order
  of arrival the time at which it was logged. It never falls.

The navigator uses such a sample from the first IMU sample later than `arrival_s`. That rule makes the solution
independent of how the streams are cut into blocks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

_TIMES = [("t_s", "f8"), ("arrival_s", "f8")]

IMU = np.dtype(
    [
        ("t_s", "f8"),
        ("gyro_rad_s", "f8", 3),
        ("accel_m_s2", "f8", 3),  # specific force: (0, 0, -9.81) when level and still
        ("temperature_c", "f4"),
        ("clipped", "?"),  # the source itself says that the sensor was at the end of its range
    ],
    align=True,
)
GNSS = np.dtype(  # 3-D fixes only
    [
        *_TIMES,
        ("lat_deg", "f8"),
        ("lon_deg", "f8"),
        ("alt_m", "f8"),  # above mean sea level
        ("velocity_ned_m_s", "f8", 3),
        ("horizontal_accuracy_m", "f8"),  # the receiver's own figures; this one is radial
        ("vertical_accuracy_m", "f8"),
        ("speed_accuracy_m_s", "f8"),
        ("satellites", "f8"),
        ("unix_s", "f8"),
    ],
    align=True,
)
BARO = np.dtype([*_TIMES, ("pressure_pa", "f8"), ("temperature_c", "f8")], align=True)
MAG = np.dtype([*_TIMES, ("field_ut", "f8", 3)], align=True)
RANGE = np.dtype([*_TIMES, ("range_m", "f8")], align=True)  # along the body's down axis; valid readings only


def stream(dtype: np.dtype, count: int | None = None, **columns: Any) -> np.ndarray:
    """A stream made of the given columns, as long as `t_s` or `count`. `arrival_s` defaults to `t_s`, others to NaN."""
    rows = np.zeros(len(columns.get("t_s", ())) if count is None else count, dtype)
    for name in dtype.names or ():
        if name in columns:
            rows[name] = columns.pop(name)
        elif name == "arrival_s":
            rows[name] = np.maximum.accumulate(rows["t_s"])
        elif dtype[name].base.kind == "f":
            rows[name] = np.nan
    if columns:
        raise TypeError(f"no such column: {', '.join(columns)}")
    return rows


def empty_stream(dtype: np.dtype) -> Any:
    """The dataclass default of a stream that is absent."""
    nothing = np.zeros(0, dtype)
    return field(default_factory=lambda: nothing)


def join(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Streams of one type, end to end. A lone non-empty part is returned as it is, not copied."""
    filled = [part for part in parts if len(part)]
    if len(filled) < 2:
        return filled[0] if filled else parts[0]
    # As raw bytes, because numpy copies structured arrays field by field, several times slower.
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in filled]).view(parts[0].dtype)


def pick(rows: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """A copy of the rows with these numbers: as raw bytes, for the same reason."""
    return np.ndarray(len(numbers), rows.dtype, rows.view(f"V{rows.itemsize}").take(numbers))


def blank(dtype: np.dtype, count: int) -> np.ndarray:
    """As `np.empty`, which walks every field of a structured type at each call."""
    return np.ndarray(count, dtype, np.empty(count * dtype.itemsize, np.uint8))


def rate_hz(rows: np.ndarray) -> float | None:
    """A stream's usual rate: gaps are left out, while bursts and coarse stamps average out."""
    steps_s = np.diff(rows["t_s"])
    if not np.any(steps_s > 0):
        return None
    usual_s = steps_s[(steps_s >= 0) & (steps_s <= 5 * np.percentile(steps_s[steps_s > 0], 75))]
    return float(1 / usual_s.mean())


@dataclass(frozen=True)
class Streams:
    """A group of streams, one a field."""

    def items(self) -> Iterator[tuple[str, np.ndarray]]:
        return ((each.name, getattr(self, each.name)) for each in fields(self))

    @classmethod
    def concatenate(cls, blocks: Sequence[Self]) -> Self:
        if len(blocks) < 2:
            return blocks[0] if blocks else cls()
        return cls(**{each.name: join([getattr(block, each.name) for block in blocks]) for each in fields(cls)})

    def between(self, start_s: float, end_s: float) -> Self:
        """What arrived from `start_s` up to, and not including, `end_s`."""
        cut = {}
        for name, rows in self.items():
            first, last = np.searchsorted(
                rows["arrival_s" if "arrival_s" in (rows.dtype.names or ()) else "t_s"], [start_s, end_s]
            )
            cut[name] = rows[first:last]
        return replace(self, **cut)


@dataclass(frozen=True)
class Sensors(Streams):
    """One instance of each sensor: all that the navigator ever sees."""

    imu: np.ndarray = empty_stream(IMU)
    gnss: np.ndarray = empty_stream(GNSS)
    baro: np.ndarray = empty_stream(BARO)
    mag: np.ndarray = empty_stream(MAG)
    range: np.ndarray = empty_stream(RANGE)


@dataclass(frozen=True)
class Installation:
    """What a source says about how its sensors are fitted. None means that it does not say."""

    gnss_delay_s: float | None = None  # how much earlier than its `t_s` a fix was valid
    gnss_antenna_m: tuple[float, float, float] | None = None  # from the IMU, in body axes
    imu_integrated: bool | None = None  # a sample is the mean over the step before it, not the value at its stamp
