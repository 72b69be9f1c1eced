"""Results in words, the same in the terminal and on paper."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from groundstation.bench.batch import Batch
from groundstation.bench.result import WORST_FIRST, Measurement, Result, Verdict


class Row(NamedTuple):
    name: str
    values: str
    unit: str
    allowed: str
    good: str
    source: str
    verdict: Verdict


def measurement_rows(measurements: Iterable[Measurement]) -> list[Row]:
    """The axes of a quantity share a row, so that a result fits a screen or a page."""
    rows = []
    for (name, allowed, good, source), group in groupby(measurements, key=_row_key):
        axes = list(group)
        letters = "/".join(each.name[-1] for each in axes if each.name != name)
        values = " / ".join("–" if each.value is None else number_text(each.value) for each in axes)
        worst = min((each.verdict for each in axes), key=WORST_FIRST.index)
        rows.append(
            Row(f"{name} {letters}".strip(), values, axes[0].unit, allowed, good, source or "not stated", worst)
        )
    return rows


def remarks(result: Result) -> list[str]:
    """A line for all that did not pass. Measurements that are unmeasured for one reason share one."""
    if result.problem:
        return [f"unmeasured: {result.problem}"]
    lines = [
        f"{verdict}: {each.name} is {figure_text(each)}"
        for verdict in ("fail", "marginal")
        for each in result.measurements
        if each.verdict == verdict
    ]
    by_reason: dict[str, dict[str, None]] = {}
    for each in result.measurements:
        if each.verdict == "unmeasured":
            by_reason.setdefault(each.note, {})[_row_key(each)[0]] = None
    return lines + [f"unmeasured: {', '.join(names)}: {reason}" for reason, names in by_reason.items()]


def summary(batch: Batch) -> str:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in batch.counts.items() if count)
    line = f"{len(batch.boards)} boards in {batch.runs} runs: {counts}"
    if batch.yield_share is None:
        return line
    return (
        f"{line}; yield {100 * batch.yield_share:.1f} %, at first try {100 * (batch.first_pass_yield_share or 0):.1f} %"
    )


def figure_text(each: Measurement) -> str:
    value = "no value" if each.value is None else f"{number_text(each.value)} {each.unit}".strip()
    allowed, good = _bounds_text(each.low, each.high), _bounds_text(each.marginal_low, each.marginal_high)
    limit = f"good is {good}" if each.verdict == "marginal" or not allowed else f"allowed {allowed}"
    return f"{value}, {limit}; {each.note}".removesuffix("; ")


def number_text(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{round(value, 6) + 0.0:.3g}"


def _bounds_text(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"≤ {high:g}"
    if high is None:
        return f"≥ {low:g}"
    return f"±{high:g}" if low == -high else f"{low:g} to {high:g}"


def reasons(result: Result) -> str:
    """Why a board did not simply pass."""
    deciding = [each for each in result.measurements if each.verdict == result.verdict != "pass"]
    return result.problem or ", ".join(row.name for row in measurement_rows(deciding))


def _row_key(each: Measurement) -> tuple[str, str, str, str]:
    name = each.name[:-2] if each.name.endswith((".x", ".y", ".z")) else each.name
    return name, _bounds_text(each.low, each.high), _bounds_text(each.marginal_low, each.marginal_high), each.source
