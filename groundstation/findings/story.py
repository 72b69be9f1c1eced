"""Findings as people read them: repeats merged, and a flight in one line."""

from dataclasses import replace

from groundstation.findings.finding import SEVERITIES, Finding, Severity

_CAPITALS = {"gnss": "GNSS", "imu": "IMU", "baro": "barometer", "mag": "magnetic"}
_MOST_IN_A_HEADLINE, _MOST_TIMES_LISTED = 6, 4


def at_least(severity: Severity, findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if SEVERITIES.index(finding.severity) >= SEVERITIES.index(severity)]


def worst(findings: list[Finding]) -> str:
    """`critical`, `warning`, or `sound` if there is neither."""
    return "critical" if at_least("critical", findings) else "warning" if at_least("warning", findings) else "sound"


def in_words(kind: str) -> str:
    return " ".join(_CAPITALS.get(word, word) for word in kind.split("_"))


def headline(findings: list[Finding]) -> str:
    """The warnings and worse in order, each kind once. If there are too many, the warnings give way."""
    gravest_first = sorted(at_least("warning", findings), key=lambda each: (each.severity != "critical", each.t_s))
    kinds = list(dict.fromkeys(each.kind for each in gravest_first))
    told = [next(each for each in gravest_first if each.kind == kind) for kind in kinds[:_MOST_IN_A_HEADLINE]]
    words = [f"{in_words(each.kind)} at {each.t_s:.1f} s" for each in sorted(told, key=findings.index)]
    more = f", and {len(kinds) - len(told)} more" if len(kinds) > len(told) else ""
    return ", ".join(words) + more or "nothing wrong was found"


def merge_repeats(findings: list[Finding]) -> list[Finding]:
    """One finding for each kind and severity: the first, with its causes and its repeats added to its message."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.kind, finding.severity), []).append(finding)
    return [
        replace(first, message=first.message + _causes(first) + _repeats(later)) for first, *later in groups.values()
    ]


def _causes(finding: Finding) -> str:
    named = [f"{in_words(cause.kind)} ({cause.t_s:.1f} s)" for cause in finding.causes]
    if not named:
        return ""
    return f" Likely cause: {named[0]}" + (f"; less so {', '.join(named[1:])}." if named[1:] else ".")


def _repeats(later: list[Finding]) -> str:
    if len(later) > _MOST_TIMES_LISTED:
        return f" {len(later)} more of this kind follow, the last at {later[-1].t_s:.1f} s."
    return f" Again at {', '.join(f'{each.t_s:.1f}' for each in later)} s." if later else ""
