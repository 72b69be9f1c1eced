"""The accelerometer on six faces, and the gyro against it in the turns between them."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.axes import axis_letters
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.faces import DOWN
from groundstation.bench.measurements.evidence import (
    Evidence,
    Pose,
    Quantity,
    Reading,
    per_axis,
    reading,
    within,
)
from groundstation.bench.stillness import ACCEL, channels, whole_samples

QUANTITIES = {
    "accel_axes": Quantity("", "axes that are swapped or mirrored", step="pose"),
    "accel_offset": Quantity("mg", "reading at zero g", step="pose", per_axis=True),
    "accel_scale": Quantity("%", "error of the sensitivity", step="pose", per_axis=True),
    "accel_misalignment": Quantity("°", "largest error of the right angle between two axes", step="pose"),
    "gyro_axes": Quantity("", "axes that are swapped or mirrored", step="pose"),
    "gyro_scale": Quantity("%", "error of the sensitivity", step="pose", per_axis=True),
    "gyro_against_accel": Quantity("°", "largest error in a turn, once scale and axes are allowed for", step="pose"),
}


def measure(evidence: Evidence) -> Iterator[Reading]:
    if len(evidence.poses) < len(DOWN):
        return
    seen = {pose.wanted: DOWN[pose.seen] for pose in evidence.poses}
    if np.any(np.reshape([seen[face] for face in DOWN], (3, 2, 3)).sum(axis=1)):
        note = "opposite faces did not read opposite: the poses were not made in the order asked; test it again"
        yield from (reading(quantity, None, note=note) for quantity in QUANTITIES)
        return
    for sensor, imu in evidence.instances("imu", evidence.span_s):
        yield from _measure_imu(whole_samples(imu), evidence.poses, evidence.gravity_m_s2, sensor)


def _measure_imu(imu: np.ndarray, poses: list[Pose], gravity_m_s2: float, sensor: str) -> Iterator[Reading]:
    # Late, as a plan without poses needs neither scipy nor numba.
    from groundstation.bench.calibrate.accelerometer import fit_six_faces, misalignment_rad, sensitivities
    from groundstation.bench.calibrate.gyro import dead_axes, fit_axes, turns_between

    held = {pose.wanted: within(imu, pose.start_s, pose.end_s) for pose in poses}
    means = np.array([channels(held[face]).mean(axis=0) if len(held[face]) else np.zeros(6) for face in DOWN])
    if np.linalg.matrix_rank(means[::2, ACCEL] - means[1::2, ACCEL], tol=1.0) < 3:
        yield reading("accel_axes", 3, sensor=sensor, note="an axis did not follow the poses")
        return
    accel = fit_six_faces(means[:, ACCEL], gravity_m_s2)
    yield _axes("accel_axes", np.array(accel.matrix), sensor)
    yield from per_axis("accel_offset", np.array(accel.offset) * 1000 / STANDARD_GRAVITY_M_S2, sensor=sensor)
    yield from per_axis("accel_scale", 100 * (sensitivities(accel) - 1), sensor=sensor)
    yield reading("accel_misalignment", np.degrees(misalignment_rad(accel)), sensor=sensor)

    turns = turns_between(imu, [(pose.start_s, pose.end_s) for pose in poses], accel)
    if dead := dead_axes(turns):
        yield from (reading("gyro_scale", -100, axis=axis, sensor=sensor, note="it saw no turn") for axis in dead)
        return
    if (gyro := fit_axes(turns)) is None:
        note = "the turns between the poses had gaps, or left an axis out: turn the board the short way"
        yield from (reading(name, None, sensor=sensor, note=note) for name in QUANTITIES if name.startswith("gyro"))
        return
    yield _axes("gyro_axes", gyro.matrix, sensor)
    yield from per_axis("gyro_scale", 100 * (1 / np.linalg.norm(gyro.matrix, axis=0) - 1), sensor=sensor)
    yield reading("gyro_against_accel", np.degrees(gyro.errors_rad.max()), sensor=sensor)


def _axes(quantity: str, body_from_sensor: np.ndarray, sensor: str) -> Reading:
    letters = axis_letters(body_from_sensor)
    wrong = sum(found != right for found, right in zip(letters, "frd", strict=True))
    how = "mirrored" if np.linalg.det(body_from_sensor) < 0 else "turned"
    note = f"{how}: x, y and z point `{letters}`, not `frd`; if by design, say so with `axes` in the board file"
    return reading(quantity, wrong, sensor=sensor, note=note if wrong else "")
