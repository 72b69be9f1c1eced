"""Every calibration that one recording supports."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, get_args

import numpy as np
from msgspec.structs import replace

from firmware_bridge.calibration import Calibration, Correction
from firmware_bridge.samples import Sensors
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.calibrate import accelerometer, ellipsoid, gyro, magnetometer
from groundstation.bench.calibrate.fit import Fit, PoorCoverage
from groundstation.bench.calibrate.thermal import calibrate_thermal
from groundstation.bench.faces import DOWN, spoken
from groundstation.bench.stillness import ACCEL, FLOORS, GYRO, spans, unsteady, whole_samples, windows_of

Part = Literal["thermal", "accel", "gyro", "mag"]
PARTS: tuple[Part, ...] = get_args(Part)

_HELD_S = 1.0
_TURNING = 4.0  # times the smallest change of rate that counts as movement


@dataclass
class Calibrated:
    calibration: Calibration
    fits: dict[str, Fit] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)  # why, for each part that the recording cannot support

    def attempt(self, name: str, fit: Callable[[], Fit]) -> Correction | None:
        try:
            self.fits[name] = fit()
        except PoorCoverage as error:
            self.refused[name] = str(error)
            return None
        return self.fits[name].correction

    def keep(self, sensor: str, **found: object) -> None:
        """Replace some of one sensor's correction, and keep the rest."""
        merged = replace(getattr(self.calibration, sensor) or Correction(), **found)
        self.calibration = replace(self.calibration, **{sensor: merged})


def calibrate(
    sensors: Sensors,
    parts: Collection[Part] = (),
    base: Calibration | None = None,
    *,
    gravity_m_s2: float = STANDARD_GRAVITY_M_S2,
    field_ut: float | None = None,
    full_turns: bool = False,
) -> Calibrated:
    """Without `parts`, all whose sensors are there. What `base` holds is kept where nothing new is found.

    The readings may be in any unit, raw counts too.
    """
    outcome, imu = Calibrated(base or Calibration()), whole_samples(sensors.imu)
    there = {
        "thermal": np.isfinite(imu["temperature_c"]).any(),
        "accel": len(imu),
        "gyro": len(imu),
        "mag": len(sensors.mag),
    }
    parts = parts or [part for part in PARTS if there[part]] or PARTS
    if "thermal" in parts:
        _thermal(outcome, still_poses(windows_of(imu)))
    imu = _at_reference_temperature(imu, outcome.calibration)
    poses = still_poses(windows_of(imu))
    if "accel" in parts:
        forces = _forces(poses)
        if found := outcome.attempt("accel", lambda: accelerometer.calibrate_accelerometer(forces, gravity_m_s2)):
            outcome.keep("accel", offset=found.offset, matrix=found.matrix)
    if "gyro" in parts:
        _gyro(outcome, imu, poses, full_turns)
    if "mag" in parts:
        fields = sensors.mag["field_ut"]
        if found := outcome.attempt("mag", lambda: magnetometer.calibrate_magnetometer(fields, field_ut)):
            outcome.keep("mag", offset=found.offset, matrix=found.matrix)
    return outcome


def still_poses(windows: np.ndarray) -> list[np.ndarray]:
    """The windows of each pose. The unit is not known, so thresholds rise with the size of what the turns show."""
    if not len(windows):
        return []
    swings = np.ptp(windows["level"], axis=0)
    floors = np.maximum(FLOORS, np.repeat([swings[GYRO].max(), swings[ACCEL].max()], 3) * 0.003)
    held = [windows[first:last] for first, last in spans(np.logical_not(unsteady(windows, floors).any(axis=1)))]
    held = [pose for pose in held if pose["end_s"][-1] - pose["start_s"][0] >= _HELD_S]
    # On a turntable all readings are steady too, but the gyro's are not those that it has in most poses.
    rates = np.reshape([pose["level"][:, GYRO].mean(axis=0) for pose in held], (-1, 3))
    apart = np.linalg.norm(rates[:, None] - rates, axis=2)
    usual = apart.sum(axis=1).argmin() if held else 0
    return [pose for index, pose in enumerate(held) if apart[usual, index] < _TURNING * floors[0]]


def coverage_so_far(sensors: Sensors) -> str:
    """A line for the operator, while the board is being turned."""
    windows, fields = windows_of(sensors.imu), sensors.mag["field_ut"]
    forces = _forces(still_poses(windows))
    missing = [spoken(face) for face in DOWN if face not in accelerometer.nearest_faces(forces)]
    enough = not missing or accelerometer.free_poses_suffice(forces)
    advice = "enough" if enough else f"still to show: {', '.join(missing)}"
    words = [f"{len(forces)} poses, {advice}"] if len(windows) else []
    if len(fields := fields[np.isfinite(fields).all(axis=1)]) >= magnetometer.FEWEST_SAMPLES:
        covered = ellipsoid.coverage(fields[:: len(fields) // 2000 + 1])
        words.append(f"magnetometer coverage {covered:.2f} of {magnetometer.ENOUGH_COVERAGE} needed")
    return "; ".join(words)


def _forces(poses: list[np.ndarray]) -> np.ndarray:
    return np.array([pose["level"][:, ACCEL].mean(axis=0) for pose in poses]).reshape(-1, 3)


def _thermal(outcome: Calibrated, poses: list[np.ndarray]) -> None:
    temperatures_c = [pose["temperature_c"] for pose in poses]
    for sensor, axes, unit in (("gyro", GYRO, "rad/s"), ("accel", ACCEL, "m/s²")):
        levels, earlier = [pose["level"][:, axes] for pose in poses], getattr(outcome.calibration, sensor)
        name = f"{sensor} thermal"
        if found := outcome.attempt(name, partial(calibrate_thermal, temperatures_c, levels, unit)):
            outcome.keep(sensor, thermal=found.thermal)
            if earlier and any(earlier.offset):
                outcome.fits[name].caveats.append("the base's offset was found without this curve: repeat the poses")


def _at_reference_temperature(imu: np.ndarray, calibration: Calibration) -> np.ndarray:
    gyro_curve, accel_curve = (
        each and Correction(thermal=each.thermal) for each in (calibration.gyro, calibration.accel)
    )
    return Calibration(gyro=gyro_curve, accel=accel_curve).apply(Sensors(imu=imu)).imu


def _gyro(outcome: Calibrated, imu: np.ndarray, poses: list[np.ndarray], full_turns: bool) -> None:
    """The offset needs only one still pose; the scale needs turns, and a calibrated accelerometer to judge them."""
    levels = [pose["level"][:, GYRO] for pose in poses]
    if not (at_rest := outcome.attempt("gyro offset", partial(gyro.calibrate_offset, levels))):
        return
    outcome.keep("gyro", offset=at_rest.offset)
    offset = np.array(at_rest.offset)
    accel = outcome.calibration.accel or Correction()
    poses_s = [(pose["start_s"][0], pose["end_s"][-1]) for pose in poses]

    def fit_scale() -> Fit:
        if full_turns:
            return gyro.calibrate_gyro_by_full_turns(imu, poses_s, accel, offset)
        if accel.matrix == Correction().matrix:
            raise PoorCoverage("its scale is measured against the accelerometer: calibrate that too")
        return gyro.calibrate_gyro(gyro.turns_between(imu, poses_s, accel), offset)

    if scaled := outcome.attempt("gyro", fit_scale):
        outcome.keep("gyro", matrix=scaled.matrix)
