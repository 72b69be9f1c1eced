"""The gyro's scale and axes, from turns between still poses: its integral must carry gravity from one to the next."""

from collections.abc import Callable, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from firmware_bridge.axes import axis_letters
from firmware_bridge.calibration import Correction
from firmware_bridge.compiled import lean_kernel
from groundstation.bench.calibrate.fit import Fit, PoorCoverage, correction, rms
from groundstation.bench.measurements.evidence import within
from groundstation.bench.stillness import unit
from groundstation.navigation import rotation, vectors

_LONGEST_GAP_S = 0.15
_SEEN_RAD = 0.5  # a unit error in an unknown must move gravity by this much, or the turns do not show it
_TURNS_FOR_MISALIGNMENT = 9  # each gives two equations for the nine unknowns
_WORST_RESIDUAL_RAD = np.radians(2)


class Turn(NamedTuple):
    increments: np.ndarray  # the reading less its offset, times each time step
    ups: np.ndarray  # the accelerometer's direction meanwhile, which the hand disturbs
    up_before: np.ndarray
    up_after: np.ndarray


class Solved(NamedTuple):
    matrix: np.ndarray
    errors_rad: np.ndarray  # of each turn


def turns_between(imu: np.ndarray, poses_s: Sequence[tuple[float, float]], accel: Correction) -> list[Turn]:
    """The turn from each pose to the next, unless samples are missing from it."""
    turns = []
    for before_s, after_s in pairwise(poses_s):
        before, after = within(imu, *before_s), within(imu, *after_s)
        moving = within(imu, before_s[1], after_s[0])
        steps_s = np.diff(moving["t_s"])
        if not len(steps_s) or steps_s.max() > max(_LONGEST_GAP_S, 1.5 * np.median(steps_s)):
            continue
        rate = moving["gyro_rad_s"] - (before["gyro_rad_s"].mean(axis=0) + after["gyro_rad_s"].mean(axis=0)) / 2
        ends = unit(accel.apply(np.array([still["accel_m_s2"].mean(axis=0) for still in (before, after)])))
        increments = (rate[1:] + rate[:-1]) / 2 * steps_s[:, None]
        turns.append(Turn(increments, unit(accel.apply(moving["accel_m_s2"][1:])), *ends))
    return turns


def calibrate_offset(levels_by_pose: list[np.ndarray]) -> Fit:
    if not levels_by_pose:
        raise PoorCoverage("the board never lay still: put it down for a few seconds")
    levels = np.vstack(levels_by_pose)
    offset = levels.mean(axis=0)
    method = f"{len(levels_by_pose)} still poses"
    return Fit(correction(offset, np.eye(3)), method, rms(levels - offset), rms(levels), "rad/s")


def calibrate_gyro(turns: list[Turn], offset: np.ndarray) -> Fit:
    solved, caveats = fit_axes(turns), []
    if solved is None:
        raise PoorCoverage("the turns between poses leave an axis out: turn the board about each while it lies level")
    if (letters := axis_letters(solved.matrix)) != "frd":
        caveats.append(f"its axes point `{letters}` beside the accelerometer's `frd`, and the file turns them to match")
    full = None
    if len(turns) >= _TURNS_FOR_MISALIGNMENT:
        full = _refine(turns, lambda change: (np.eye(3) + change.reshape(3, 3)) @ solved.matrix, 9)
    if full is None:
        caveats.append("the turns show the scale but not the misalignment: for that, make a dozen varied poses")
    matrix, errors_rad = full or solved
    if rms(errors_rad) > _WORST_RESIDUAL_RAD:
        raise PoorCoverage(
            f"the turns disagree with the accelerometer by {np.degrees(rms(errors_rad)):.0f}°: turn more slowly and "
            "record the turns whole, or use --full-turns"
        )
    before_rad = np.linalg.norm(_misses(turns, np.eye(3)), axis=1)
    after_deg, before_deg = np.degrees([rms(errors_rad), rms(before_rad)]).tolist()
    return Fit(correction(offset, matrix), f"{len(turns)} turns between poses", after_deg, before_deg, "°", caveats)


