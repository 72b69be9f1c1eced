"""The record that every detector gives."""

from dataclasses import dataclass, field
from typing import Literal

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")


@dataclass(frozen=True)
class Cause:
    """Names another finding of the same log."""

    kind: str
    t_s: float


@dataclass(frozen=True)
class Finding:
    """One thing that happened, in words that an analyst can quote."""

    t_s: float  # when it began
    detected_s: float  # when it could be told
    kind: str
    severity: Severity
    message: str
    end_s: float | None = None  # None for an instant, or while it lasts
    evidence: dict[str, float] = field(default_factory=dict)  # the figures behind it; names carry units
    causes: tuple[Cause, ...] = ()  # what may explain it, the likeliest first
