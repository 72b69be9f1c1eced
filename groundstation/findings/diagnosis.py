"""All that went wrong in a whole log: the table of detectors, and what is done with their findings."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from firmware_bridge.recording import Recording
from groundstation.findings import (
    compass,
    control,
    crash,
    estimate,
    gnss_quality,
    ground_effect,
    imus,
    notes,
    power,
    thrust,
    vibration,
)
from groundstation.findings.causes import with_causes
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.sensors import sensor_findings
from groundstation.findings.series import Span, within
from groundstation.navigation.solution import Solution

Detector = Callable[[Flight], Iterable[Finding]]

# Of findings that begin together, those from a detector higher in this table are told first: causes before effects.
DETECTORS: tuple[Detector, ...] = (
    notes.bad_parameter,
    notes.clock_reset,
    notes.data_lost,
    power.power_loss,
    thrust.motor_cut,
    thrust.thrust_loss,
    thrust.thrust_exhausted,
    thrust.motor_imbalance,
    vibration.vibration,
    vibration.counted_clipping,
    imus.imu_disagreement,
    compass.compass_interference,
    ground_effect.ground_effect,
    gnss_quality.gnss_degraded,
    estimate.estimate_faults,
    control.attitude_not_followed,
    crash.fall,
    crash.crash,
    power.log_ends_in_flight,
    notes.autopilot_alarm,
)

_UPSETS = ("power_loss", "motor_cut", "thrust_loss", "attitude_not_followed", "fall")
_SILENCES = ("gnss_outage", "sensor_silent")
_LASTING = (*_SILENCES, "stuck_sensor", "mag_disturbance")
_ENDINGS = ("crash", "log_ends_in_flight")


def diagnose(recording: Recording, solution: Solution) -> list[Finding]:
    """Every finding in order of time, each episode on its own; `story.merge_repeats` shortens them for reading.

    The autopilot is judged by `solution`, which is best a smoothed one.
    """
    flight = Flight(recording, solution)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):  # NaN stands for "not known" throughout
        found = [finding for detector in DETECTORS for finding in _run(detector, flight)]
    found += [_in_context(flight, finding) for finding in sensor_findings(solution.events)]
    found = sorted(map(_in_plain_numbers, found), key=lambda finding: finding.t_s)
    return with_causes(_without_aftermath(flight, found))


def is_in_doubt(recording: Recording, solution: Solution, findings: list[Finding]) -> bool:
    """Whether a smoothed solution might judge the autopilot otherwise than this one, which gave these findings."""
    flight = Flight(recording, solution)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        return estimate.comes_near_a_fault(flight, ignored=_wrecks(flight, findings))


def _run(detector: Detector, flight: Flight) -> list[Finding]:
    """Data that defeats one detector must not cost the solution and the other findings, nor pass as sound."""
    try:
        return list(detector(flight))
    except (ArithmeticError, IndexError, ValueError) as error:
        message = f"The check `{detector.__name__}` could not be made on this log ({error!r})."
        return [Finding(flight.t_s[0], flight.t_s[0], "check_failed", "warning", message)]


def _in_plain_numbers(finding: Finding) -> Finding:
    """Detectors work in numpy's numbers, which JSON and other writers do not take."""
    return replace(
        finding,
        t_s=float(finding.t_s),
        detected_s=float(finding.detected_s),
        end_s=None if finding.end_s is None else float(finding.end_s),
        evidence={name: float(value) for name, value in finding.evidence.items()},
    )


def _in_context(flight: Flight, finding: Finding) -> Finding:
    """The navigator does not know that the vehicle was parked, or that a sensor's silence was the whole link's."""
    end_s = flight.t_s[-1] if finding.end_s is None and finding.kind in _LASTING else finding.end_s or finding.t_s
    aloft = any(start_s - 2.0 <= end_s and finding.t_s <= stop_s for start_s, stop_s in flight.flights)
    parked = flight.notes("armed") and flight.flights and not aloft
    heard_s = flight.t_s[(flight.t_s > finding.t_s) & (flight.t_s < end_s)]
    all_silent = finding.kind in _SILENCES and np.diff([finding.t_s, *heard_s, end_s]).max() > (end_s - finding.t_s) / 3
    if finding.severity == "warning" and (parked or all_silent):
        return replace(finding, severity="info")
    return finding


def _wrecks(flight: Flight, findings: list[Finding]) -> list[Span]:
    """From each violent end of a flight to the next arming."""
    ends_s = [each.t_s for each in findings if each.kind in _ENDINGS and each.severity == "critical"]
    armings_s = [*(start_s for start_s, _ in flight.armed_spans), np.inf]
    return [(end_s - 0.3, next(each for each in armings_s if each > end_s)) for end_s in ends_s]


def _without_aftermath(flight: Flight, findings: list[Finding]) -> list[Finding]:
    """Every sensor misbehaves in a tumble and in a wreck. That is kept as `info`, so that the cause stands out."""
    wrecks = _wrecks(flight, findings)
    upsets = [
        (each.t_s, each.end_s or each.t_s) for each in findings if each.kind in _UPSETS and each.severity == "critical"
    ]
    tumbles = [
        (start_s, wreck_s) for start_s, end_s in upsets for wreck_s, _ in wrecks if start_s <= wreck_s <= end_s + 5.0
    ]

    def is_aftermath(finding: Finding) -> bool:
        if finding.kind in _ENDINGS:
            return any(start_s + 1.0 < finding.t_s < end_s for start_s, end_s in wrecks)
        return bool(within(finding.t_s, wrecks if finding.kind in _UPSETS else wrecks + tumbles))

    return [replace(finding, severity="info") if is_aftermath(finding) else finding for finding in findings]
