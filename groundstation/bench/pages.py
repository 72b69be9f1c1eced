"""Printable pages: one board's certificate, and the report on a lot."""

from pathlib import Path

import numpy as np

from groundstation.bench.batch import TRAITS, Batch, trait_values
from groundstation.bench.measurements import QUANTITIES
from groundstation.bench.result import Result, Verdict
from groundstation.bench.wording import measurement_rows, reasons, remarks, summary
from groundstation.reports.page import Cell, Page, Section, Table, write_page
from groundstation.reports.plot import Axis, Mark, Plot, Series, Tone

_TONES: dict[Verdict, Tone] = {"pass": "good", "marginal": "warning", "fail": "bad", "unmeasured": "muted"}
_SIGNATURE = Section("Approval", [Table([], [[line, "_" * 48] for line in ("Name", "Date", "Signature")])])


def write_certificate(path: Path, result: Result) -> None:
    facts = {
        "Board": result.board,
        "Plan": result.plan,
        "Operator and station": f"{result.operator} at {result.station}",
        "Started (UTC)": f"{result.started}, for {result.duration_s:.0f} s",
        "Source": result.source,
        "Firmware": result.firmware,
        "Run in the lot": result.number or "not stored",
        "Measured by": f"groundstation {result.software}",
        "Recording's SHA-256": result.recording_sha256,
    }
    sections = [
        Section("Run", [Table([], [[name, fact] for name, fact in facts.items() if fact])]),
        Section("Remarks", [*remarks(result), *result.warnings]),
        _SIGNATURE,
        *_measurement_sections(result),
        Section("During the run", _trace_plots(result)),
    ]
    verdict = Cell(result.verdict.upper(), _TONES[result.verdict])
    write_page(
        path, Page(f"Bench certificate: {result.board}", [each for each in sections if each.blocks], verdict=verdict)
    )


def write_lot_report(path: Path, batch: Batch, title: str) -> None:
    header = ["Board", "Verdict", "Why", "Run", "Started (UTC)", "Operator", "Plan"]
    rows = [
        [each.board, _verdict_cell(each.verdict), reasons(each), each.number, each.started, each.operator, each.plan]
        for each in batch.boards
    ]
    sections = [Section("Boards", [Table(header, rows, "Each board's latest run.")])]
    for heading, found in (("Outliers", batch.outliers), ("Shifts of the lot", batch.shifts)):
        table = Table(["Measurement", "Board", "Finding"], [[each.name, each.board, each.message] for each in found])
        sections.append(Section(heading, [table if found else "None was found."]))
    sections += [Section("Board by board", _trait_plots(batch)), _SIGNATURE]
    write_page(path, Page(f"Lot report: {title}", sections, subtitle=summary(batch)))


def _verdict_cell(verdict: Verdict) -> Cell:
    return Cell(verdict, _TONES[verdict])


def _measurement_sections(result: Result) -> list[Section]:
    sources = list(dict.fromkeys(row.source for row in measurement_rows(result.measurements)))
    rows: list[list[Cell | str | float]] = [
        [
            row.name,
            row.values,
            row.unit,
            row.allowed,
            row.good,
            sources.index(row.source) + 1,
            _verdict_cell(row.verdict),
        ]
        for row in measurement_rows(result.measurements)
    ]
    table = Table(["Measurement", "Value", "Unit", "Allowed", "Good", "Source", "Verdict"], rows)
    absent = f"Not applied, as the run had no such sensor or link: {', '.join(result.not_applied)}."
    return [
        Section("Measurements", [table, absent] if result.not_applied else [table]),
        Section("Sources of the limits", [" ".join(f"[{number}] {text}" for number, text in enumerate(sources, 1))]),
    ]


def _trace_plots(result: Result) -> list[Plot]:
    if not result.trace:
        return []
    t_s, *levels = np.transpose(result.trace)
    plots = []
    for title, unit, axes in (("Gyro", "°/s", np.degrees(levels[:3])), ("Accelerometer", "m/s²", levels[3:])):
        series = [Series(name, t_s, values - values[0]) for name, values in zip("xyz", axes, strict=True)]
        plots.append(Plot(title, Axis("time", "s"), Axis("change since the start", unit), series, linked=True))
    return plots


def _trait_plots(batch: Batch) -> list[Plot]:
    places = {each.board: place for place, each in enumerate(batch.boards)}
    traits, plots = trait_values(batch.boards), []
    for quantity in TRAITS:
        names = [name for name in traits if name.partition(".")[0] == quantity]
        series = [
            Series(name, [*map(places.__getitem__, traits[name])], [*traits[name].values()], "points") for name in names
        ]
        judged = [each for board in batch.boards for each in board.measurements if each.name in names]
        bounds = {bound for each in judged for bound in (each.low, each.high) if bound is not None}
        marks = [Mark("y", bound, label="limit", tone="bad") for bound in sorted(bounds)]
        if series:
            about = QUANTITIES[quantity]
            x, y = Axis("board", names=list(places)), Axis(quantity, about.unit)
            plots.append(Plot(f"{quantity}: {about.meaning}", x, y, series, marks))
    return plots