def calibrate_gyro_by_full_turns(
    imu: np.ndarray, poses_s: Sequence[tuple[float, float]], accel: Correction, offset: np.ndarray
) -> Fit:
    """From one turn of exactly 360° about each axis while it stands upright, as against a straight edge."""
    best: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for pose_s, end_s in zip(poses_s, [*(start_s for start_s, _ in poses_s[1:]), np.inf], strict=True):
        moving = within(imu, pose_s[1], end_s)
        total = np.trapezoid(moving["gyro_rad_s"] - offset, moving["t_s"], axis=0)
        up = unit(accel.apply(within(imu, *pose_s)["accel_m_s2"]).mean(axis=0))
        axis = int(np.abs(up).argmax())
        if abs(unit(total) @ up) > 0.95 and (axis not in best or abs(total[axis]) > abs(best[axis][0][axis])):
            best[axis] = total, 2 * np.pi * up * np.sign(total @ up)
    sizes = {axis: np.linalg.norm(total) for axis, (total, _) in best.items()}
    if missing := ["xyz"[axis] for axis in range(3) if sizes.get(axis, 0) <= 0.8 * max(sizes.values(), default=0)]:
        raise PoorCoverage(
            f"there is no full turn about {', '.join(missing)}: stand each axis upright and turn it once"
        )
    measured, true = np.array([best[axis] for axis in range(3)]).transpose(1, 2, 0)
    before_deg = float(np.degrees(rms(np.linalg.norm(measured - true, axis=0))))
    caveat = "three turns fix the nine unknowns exactly, so there is no residual: each degree off 360 costs 0.3 %"
    return Fit(
        correction(offset, true @ np.linalg.inv(measured)), "three full turns", np.nan, before_deg, "°", [caveat]
    )


def dead_axes(turns: list[Turn]) -> str:
    """The axes of a gyro in rad/s that saw next to nothing, although the board was turned about all three."""
    hinges = np.reshape([np.cross(turn.up_before, turn.up_after) for turn in turns], (-1, 3))
    if np.abs(hinges).max(axis=0, initial=0).min() < _SEEN_RAD:
        return ""
    furthest_rad = np.max([np.abs(turn.increments.sum(axis=0)) for turn in turns], axis=0)
    return "".join(axis for axis, angle_rad in zip("xyz", furthest_rad, strict=True) if angle_rad < _SEEN_RAD / 3)


def fit_axes(turns: list[Turn]) -> Solved | None:
    """Which way each gyro axis points, and its scale, whatever its unit. None if the turns do not show all three."""
    if len(turns) < 3:
        return None
    # Gravity moves by up × rotation, which is linear in the matrix if the accelerometer is believed during the turn.
    effects = np.vstack(
        [np.cross((turn.increments.T @ turn.ups)[:, None], np.eye(3)).reshape(9, 3).T for turn in turns]
    )
    moved = np.concatenate([turn.up_after - turn.up_before for turn in turns])
    guesses = []
    for body_axes in permutations(range(3)):
        columns = effects[:, 3 * np.arange(3) + body_axes]
        scales = np.linalg.lstsq(columns, moved)[0]
        matrix = np.zeros((3, 3))
        matrix[body_axes, range(3)] = scales
        guesses.append((rms(columns @ scales - moved), matrix))
    guess = min(guesses, key=lambda each: each[0])[1]
    return _refine(turns, lambda change: guess * (1 + change), 3)


def _refine(turns: list[Turn], matrix_of: Callable[[np.ndarray], np.ndarray], unknowns: int) -> Solved | None:
    found = least_squares(lambda change: _misses(turns, matrix_of(change)).ravel(), np.zeros(unknowns), max_nfev=50)
    if np.linalg.svd(found.jac, compute_uv=False)[-1] < _SEEN_RAD:
        return None
    return Solved(matrix_of(found.x), np.linalg.norm(found.fun.reshape(-1, 3), axis=1))


def _misses(turns: list[Turn], matrix: np.ndarray) -> np.ndarray:
    carried = [_carry(turn.up_before, turn.increments @ matrix.T) for turn in turns]
    return np.subtract(carried, [turn.up_after for turn in turns])


@lean_kernel
def _carry(fixed: np.ndarray, increments_rad: np.ndarray) -> tuple[float, float, float]:
    """A vector that is fixed in space, as the body sees it after turning by each increment."""
    turned = rotation.IDENTITY
    for index in range(len(increments_rad)):
        step = rotation.quaternion_from_rotation_vector(vectors.load(increments_rad[index]))
        turned = rotation.multiply(turned, step)
    return vectors.transpose_times(rotation.matrix_from_quaternion(turned), vectors.load(fixed))
