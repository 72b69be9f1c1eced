"""A fleet on one page and in one table, the gravest logs first."""

from collections import Counter
from pathlib import Path

from groundstation.findings.story import at_least, headline, in_words
from groundstation.replay.fleet import INDEX_PAGE, SUMMARY_TABLE, Result
from groundstation.replay.report.page import TONES
from groundstation.reports.page import Cell, Page, Section, Table, write_page
from groundstation.reports.spreadsheet import write_spreadsheet

_ORDER = ("critical", "warning", "unusable", "sound")


def write_summary(folder: Path, results: list[Result]) -> None:
    results = sorted(results, key=lambda result: _ORDER.index(result.outcome.worst))
    write_page(folder / INDEX_PAGE, _index(results))
    header = ("log", "firmware", "duration_s", "worst", "first_t_s", "first_kind", "first_message", "kinds", "error")
    write_spreadsheet(folder / SUMMARY_TABLE, header, map(_summary_row, results))


def _index(results: list[Result]) -> Page:
    counts = Counter(result.outcome.worst for result in results)
    kinds = Counter(kind for result in results for kind in _kinds(result))
    sections = [
        Section("Logs", [Table(("Log", "Firmware", "Duration (s)", "Worst", "Findings"), [*map(_index_row, results)])])
    ]
    if kinds:
        rows = [(in_words(kind), count) for kind, count in kinds.most_common()]
        sections.append(Section("Across the fleet", [Table(("Finding", "Logs"), rows)]))
    verdict = Cell(", ".join(f"{count} {word}" for word, count in counts.items()), TONES[results[0].outcome.worst])
    return Page(f"Replay of {len(results)} {'log' if len(results) == 1 else 'logs'}", sections, verdict=verdict)


def _index_row(result: Result) -> list[Cell | str | float | None]:
    outcome, report = result.outcome, result.member.job.report
    return [
        Cell(result.member.name, link=report.name if report and not outcome.error else None),
        outcome.firmware,
        None if outcome.duration_s is None else round(outcome.duration_s),
        Cell(outcome.worst, TONES[outcome.worst]),
        outcome.error or headline(outcome.findings),
    ]


def _summary_row(result: Result) -> list[object]:
    outcome = result.outcome
    problems = at_least("warning", outcome.findings)
    first = (problems[0].t_s, problems[0].kind, problems[0].message) if problems else (None, None, None)
    facts = (result.member.name, outcome.firmware, outcome.duration_s, outcome.worst)
    return [*facts, *first, " ".join(_kinds(result)), outcome.error]


def _kinds(result: Result) -> list[str]:
    return list(dict.fromkeys(finding.kind for finding in at_least("warning", result.outcome.findings)))
