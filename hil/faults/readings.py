"""Faults that change what a sensor reads. Sizes are in the sensor's own unit; for GNSS, metres north, east and down."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from hil.faults.fault import Injection, SensorFault, Share, Size
from hil.records import Positive
from hil.world.earth import displaced

_READINGS = {
    "gyro": ("gyro_rad_s",),
    "accel": ("accel_m_s2",),
    "imu": ("gyro_rad_s", "accel_m_s2"),
    "mag": ("field_ut",),
    "baro": ("pressure_pa",),
    "range": ("range_m",),
    "gnss": ("lat_deg", "lon_deg", "alt_m", "velocity_ned_m_s"),
}

Sizes = Size | Annotated[tuple[Size, ...], Meta(min_length=3, max_length=3)]  # one for all axes, or one for each


class AddedError(SensorFault, frozen=True, kw_only=True):
    """A fault that adds something to each reading."""

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What is added to each sample, a column an axis, given a column of their times since the fault began."""
        raise NotImplementedError

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        if not (hit := self.covers(rows["t_s"])).any():
            return rows
        t_s = rows["t_s"][hit]
        error = np.broadcast_to(self.error(t_s[:, None] - self.at_s, truth, injection.rng), (len(t_s), 3))
        if self.target == "gnss":
            places = rows[["lat_deg", "lon_deg", "alt_m"]]
            for index, offset_ned_m in zip(np.flatnonzero(hit), error.tolist(), strict=True):
                lat_deg, lon_deg, alt_m = places[index].tolist()
                places[index] = displaced(lat_deg, lon_deg, alt_m, offset_ned_m)
        else:
            readings = _axes(rows, self.target)
            error = error[:, : readings.shape[1]]
            readings[hit] += error
        injection.count(t_s[error.any(axis=1)])
        return rows


class _SizedError(AddedError, frozen=True, kw_only=True):
    sensor: Literal["gyro", "accel", "mag", "baro", "range", "gnss"]
    size: Sizes

    def __post_init__(self) -> None:
        _check_axes(self.sensor, "size", self.size)


class BiasStep(_SizedError, frozen=True, tag="bias_step"):
    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.size)


class Drift(_SizedError, frozen=True, tag="drift"):
    """A bias that grows by `size` each second."""

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return elapsed_s * self.size


class Noise(_SizedError, frozen=True, tag="noise"):
    """White noise whose sigma is `size`."""

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((len(elapsed_s), 3)) * self.size


class Spikes(_SizedError, frozen=True, kw_only=True, tag="spikes"):
    """A `share` of the samples are out by `size`, one way or the other."""

    share: Share = 0.01

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        draw = rng.random((len(elapsed_s), 1))
        return np.select([draw < self.share / 2, draw < self.share], [-1.0, 1.0]) * self.size


class _Reshaping(SensorFault, frozen=True, kw_only=True):
    sensor: Literal["gyro", "accel", "mag", "baro", "range"]

    def reshaped(self, readings: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        readings = _axes(rows, self.sensor)
        reshaped = self.reshaped(readings)
        hit = self.covers(rows["t_s"]) & (np.abs(reshaped - readings) > 0).any(axis=1)
        readings[hit] = reshaped[hit]
        if isinstance(self, Clipping) and self.stream == "imu":
            rows["clipped"] |= hit
        injection.count(rows["t_s"][hit])
        return rows


class Scale(_Reshaping, frozen=True, kw_only=True, tag="scale"):
    factor: Sizes

    def __post_init__(self) -> None:
        _check_axes(self.sensor, "factor", self.factor)

    def reshaped(self, readings: np.ndarray) -> np.ndarray:
        return readings * self.factor


class Clipping(_Reshaping, frozen=True, kw_only=True, tag="clipping"):
    limit: Positive

    def reshaped(self, readings: np.ndarray) -> np.ndarray:
        return np.clip(readings, -self.limit, self.limit)


class Stuck(SensorFault, frozen=True, kw_only=True, tag="stuck"):
    """Fresh stamps on the reading with which the fault began."""

    sensor: Literal["gyro", "accel", "imu", "mag", "baro", "range", "gnss"]

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        hit = np.flatnonzero(self.covers(rows["t_s"]))
        if injection.memory is None and len(hit):
            injection.memory, hit = rows[hit[0]].copy(), hit[1:]
        if len(hit):
            for column in _READINGS[self.sensor]:
                rows[column][hit] = injection.memory[column]
            injection.count(rows["t_s"][hit])
        return rows


def _check_axes(sensor: str, key: str, sizes: Sizes) -> None:
    if sensor in ("baro", "range") and isinstance(sizes, tuple):
        raise ValueError(f"`{sensor}` has one axis: give one number as `{key}`")


def _axes(rows: np.ndarray, sensor: str) -> np.ndarray:
    """A view of a sensor's readings, a column an axis."""
    readings = rows[_READINGS[sensor][0]]
    return readings if readings.ndim == 2 else readings[:, None]
