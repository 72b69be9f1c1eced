"""A multicopter's thrust: lost on one arm, too little in all, cut off, or unevenly shared.

Logs hold what each motor was asked for, not what it gave. So a motor that fails runs *high*: the controller asks it
for ever more, and throttles the opposite one to keep the vehicle level.
"""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.finding import Finding, Severity
from groundstation.findings.flight import Flight
from groundstation.findings.motors import RANGE_US, STOPPED_US
from groundstation.findings.series import at, between, episodes, mean_around, median, onset_s, peak

_SPLIT = 0.5  # of the outputs' range, between the highest and the lowest; manoeuvres reach it only for an instant
_SPLIT_S = 0.5
_SURVIVED_S = 3.0  # a split this long is no manoeuvre, even if the vehicle stays upright
_FULL = 0.88  # autopilots keep the top of the range back
_UNEVEN, _VERY_UNEVEN = 0.15, 0.3
_DROP_M, _FALL_M_S = 3.0, 4.0
_SWINGING = "The outputs swing between their limits, each in turn: a propeller, an arm or a motor has failed."


def thrust_loss(flight: Flight) -> Iterator[Finding]:
    motors = flight.motors
    if not flight.is_multicopter or len(motors.numbers) < 3:
        return
    t_s, flying = motors.t_s, flight.flying(motors.t_s)
    shares = mean_around(t_s, t_s, motors.shares, 0.25)
    spread = np.ptp(shares, axis=1)
    calm = spread < (median(spread[flying]) + _SPLIT) / 2
    for episode in episodes(t_s, flying & (spread > _SPLIT), _SPLIT_S, bridge_s=3.0):
        falls = peak(-between(flight.t_s, flight.climb_m_s, episode.start_s, episode.end_s + 2.0)) > _FALL_M_S
        lasts = np.mean(spread[episode.rows] > _SPLIT) * episode.duration_s > _SURVIVED_S
        opening = shares[episode.rows][t_s[episode.rows] <= episode.start_s + _SURVIVED_S]
        one_sided = np.ptp(opening.mean(axis=0)) > 0.8 * _SPLIT
        # An aerobatic pilot splits the outputs too, each way in turn; and so does a controller that fights the ground.
        unasked = flight.stabilised(t_s[episode.rows]).all() or (one_sided and lasts)
        if (falls or lasts) and unasked and flight.above_ground_m(episode.start_s) > 1.0:
            message, evidence = _weak_motor(motors.numbers, opening) if one_sided else (_SWINGING, {})
            span_s = onset_s(t_s, calm, episode, back_s=2.0), episode.start_s + _SPLIT_S
            yield Finding(*span_s, "thrust_loss", "critical" if falls else "warning", message, episode.end_s, evidence)


def _weak_motor(numbers: np.ndarray, shares: np.ndarray) -> tuple[str, dict[str, float]]:
    high, low = shares.mean(axis=0).argmax(), shares.mean(axis=0).argmin()
    high_us, low_us = STOPPED_US + RANGE_US * shares[:, high].max(), STOPPED_US + RANGE_US * shares[:, low].min()
    message = (
        f"Output {numbers[high]} runs high ({high_us:.0f} µs) as output {numbers[low]} drops ({low_us:.0f} µs): "
        f"the motor or propeller on output {numbers[high]} is not giving its thrust."
    )
    return message, {"high_output": numbers[high], "high_us": high_us, "low_output": numbers[low], "low_us": low_us}


def thrust_exhausted(flight: Flight) -> Iterator[Finding]:
    t_s = flight.motors.t_s
    sink_m_s = -at(t_s, flight.t_s, flight.climb_m_s)
    exhausted = flight.is_multicopter & flight.flying(t_s) & (flight.motors.mean > _FULL) & (sink_m_s > 0.5)
    for episode in episodes(t_s, exhausted, least_s=2.0):
        most_m_s = peak(sink_m_s[episode.rows])
        message = (
            f"All motors are at full power, yet the vehicle sinks at up to {most_m_s:.1f} m/s: "
            "it is too heavy, or the battery is spent."
        )
        span_s = episode.start_s, episode.start_s + 2.0
        yield Finding(*span_s, "thrust_loss", "critical", message, episode.end_s, {"sink_m_s": most_m_s})


def motor_cut(flight: Flight) -> Iterator[Finding]:
    """The motors stop, the vehicle drops, and they do not start again before it is down."""
    motors = flight.motors
    if not flight.is_multicopter or not len(motors.t_s):
        return
    stopped = motors.shares.max(axis=1) < 0.4 * motors.hover
    for episode in episodes(motors.t_s, stopped, least_s=0.8, bridge_s=0.0):
        start_s = episode.start_s
        heights_m = between(flight.t_s, flight.height_m, start_s, min(episode.end_s, start_s + 30.0))
        drop_m = peak(heights_m[:1] - heights_m)
        falls = drop_m > _DROP_M and peak(-between(flight.t_s, flight.climb_m_s, start_s, start_s + 3.0)) > _FALL_M_S
        caught = episode.rows.stop < len(motors.t_s) and flight.above_ground_m(episode.end_s) > _DROP_M
        if falls and not caught and episode.rows.start and flight.flying(start_s, margin_s=1.0):
            message = f"All motors are cut in the air, and the vehicle drops {drop_m:.0f} m.{_said_at(flight, start_s)}"
            yield Finding(start_s, start_s + 1.0, "motor_cut", "critical", message, None, {"drop_m": drop_m})


def _said_at(flight: Flight, t_s: float) -> str:
    for note in flight.notes("message", "disarmed"):
        if abs(note.t_s - t_s) < 1.0:
            return f" The autopilot says “{note.text.strip()}”." if note.text else " It is disarmed."
    return ""


def motor_imbalance(flight: Flight) -> Iterator[Finding]:
    motors = flight.motors
    steady = flight.flying(motors.t_s) & motors.lifting(motors.t_s)
    if not flight.is_multicopter or len(motors.numbers) < 3 or not steady.any():
        return
    start_s, end_s = motors.t_s[steady][[0, -1]]
    usual = np.median(motors.shares[steady], axis=0)
    if np.ptp(usual) > _UNEVEN and end_s - start_s > 10.0:
        high, low, apart_us = motors.numbers[usual.argmax()], motors.numbers[usual.argmin()], RANGE_US * np.ptp(usual)
        message = (
            f"Output {high} runs {apart_us:.0f} µs above output {low} through the flight: "
            "look for a twisted arm, a weak motor or a load off centre."
        )
        severity: Severity = "warning" if np.ptp(usual) > _VERY_UNEVEN else "info"
        yield Finding(start_s, end_s, "motor_imbalance", severity, message, end_s, {"difference_us": apart_us})
