"""The smoother: every row from all the data, over the whole state of the navigation filter and the vertical filters.

It runs the very same loop as live. The covariances of a long log would not fit in memory, so the forward run keeps
only a checkpoint every few seconds; going back, each block is run again, with its steps taped, and swept.

A sweep is linear, and cannot mend a start whose heading was simply unknown. So a first run finds the initial state,
and the run that is smoothed starts from that.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from firmware_bridge.compiled import lean_kernel, subkernel
from firmware_bridge.samples import Sensors
from groundstation.navigation import readout, states
from groundstation.navigation.events import Event, Source
from groundstation.navigation.navigator import Navigator, blocks
from groundstation.navigation.rotation import (
    Quaternion,
    conjugate,
    multiply,
    quaternion_from_rotation_vector,
)
from groundstation.navigation.smoothing import smooth_from
from groundstation.navigation.solution import Solution
from groundstation.navigation.state import NAVIGATOR
from groundstation.navigation.vectors import Vector, add_scaled, load_at
from groundstation.navigation.vertical import filter as vertical

_BLOCK_S = 8.0
_MOST_STEPS = int(_BLOCK_S / 0.013) + 20  # the shortest filter step is two thirds of the usual one
_START_S = 60.0  # how much of the log says something about its first state
_EARLY_FIX_S = 10.0  # a first fix this soon is carried back to the start

Run = list[tuple[Navigator, Sensors]]  # each block, with the navigator as it was before it


def smoothed(navigator: Navigator, sensors: Sensors, progress: Callable[[float], None], sigmas: bool) -> Solution:
    """Smooth all of `sensors`, given a navigator that has seen nothing yet.

    Without `sigmas`, those of the forward run stand: they are larger than need be, and most of the work is spared.
    """
    todo = blocks(sensors, _BLOCK_S)
    if navigator.settings.aiding != "none":  # a free run learns nothing to seed with
        _seed(navigator, todo)
    navigator.state["core"]["tuning"]["smoothing"] = True
    run, _ = _forward(navigator, todo)
    pieces, before_datum = [], []
    for piece, tape in _backward(run, sigmas):
        pieces.append(piece)
        before_datum.append(int(np.count_nonzero(~tape["channel"]["has_datum"])))
        progress(len(pieces) / len(run))
    solution = Solution.concatenate(pieces[::-1])
    _carry_datum_back(solution.statuses, sum(before_datum))
    return solution


def _forward(navigator: Navigator, todo: list[Sensors]) -> tuple[Run, np.ndarray]:
    run, events = [], []
    for block in todo:
        run.append((navigator.copy(), block))
        events.append(navigator.push(block).events)
    return run, np.concatenate(events)


def _backward(run: Run, sigmas: bool) -> Iterator[tuple[Solution, np.ndarray]]:
    """Each block's smoothed rows and states, from the last block to the first. The tape is overwritten by the next."""
    room = np.zeros(_MOST_STEPS, NAVIGATOR)
    ends: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # each filter's smoothed shift and covariance, from later on
    for navigator, block in reversed(run):
        piece = navigator.push(block, room)
        tape = room[: len(piece.statuses)]
        for which, kalman in enumerate([*tape["channel"]["filters"].T, tape["core"]["kalman"]]):
            shift, covariance = ends.get(which) or (np.zeros_like(kalman["estimate"][-1]), kalman["covariance"][-1])
            shifts, covariances = smooth_from(kalman, shift, covariance if sigmas else None)
            if sigmas:
                kalman["covariance"] = covariances
            ends[which] = shifts[0], kalman["covariance"][0].copy()
            kalman["estimate"] += shifts
            kalman["correction"] = shifts
        _mend(piece.rows, piece.statuses, tape)
        yield piece, tape


@subkernel
def _turn(error_rad: Vector) -> Quaternion:
    """An attitude error as the filter means it: tilt first, and then yaw, which may be large."""
    tilt = quaternion_from_rotation_vector((error_rad[0], error_rad[1], 0.0))
    return multiply(quaternion_from_rotation_vector((0.0, 0.0, error_rad[2])), tilt)


