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
from groundstation.findings.context import in_context, without_aftermath, wrecks_of
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.sensors import sensor_findings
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


def diagnose(recording: Recording, solution: Solution) -> list[Finding]:
    """Every finding in order of time, each episode on its own; `story.merge_repeats` shortens them for reading.

    The autopilot is judged by `solution`, which is best a smoothed one.
    """
    flight = Flight(recording, solution)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):  # NaN stands for "not known" throughout
        found = [finding for detector in DETECTORS for finding in _run(detector, flight)]
    found += [in_context(flight, finding) for finding in sensor_findings(solution.events)]
    found = sorted(map(_in_plain_numbers, found), key=lambda finding: finding.t_s)
    return with_causes(without_aftermath(flight, found))


def is_in_doubt(recording: Recording, solution: Solution, findings: list[Finding]) -> bool:
    """Whether a smoothed solution might judge the autopilot otherwise than this one, which gave these findings."""
    flight = Flight(recording, solution)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        return estimate.comes_near_a_fault(flight, ignored=wrecks_of(flight, findings))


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
