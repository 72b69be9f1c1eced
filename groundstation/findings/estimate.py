"""Where the autopilot's estimate parts from ours, and where it jumps. Spans that we cannot judge are passed over."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.comparison import Comparison, compare
from groundstation.findings.finding import Finding, Severity
from groundstation.findings.flight import Flight
from groundstation.findings.series import Span, episodes, median, onset_s, peak, usual_step_s, within
from groundstation.findings.witnesses import witnesses

# In degrees and metres. Two sound estimates of one flight stay well inside the first; the second upsets a controller.
_APART = {"tilt": 6.0, "heading": 25.0, "position": 10.0, "height": 6.0}
_JUMP = {"tilt": 5.0, "heading": 15.0, "position": 3.0, "height": 2.0}
_DANGEROUS = 4.0  # times the limit
_SIGMAS = 4.0
_LEAST_S = 2.0
_SETTLES_S = 2.0  # autopilots reset their heading and their home on arming


def estimate_faults(flight: Flight) -> Iterator[Finding]:
    for comparison in compare(flight):
        yield from _divergences(flight, comparison)
        yield from _jumps(flight, comparison)


def comes_near_a_fault(flight: Flight, ignored: list[Span]) -> bool:
    """Whether the estimates come halfway to a finding, judgeable or not, while armed and outside the given spans."""
    for each in compare(flight):
        watched = flight.armed(each.t_s) & flight.armed(each.t_s - _SETTLES_S) & ~within(each.t_s, ignored)
        apart = watched & (each.size > _APART[each.quantity] / 2 + each.slack)
        jumps = watched & (each.step > _JUMP[each.quantity] / 2 + each.slack) & (each.own_step > each.step / 2)
        if jumps.any() or any(episodes(each.t_s, apart, _LEAST_S, bridge_s=5.0)):
            return True
    return False


def _divergences(flight: Flight, each: Comparison) -> Iterator[Finding]:
    t_s, size = each.t_s, each.size
    limit = np.maximum(_APART[each.quantity], _SIGMAS * each.sigma) + each.slack
    for episode in episodes(t_s, each.judgeable & flight.armed(t_s) & (size > limit), _LEAST_S, bridge_s=5.0):
        judged = each.judgeable[episode.rows]
        most, sigma = peak(size[episode.rows][judged]), median(each.sigma[episode.rows][judged])
        sides = witnesses(flight, each, episode)
        severity: Severity = "critical" if np.any(judged & (size > _DANGEROUS * limit)[episode.rows]) else "warning"
        if len(sides) > 1 and set(sides.values()) == {"the autopilot's"}:
            severity = "info"  # two independent sensors outvote us
        evidence = {_evidence_name("difference", each): most}
        message = f"The autopilot's {each.quantity} parts from ours for {episode.duration_s:.0f} s, "
        message += f"by up to {most:.0f}{each.unit}"
        if sigma > 0:
            evidence[_evidence_name("sigma", each)] = sigma
            message += f" (our sigma is {sigma:.1f}{each.unit})"
        message += "".join(f"; {sensor} sides with {side}" for sensor, side in sides.items()) + "."
        start_s = onset_s(t_s, ~each.judgeable | ~(size > limit / 2), episode, back_s=10.0)
        kind = f"{each.quantity}_divergence"
        yield Finding(start_s, episode.start_s + _LEAST_S, kind, severity, message, episode.end_s, evidence)


def _jumps(flight: Flight, each: Comparison) -> Iterator[Finding]:
    """A step in the difference, which the autopilot's estimate made and ours did not."""
    t_s, step = each.t_s, each.step
    unbroken = np.diff(t_s, prepend=np.nan) < max(3 * usual_step_s(t_s), 0.3)
    judged = each.judgeable & np.roll(each.judgeable, 1) & unbroken & flight.armed(t_s) & flight.armed(t_s - _SETTLES_S)
    slack = np.abs(np.diff(each.slack, prepend=np.nan)) if each.quantity == "height" else each.slack
    drift = np.fmin(np.roll(step, 2), np.roll(step, -2))  # an estimate that runs away steps as far in every sample
    drift = np.nan_to_num(np.where(np.arange(len(step)) < len(step) - 2, drift, np.roll(step, 2)))
    jumped = judged & (step > _JUMP[each.quantity] + slack + 2 * drift) & (each.own_step > step / 2)
    for episode in episodes(t_s, jumped):
        row = episode.rows.start + int(np.nanargmax(np.where(jumped, step, 0)[episode.rows]))
        if each.reset[row] > 0:
            counter = "it announces a reset"
        else:
            counter = "its reset counter does not move" if each.reset[row] == 0 else "the log has no reset counter"
        severity: Severity = "warning" if flight.flying(episode.start_s) else "info"
        message = f"The autopilot's {each.quantity} jumps by {step[row]:.0f}{each.unit} with no such motion; {counter}."
        evidence = {_evidence_name("step", each): float(step[row]), "announced": float(each.reset[row] > 0)}
        yield Finding(episode.start_s, episode.start_s, f"{each.quantity}_jump", severity, message, None, evidence)


def _evidence_name(figure: str, comparison: Comparison) -> str:
    return f"{figure}_{'deg' if comparison.unit == '°' else 'm'}"
