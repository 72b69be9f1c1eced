"""The report's page: the findings in plain words first, then the plots that show them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.samples import rate_hz
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.story import at_least, headline, in_words, merge_repeats, worst
from groundstation.replay.analysis import Analysis
from groundstation.replay.report import motion, navigator, vehicle
from groundstation.reports.page import Cell, Page, Section, Table, write_page
from groundstation.reports.plot import Mark, Plot, Tone

TONES: dict[str, Tone] = {
    "critical": "bad",
    "warning": "warning",
    "info": "muted",
    "sound": "good",
    "unusable": "muted",
}

_PLOTS = {
    "Track": motion.track,
    "Attitude": motion.attitude,
    "Heights": motion.heights,
    "Speed": motion.speed,
    "Against the autopilot": navigator.differences,
    "Motors and power": vehicle.motors_and_power,
    "Sensors": vehicle.sensors,
    "Innovations": navigator.innovations,
    "Biases": navigator.biases,
    "Spectra": vehicle.spectra,
    "Link health": vehicle.arrivals,
}
_MOST_MARKS, _MOST_NOTES = 40, 500


def write_report(path: Path, name: str, analysis: Analysis) -> None:
    """Write the report of the log called `name`."""
    write_page(path, report_page(name, analysis))


def report_page(name: str, analysis: Analysis) -> Page:
    recording, findings = analysis.recording, analysis.findings
    flight = Flight(recording, analysis.reference)
    marks = _marks(findings)
    sections = [Section("Findings", _findings(flight, analysis))]
    for title, plots_of in _PLOTS.items():
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            plots = [plot for plot in map(_without_empty_series, plots_of(flight)) if plot.series]
        # The findings are named on the first plot of each section, and are lines on the rest.
        unnamed = [replace(mark, label="") for mark in marks]
        plots = [
            replace(plot, marks=[*plot.marks, *(unnamed if place else marks)]) if plot.linked else plot
            for place, plot in enumerate(plots)
        ]
        if plots:
            sections.append(Section(title, plots))
    sections.append(Section("The log", _log_tables(flight)))
    facts = (
        recording.firmware,
        recording.vehicle.replace("unknown", ""),
        f"{flight.t_s[0]:.1f} to {flight.t_s[-1]:.1f} s",
    )
    summary = headline(findings)
    verdict = Cell(summary[0].upper() + summary[1:], TONES[worst(findings)])
    return Page(name, sections, " · ".join(filter(None, facts)), verdict)


def _findings(flight: Flight, analysis: Analysis) -> list[str | Table]:
    merged = merge_repeats(analysis.findings)
    blocks: list[str | Table] = []
    if problems := at_least("warning", merged):
        blocks.append(
            Table(
                ("Time (s)", "Severity", "Finding", "What happened"),
                [*map(_row, problems)],
                "Click a time to see it in the plots.",
            )
        )
    blocks.append(_reach(flight))
    if notes := [finding for finding in merged if finding.severity == "info"]:
        blocks.append(Table(("Time (s)", "Severity", "Also noted", "What happened"), [*map(_row, notes)]))
    return blocks + [f"Warning: {warning}" for warning in analysis.warnings]


def _row(finding: Finding) -> list[Cell | str]:
    span_s = (finding.t_s - 5.0, max(finding.end_s or finding.t_s, finding.t_s) + 5.0)
    when = Cell(f"{finding.t_s:.1f}", zoom_s=span_s)
    return [when, Cell(finding.severity, TONES[finding.severity]), in_words(finding.kind), finding.message]


def _reach(flight: Flight) -> str:
    """What the absence of a finding is worth."""
    onboard = flight.recording.onboard
    if not (len(onboard.attitude) or len(onboard.position)):
        return "The log holds no estimate of an autopilot to compare with ours."
    share = flight.judgeable(flight.t_s).mean()
    if not share:
        return "The autopilot's estimate was not judged: the log's sensors do not support a solution good enough."
    return f"Our solution is good enough to judge the autopilot's estimate over {share:.0%} of the log."


def _marks(findings: list[Finding]) -> list[Mark]:
    problems = sorted(at_least("warning", findings), key=lambda finding: finding.severity != "critical")[:_MOST_MARKS]
    first = {finding.kind: finding for finding in reversed(problems)}
    return [
        Mark("x", each.t_s, label=in_words(each.kind) if first[each.kind] is each else "", tone=TONES[each.severity])
        for each in problems
    ]


def _without_empty_series(plot: Plot) -> Plot:
    """Each series keeps the colour of its place, so that a source has one colour whichever others are missing."""
    coloured = [
        series if series.colour is not None else replace(series, colour=place)
        for place, series in enumerate(plot.series)
    ]
    return replace(plot, series=[series for series in coloured if np.isfinite(series.y).any()])


def _log_tables(flight: Flight) -> list[Table]:
    recording = flight.recording
    streams = [*recording.sensors.items(), *recording.other_sensors.items()]
    streams += [(f"autopilot's {name.replace('_', ' ')}", rows) for name, rows in recording.onboard.items()]
    rows = [
        (name, len(rows), rate_hz(rows), np.diff(rows["t_s"]).max(initial=0.0)) for name, rows in streams if len(rows)
    ]
    tables = [Table(("Stream", "Samples", "Rate (Hz)", "Longest gap (s)"), rows)]
    if notes := sorted(recording.notes, key=lambda note: note.t_s):
        said = [
            (Cell(f"{note.t_s:.1f}", zoom_s=(note.t_s - 5.0, note.t_s + 5.0)), in_words(note.kind), note.text)
            for note in notes[:_MOST_NOTES]
        ]
        caption = (
            f"The first {_MOST_NOTES} of {len(notes)}; `groundstation info --notes` lists them all."
            if len(notes) > _MOST_NOTES
            else ""
        )
        tables.append(Table(("Time (s)", "Note", "Text"), said, caption))
    return tables
