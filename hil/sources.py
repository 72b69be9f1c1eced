"""Where an emulator's samples and truth come from: a simulated vehicle, or a real log."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

import firmware_bridge
from firmware_bridge.errors import InputError
from firmware_bridge.onboard import Onboard
from firmware_bridge.samples import Installation, Sensors, join
from hil.motion import MOTION
from hil.sensors.parts import SensorParts
from hil.sensors.suite import SensorSuite
from hil.truth import truth_rows
from hil.vehicles.airplane.vehicle import Aircraft
from hil.vehicles.vehicle import VehicleTable
from hil.world.site import Site
from hil.world.wind import Wind

_LONGEST_ESTIMATE_STEP_S = 1.0  # across a longer gap in a log's estimate, the truth is unknown


@dataclass(frozen=True)
class Craft:
    """What a source says about itself."""

    fitted: frozenset[str]  # its sensors, as `Sensors` names them
    installation: Installation
    start_unix_s: float
    fixed_wing: bool
    duration_s: float


class Source(Protocol):
    craft: Craft

    def advance(self, until_s: float) -> tuple[Sensors, np.ndarray]:
        """The samples before `until_s` that were not yet given, and a row of `TRUTH` for each of the IMU's."""


class Simulation:
    """An `integrated` IMU gives its mean over the step before each sample, and not its value at that instant."""

    def __init__(
        self,
        table: VehicleTable,
        parts: SensorParts,
        site: Site,
        wind: Wind,
        integrated: bool,
        rng: np.random.Generator,
    ) -> None:
        vehicle_rng, sensor_rng = rng.spawn(2)
        models, step_s = parts.models(), 1 / parts.imu_rate_hz
        self.vehicle = table.build(step_s, wind, vehicle_rng)
        self._suite = SensorSuite(models, site, step_s, sensor_rng)
        installation = replace(self._suite.installation, imu_integrated=integrated)
        fitted = {"imu"} | {name for name in ("gnss", "baro", "mag", "range") if getattr(models, name)}
        self.craft = Craft(frozenset(fitted), installation, site.unix_s, isinstance(table, Aircraft), table.duration_s)
        self._step_s, self._rows, self._start_m = step_s, 0, 0.0
        self._newest = np.zeros(0, MOTION)

    def advance(self, until_s: float) -> tuple[Sensors, np.ndarray]:
        motion = self.vehicle.advance(max(math.ceil(until_s / self._step_s - 1e-6) - self._rows, 0))
        sensors, on_earth = self._suite.measure(self._felt(motion))
        above_origin_m = 0.0 - motion["position_ned_m"][:, 2]
        if len(motion) and not self._rows:
            self._start_m = above_origin_m[0]
        self._rows += len(motion)
        return sensors, truth_rows(
            motion["quaternion"],
            motion["velocity_ned_m_s"],
            t_s=motion["t_s"],
            **{name: on_earth[name] for name in ("lat_deg", "lon_deg", "alt_m")},
            height_m=above_origin_m - self._start_m,
            clearance_m=above_origin_m,
            **{name: motion[name] for name in ("rate_body_rad_s", "force_body_m_s2", "position_ned_m")},
        )

    def _felt(self, motion: np.ndarray) -> np.ndarray:
        if not (self.craft.installation.imu_integrated and len(motion)):
            return motion
        felt = join([self._newest if len(self._newest) else motion[:1], motion])
        for column in (felt["rate_body_rad_s"], felt["force_body_m_s2"]):
            column[1:] = (column[1:] + column[:-1]) / 2
        self._newest = motion[-1:]
        return felt[1:]


class LogSource:
    """A log's sensors, from time zero at its first IMU sample. Its own autopilot's estimate stands in for truth."""

    def __init__(self, path: Path, usual_unix_s: float) -> None:
        recording = firmware_bridge.read_log(path)
        if len(recording.imu) < 2:
            raise InputError(f"{path} holds no IMU samples, which pace the emulator: choose another log")
        first_s = recording.imu["t_s"][0]
        self._truth = _estimate_at(recording.onboard, recording.imu)
        self._truth["t_s"] -= first_s
        self._sensors = shifted(recording.sensors.between(first_s, math.inf), -first_s)
        gnss = self._sensors.gnss
        starts_s = (gnss["unix_s"] - gnss["t_s"])[np.isfinite(gnss["unix_s"])]
        self.craft = Craft(
            frozenset(name for name, rows in self._sensors.items() if len(rows)),
            recording.installation,
            round(np.median(starts_s)) if len(starts_s) else usual_unix_s,
            recording.vehicle == "plane",
            float(self._truth["t_s"][-1]) + 1e-6,
        )
        self._now_s = 0.0

    def advance(self, until_s: float) -> tuple[Sensors, np.ndarray]:
        start_s, self._now_s = self._now_s, until_s
        first, last = np.searchsorted(self._truth["t_s"], [start_s, until_s])
        return self._sensors.between(start_s, until_s), self._truth[first:last]


def shifted(sensors: Sensors, by_s: float) -> Sensors:
    """The same samples on a clock that reads `by_s` more."""
    streams = {name: rows.copy() for name, rows in sensors.items()}
    for rows in streams.values():
        for time in {"t_s", "arrival_s"} & set(rows.dtype.names or ()):
            rows[time] += by_s
    return Sensors(**streams)


def _estimate_at(onboard: Onboard, imu: np.ndarray) -> np.ndarray:
    t_s, attitude, position = imu["t_s"], onboard.attitude, onboard.position
    quaternion = attitude["quaternion"].copy()
    flips = np.sum(quaternion[1:] * quaternion[:-1], axis=1) < 0  # q and -q are one attitude, but their mean is none
    quaternion[1:] *= np.cumprod(np.where(flips, -1, 1))[:, None]
    quaternion = _interpolated(t_s, attitude["t_s"], quaternion)
    names = ("lat_deg", "lon_deg", "alt_m", "height_m")
    place = _interpolated(t_s, position["t_s"], np.column_stack([position[name] for name in names]))
    with np.errstate(invalid="ignore"):
        quaternion /= np.linalg.norm(quaternion, axis=1, keepdims=True)
    return truth_rows(
        quaternion,
        _interpolated(t_s, position["t_s"], position["velocity_ned_m_s"]),
        t_s=t_s,
        **dict(zip(names, place.T, strict=True)),
        clearance_m=place[:, -1],
        rate_body_rad_s=imu["gyro_rad_s"],
        force_body_m_s2=imu["accel_m_s2"],
    )


def _interpolated(t_s: np.ndarray, known_s: np.ndarray, columns: np.ndarray) -> np.ndarray:
    if not len(known_s):
        return np.full((len(t_s), columns.shape[1]), np.nan)
    steps_s = np.diff(known_s, prepend=-np.inf, append=np.inf)[np.searchsorted(known_s, t_s)]
    values = np.column_stack([np.interp(t_s, known_s, column) for column in columns.T])
    return np.where(steps_s[:, None] <= _LONGEST_ESTIMATE_STEP_S, values, np.nan)
