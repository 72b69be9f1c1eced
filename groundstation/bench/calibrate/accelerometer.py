"""Offset, scale and misalignment from still poses, in each of which the size of gravity is the same."""

import numpy as np

from firmware_bridge.calibration import Correction
from groundstation.bench.calibrate.ellipsoid import UNKNOWNS, coverage, fit_ellipsoid, fit_sphere
from groundstation.bench.calibrate.fit import Fit, PoorCoverage, correction, rms
from groundstation.bench.faces import DOWN, Face, face_of, spoken
from groundstation.bench.stillness import angle_rad, unit

FREE_POSES = UNKNOWNS + 3  # with none to spare, the residual would say nothing
_ENOUGH_COVERAGE = 0.1  # less than a magnetometer needs, as a pose's mean is far more exact than a sample
_WORST_ERROR = 0.01  # of gravity: the residual, magnified by whatever the coverage lacks
_SQUARE_RAD = np.radians(6)  # further from its face, a pose would spoil the scale by 0.5 %


def calibrate_accelerometer(forces: np.ndarray, gravity_m_s2: float) -> Fit:
    """From the mean reading in each pose, in any unit."""
    if free_poses_suffice(forces):
        return _from_free_poses(forces, gravity_m_s2)
    faces = nearest_faces(forces)
    if missing := ", ".join(spoken(face) for face in DOWN if face not in faces):
        advice = f"add {missing}, or {FREE_POSES} poses all round"
        raise PoorCoverage(f"{len(forces)} still poses are too few or too alike: {advice}")
    return _from_six_faces(np.array([faces[face] for face in DOWN]), gravity_m_s2)


def _from_free_poses(forces: np.ndarray, gravity_m_s2: float) -> Fit:
    offset, matrix = fit_ellipsoid(forces)
    found = correction(offset, gravity_m_s2 * matrix)
    before, after = (rms(np.linalg.norm(each, axis=1) - gravity_m_s2) for each in (forces, found.apply(forces)))
    if after >= _WORST_ERROR * gravity_m_s2 * coverage(found.apply(forces), centred=True):
        raise PoorCoverage(f"the poses disagree by {after:.2g} m/s²: lay the board on something firm, all ways round")
    return Fit(found, f"{len(forces)} free poses", after, before, "m/s²")


def _from_six_faces(forces: np.ndarray, gravity_m_s2: float) -> Fit:
    """Six sizes can always be met exactly, so the residual is that of the whole vectors."""
    found, true = fit_six_faces(forces, gravity_m_s2), -gravity_m_s2 * np.array(list(DOWN.values()))
    if max(misalignment_rad(found), *angle_rad(found.apply(forces), true)) > _SQUARE_RAD:
        raise PoorCoverage(f"the six poses were not square: lay it flat on each face, or make {FREE_POSES} all round")
    return Fit(found, "six faces", rms(found.apply(forces) - true), rms(forces - true), "m/s²")


def free_poses_suffice(forces: np.ndarray) -> bool:
    return len(forces) >= FREE_POSES and coverage(forces) >= _ENOUGH_COVERAGE


def nearest_faces(forces: np.ndarray) -> dict[Face, np.ndarray]:
    """For each face that was shown, the reading of the pose that was squarest on it."""
    # Unsigned counts are far from zero, so once the poses outline the sphere its centre serves as the origin.
    outlined = len(forces) >= len(DOWN) and np.ptp(forces, axis=0).min() > 0.75 * np.ptp(forces, axis=0).max()
    directions = unit(forces - fit_sphere(forces)[0] if outlined else forces)
    squarest_last = np.argsort(np.abs(directions).max(axis=1, initial=0))
    return {face: forces[index] for index in squarest_last if (face := face_of(directions[index]))}


def fit_six_faces(forces: np.ndarray, gravity_m_s2: float) -> Correction:
    """From a reading for each face, in the order of `DOWN`."""
    matrix = np.linalg.inv((forces[1::2] - forces[::2]).T / (2 * gravity_m_s2))
    # From the sizes, not the mean of the readings, which a table that is not level would shift.
    return correction(np.linalg.solve(matrix, fit_sphere(forces @ matrix.T)[0]), matrix)


def sensitivities(found: Correction) -> np.ndarray:
    """What each axis reads for one true unit along it."""
    return np.linalg.norm(np.linalg.inv(found.matrix), axis=1)


def misalignment_rad(found: Correction) -> float:
    axes = np.linalg.inv(found.matrix)
    return float(np.abs(angle_rad(axes, np.roll(axes, 1, axis=0)) - np.pi / 2).max())
