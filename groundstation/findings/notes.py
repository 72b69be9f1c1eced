"""What the log says of itself: the autopilot's alarms, a clock that restarts, lost data, a void parameter."""

import math
import re
from collections.abc import Iterator

from firmware_bridge.recording import Note
from groundstation.findings.finding import Finding, Severity
from groundstation.findings.flight import Flight

_ALARM = re.compile(
    r"^error:|failsafe|crash|thrust loss|(low|critical|emergency) battery|battery.* (low|critical)|variance|glitch"
    r"|parachute|kill.*(on|engaged)\b|terminat|lane switch|unhealthy|signal lost|motor failure",
    re.IGNORECASE,
)
_NO_ALARM = re.compile(r"clear|pre-?arm|preflight|resolved|regained|deactivated|disengaged|\boff\b", re.IGNORECASE)
_MOST_QUOTED = 4
_ONE_ALARM_S = 20.0  # messages this close together are about one event


def autopilot_alarm(flight: Flight) -> Iterator[Finding]:
    groups: list[list[Note]] = []
    for note in flight.notes("message"):
        if _ALARM.search(note.text) and not _NO_ALARM.search(note.text) and flight.flying(note.t_s, margin_s=1.0):
            if not groups or note.t_s > groups[-1][-1].t_s + _ONE_ALARM_S:
                groups.append([])
            groups[-1].append(note)
    for group in groups:
        texts = list(dict.fromkeys(f"“{note.text.strip()}”" for note in group))
        message = f"The autopilot reports {_listed(texts)}."
        yield Finding(group[0].t_s, group[0].t_s, "autopilot_alarm", "warning", message, group[-1].t_s)


def clock_reset(flight: Flight) -> Iterator[Finding]:
    for note in flight.notes("clock_reset"):
        before_s = flight.t_s[flight.t_s < note.t_s][-1:]
        aloft = any(flight.flying(each, margin_s=1.0) and flight.above_ground_m(each) > 3.0 for each in before_s)
        severity: Severity = "critical" if aloft else "info"
        message = (
            f"The source's clock restarts{' in flight' if aloft else ''}, as at a reboot; times here run on across it."
        )
        yield Finding(note.t_s, note.t_s, "clock_reset", severity, message)


def data_lost(flight: Flight) -> Iterator[Finding]:
    for note in flight.notes("data_lost"):
        yield Finding(note.t_s, note.t_s, "data_lost", "info", f"Data is missing: {note.text}.")


def bad_parameter(flight: Flight) -> Iterator[Finding]:
    """A NaN spreads through every sum that it enters."""
    if names := [name for name, value in flight.recording.parameters.items() if math.isnan(value)]:
        start_s, end_s = flight.t_s[[0, -1]]
        message = (
            f"Parameters that are not a number: {_listed(names)}. Whatever the autopilot works out from them is void."
        )
        yield Finding(start_s, start_s, "bad_parameter", "warning", message, end_s)


def _listed(texts: list[str]) -> str:
    more = f" and {len(texts) - _MOST_QUOTED} more" if len(texts) > _MOST_QUOTED else ""
    return ", ".join(texts[:_MOST_QUOTED]) + more
