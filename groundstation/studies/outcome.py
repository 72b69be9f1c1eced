"""What every study hands back, and the figures that the papers print."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from groundstation.reports.page import Page, Section

Progress = Callable[[float], None] | None
Row = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    title: str
    subtitle: str
    rows: list[Row]  # the main table, for CSV and JSON
    summary: Sequence[Section]  # the terminal shows its words and tables, and the report its plots as well
    details: Sequence[Section] = ()  # for the report alone
    more: dict[str, Any] = field(default_factory=dict)  # further JSON keys
    warnings: Sequence[str] = ()

    @property
    def page(self) -> Page:
        notes = [Section("Warnings", list(self.warnings))] if self.warnings else []
        return Page(self.title, [*notes, *self.summary, *self.details], self.subtitle)


def printed_table(name: str) -> list[dict[str, str]]:
    """The cells of a paper's table, as text."""
    with (Path(__file__).with_name("printed") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def beside(ours: float, theirs: float | str | None) -> str:
    """Our figure, and in brackets the paper's if it has one."""
    if theirs is None:
        return f"{ours:.3g}"
    return f"{ours:.3g} ({theirs if isinstance(theirs, str) else format(theirs, 'g')})"