@lean_kernel
def _mend(rows: np.ndarray, statuses: np.ndarray, tape: np.ndarray) -> None:
    """Apply each step's smoothed shifts, which the tape holds as its corrections, to the rows that follow the step."""
    for step in range(len(tape)):
        t_s = statuses[step].t_s
        readout.write_status(tape[step], statuses[step])
        statuses[step].t_s = t_s
    for index in range(len(rows)):
        row = rows[index]
        nav = tape[row.status]
        shift, since_s = nav.core.kalman.correction, row.t_s - statuses[row.status].t_s
        turn = _turn(load_at(shift, states.ATTITUDE))
        row.qw, row.qx, row.qy, row.qz = multiply(turn, (row.qw, row.qx, row.qy, row.qz))
        delay_s = nav.core.kalman.estimate[states.GNSS_POSITION_DELAY]
        was_late_s = readout.imu_lateness_s(delay_s - shift[states.GNSS_POSITION_DELAY])
        moved = add_scaled(load_at(shift, states.POSITION), (row.vn_m_s, row.ve_m_s, 0.0), -was_late_s)
        row.vn_m_s += shift[states.VELOCITY]
        row.ve_m_s += shift[states.VELOCITY + 1]
        moved = add_scaled(moved, (row.vn_m_s, row.ve_m_s, 0.0), readout.imu_lateness_s(delay_s))
        moved = add_scaled(moved, load_at(shift, states.VELOCITY), since_s)
        row.lat_deg += math.degrees(moved[0] * nav.core.ins.lat_rad_per_m)
        row.lon_deg += math.degrees(moved[1] * nav.core.ins.lon_rad_per_m)
        shift = nav.channel.filters[nav.core.tuning.vertical_filter].correction
        row.height_m += shift[vertical.HEIGHT] + shift[vertical.CLIMB] * since_s
        row.vd_m_s -= shift[vertical.CLIMB]


def _carry_datum_back(statuses: np.ndarray, first: int) -> None:
    """Before the first fix, altitude is height plus the datum that the fix will give."""
    if first < len(statuses):
        statuses["datum_m"][:first] = statuses["datum_m"][first]
        known = statuses[first]
        drift_m2 = np.abs(known["sigma_height_m"] ** 2 - statuses["sigma_height_m"][:first] ** 2)
        statuses["sigma_alt_m"][:first] = np.sqrt(known["sigma_alt_m"] ** 2 + drift_m2)


def _seed(navigator: Navigator, todo: list[Sensors]) -> None:
    """Give a fresh navigator the first state that a trial run over the same blocks finds."""
    trial = navigator.copy()
    run, events = _forward(trial, todo)
    *_, (_, tape) = _backward(run[: int(_START_S / _BLOCK_S) + 1], sigmas=False)
    started = tape[tape["started"]].view(np.recarray)
    if not len(started) or started[0].alignment.failures:
        return
    first, nav = started[0], navigator.state.view(np.recarray)[0]
    x = first.core.kalman.estimate

    turns = _heading_turns(events, first.core.t_s)
    q = multiply(_turn(load_at(x, states.ATTITUDE)), tuple(first.core.ins.quaternion))
    q = multiply(quaternion_from_rotation_vector((0.0, 0.0, turns["size"].sum())), q)
    nav.core.ins.attitude.quaternion = multiply(q, conjugate(tuple(first.alignment.start_from_body)))
    # Of the sensors' errors only the one that can be large: a seed is evidence that the second run counts again.
    nav.core.kalman.estimate[states.GYRO_BIAS : states.GYRO_SCALE] = load_at(x, states.GYRO_BIAS)
    nav.core.heading_known, nav.alignment.done = len(turns) > 0, True
    if np.any(turns["event"] == Event.HEADING_WRONG):
        nav.compass.noise_ut2 = trial.state["compass"]["noise_ut2"][0]

    cores = [each.state.view(np.recarray)[0].core for each in [*(before for before, _ in run), trial]]
    located = [core for core in cores if core.placed]
    if located:
        nav.core.declination_rad = located[0].declination_rad
        if events["t_s"][events["event"] == Event.FIRST_FIX][0] - first.core.t_s < _EARLY_FIX_S:
            nav.core.ins.lat_rad, nav.core.ins.lon_rad = located[0].ins.lat_rad, located[0].ins.lon_rad
            nav.core.located = nav.core.placed = True


def _heading_turns(events: np.ndarray, start_s: float) -> np.ndarray:
    """The resets that say how far off the first heading was: those before the gyro first lost track."""
    lost = np.isin(events["event"], [Event.ATTITUDE_RESET, Event.IMU_SLOW, Event.IMU_CLIPPING])
    early = events[np.cumsum(lost) == 0]
    reset = early["source"] == Source.GNSS_VELOCITY  # a correction bit by bit is one that the sweep carries back
    soon = early["t_s"] < start_s + 2 * _START_S
    return early[(early["event"] == Event.HEADING_SET) | ((early["event"] == Event.HEADING_WRONG) & soon & reset)]
