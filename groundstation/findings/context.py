"""Findings in the light of the whole flight. Their words and severity may change; their kinds and times never do."""

from dataclasses import replace

import numpy as np

from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import Span, usual_step_s, within

_UPSETS = ("power_loss", "motor_cut", "thrust_loss", "attitude_not_followed", "fall")
_SILENCES = ("gnss_outage", "sensor_silent")
_LASTING = (*_SILENCES, "stuck_sensor", "mag_disturbance")
_ENDINGS = ("crash", "log_ends_in_flight")


def in_context(flight: Flight, finding: Finding) -> Finding:
    """One of the navigator's findings, with what the navigator could not know."""
    return _with_severity(flight, _with_blame(flight, finding))


def _with_blame(flight: Flight, finding: Finding) -> Finding:
    """A gap in which the other sensors were silent too is not the IMU's doing."""
    gap_s = finding.evidence["gap_s"] if finding.kind == "imu_gap" else 0.0
    others = [rows["t_s"] for name, rows in flight.recording.sensors.items() if name != "imu" and len(rows)]
    middle_s = finding.t_s + gap_s / 4, finding.t_s + 3 * gap_s / 4
    due = [t_s for t_s in others if usual_step_s(t_s) < gap_s / 4] if gap_s else []
    if not due or any(within(t_s, [middle_s]).any() for t_s in due):
        return finding
    source = "the logger" if flight.is_onboard_log else "the link or the whole source"
    return replace(finding, message=f"{finding.message} Nor did any other sensor: {source} was silent.")


def _with_severity(flight: Flight, finding: Finding) -> Finding:
    """The navigator does not know that the vehicle was parked, or that a sensor's silence was the whole link's."""
    end_s = flight.t_s[-1] if finding.end_s is None and finding.kind in _LASTING else finding.end_s or finding.t_s
    aloft = any(start_s - 2.0 <= end_s and finding.t_s <= stop_s for start_s, stop_s in flight.flights)
    parked = flight.notes("armed") and flight.flights and not aloft
    heard_s = flight.t_s[(flight.t_s > finding.t_s) & (flight.t_s < end_s)]
    all_silent = finding.kind in _SILENCES and np.diff([finding.t_s, *heard_s, end_s]).max() > (end_s - finding.t_s) / 3
    if finding.severity == "warning" and (parked or all_silent):
        return replace(finding, severity="info")
    return finding


def wrecks_of(flight: Flight, findings: list[Finding]) -> list[Span]:
    """From each violent end of a flight to the next arming."""
    ends_s = [each.t_s for each in findings if each.kind in _ENDINGS and each.severity == "critical"]
    armings_s = [*(start_s for start_s, _ in flight.armed_spans), np.inf]
    return [(end_s - 0.3, next(each for each in armings_s if each > end_s)) for end_s in ends_s]


def without_aftermath(flight: Flight, findings: list[Finding]) -> list[Finding]:
    """Every sensor misbehaves in a tumble and in a wreck. That is kept as `info`, so that the cause stands out."""
    wrecks = wrecks_of(flight, findings)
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
