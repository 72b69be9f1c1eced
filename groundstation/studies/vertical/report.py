"""The vertical study's tables and plots, beside the paper's Tables 1 and 2."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from groundstation.jobs import Workers
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.outcome import Outcome, Progress, Row, beside, printed_table
from groundstation.studies.vertical.experiment import Case, Results, run_experiment
from groundstation.studies.vertical.filters import FILTERS
from groundstation.studies.vertical.settings import VerticalStudy

_FILTER_NAMES = {1: "1 baro", 2: "2 GNSS", 3: "3 combined"}
# Each error's symbol in the paper, and its unit.
_ERRORS = {
    "height": ("dH", "m"),
    "vertical_speed": ("dV", "m/s"),
    "height_control": ("dHu", "m"),
    "vertical_speed_control": ("dVu", "m/s"),
}
_STATISTICS = {"mean": "M", "variance": "variance", "sigma": "σ", "rms": "RMS", "p_min": "Pmin", "p_max": "Pmax"}
_LEGEND = (
    "dH and dV are the estimate's errors of height (m) and vertical speed (m/s); dHu and dVu are the aircraft's, from "
    "its programme. σ is taken about each run's own mean M, so it hides a constant error, which RMS shows. "
    "The paper's figure is in brackets."
)
_NOT_REPRODUCED = [
    "Agreement in level flight is a calibration and no proof: the paper omits the barometer's metres per mmHg and "
    "gives the GNSS correlation time as 1 to 10 s, and both defaults were chosen with its table in view.",
    "Its tables cannot hold all the errors that it states. Its weather, which is off by default, would put over "
    "100 m into filters 1 and 3, and its 8 m of GNSS offset passes whole into filter 2, where it prints M = -1.64 m.",
    "With the default sensors, filters 1 and 2 lose nothing in manoeuvres, no error-free flight gives its 1.55 m, "
    "and filter 3 is not worse than filter 1 on landing. Its vertical speed errors are larger than these throughout.",
]

Rows = dict[Case, Row]


def vertical_study(study: VerticalStudy, runs: int, seed: int, workers: Workers, progress: Progress = None) -> Outcome:
    results = run_experiment(study, runs, seed, workers, progress)
    rows = _rows(study, results)
    estimation = [("height", "sigma"), ("height", "mean"), ("height", "rms"), ("vertical_speed", "sigma")]
    sigmas = [(error, "sigma") for error in _ERRORS]
    summary = [
        Section(
            "Table 1: passive, in calm air",
            [
                _LEGEND,
                _routes_in_words(study),
                *(_table(rows, "passive", estimation, errors=errors) for errors in (False, True)),
            ],
        ),
        Section(
            "Table 2: active, in calm air",
            [_table(rows, "active", sigmas, errors=errors) for errors in (False, True)],
        ),
        Section(
            "Beyond the paper",
            [
                _table(rows, "passive", estimation, smoothed=True),
                _table(rows, "active", sigmas, wind=True),
            ],
        ),
        Section("What reproduces", [*_conclusions(study, rows), *_NOT_REPRODUCED]),
    ]
    diverged = any(not np.isfinite(row["height_rms_m"]) for row in rows.values())
    return Outcome(
        "Vertical channel: three filters",
        f"After Kostyukov and Merkuliev (2009). Means of {runs} run{'s' * (runs > 1)}, seed {seed}.",
        list(rows.values()),
        summary,
        [*_plots(study, results), Section("Every statistic", list(_full_tables(rows)))],
        warnings=["a filter, or the aircraft that it flew, diverged: those figures are empty"] if diverged else [],
    )


def _routes_in_words(study: VerticalStudy) -> str:
    sentences = []
    for index, name in enumerate(study.routes):
        route, called = study.route(index), f", {name}," if isinstance(name, str) else ""
        sentences.append(
            f"Route {index + 1}{called} is {route.duration_s:g} s at {route.speed_m_s:g} m/s from {route.height_m:g} m."
        )
    return " ".join(sentences)


def _key(error: str, statistic: str) -> str:
    unit = _ERRORS[error][1].replace("/", "_")
    suffix = {"variance": {"m": "_m2", "m_s": "_m2_s2"}[unit], "p_min": "", "p_max": ""}.get(statistic, f"_{unit}")
    return f"{error}_{statistic}{suffix}"


def _rows(study: VerticalStudy, results: Results) -> Rows:
    printed = {
        (each["mode"], each["errors"] == "yes", each["route"], int(each["filter"]), each["quantity"]): each
        for each in printed_table("vertical")
    }
    rows = {}
    for case in sorted(results.statistics, key=lambda case: (case.mode != "passive", case)):
        rows[case] = row = case._asdict()
        for error, statistics in results.statistics[case].items():
            row |= {_key(error, name): value for name, value in statistics._asdict().items()}
            theirs = printed.get((case.mode, case.errors, study.routes[case.route - 1], case.filter, error), {})  # type: ignore[arg-type]
            if not (case.wind or case.smoothed):
                row |= {f"paper_{_key(error, name)}": float(theirs[name]) for name in _STATISTICS if name in theirs}
    return rows


def _table(
    rows: Rows,
    mode: str,
    columns: list[tuple[str, str]],
    errors: bool = True,
    wind: bool = False,
    smoothed: bool = False,
) -> Table:
    keys = [_key(*column) for column in columns]
    caption = f"{mode}, {'with' if errors else 'without'} sensor errors" + ", in wind" * wind + ", smoothed" * smoothed
    return Table(
        ["route", "filter", *(f"{_STATISTICS[statistic]} {_ERRORS[error][0]}" for error, statistic in columns)],
        [
            [
                case.route,
                _FILTER_NAMES[case.filter],
                *(beside(round(row[key], 7) + 0.0, row.get(f"paper_{key}")) for key in keys),
            ]
            for case, row in rows.items()
            if case[:4] == (mode, errors, wind, smoothed)
        ],
        caption.capitalize(),
    )


def _full_tables(rows: Rows) -> Iterator[Table]:
    for mode, errors, wind, smoothed in dict.fromkeys(case[:4] for case in rows):
        for error in list(_ERRORS)[: 4 if mode == "active" and not smoothed else 2]:
            yield _table(rows, mode, [(error, statistic) for statistic in _STATISTICS], errors, wind, smoothed)


def _conclusions(study: VerticalStudy, rows: Rows) -> Iterator[str]:
    for route, name in enumerate(study.routes, start=1):
        passive = {number: rows[Case("passive", True, False, False, route, number)] for number in FILTERS}
        ours = sorted(FILTERS, key=lambda number: passive[number]["height_sigma_m"])
        sentence = f"Route {route}: by σ dH the filters rank {', '.join(map(str, ours))}, best first"
        if isinstance(name, str):
            theirs = sorted(FILTERS, key=lambda number: passive[number]["paper_height_sigma_m"])
            ratios = [f"{row['height_sigma_m'] / row['paper_height_sigma_m']:.2f}" for row in passive.values()]
            sentence += ", as in the paper" if ours == theirs else f"; the paper has {', '.join(map(str, theirs))}"
            sentence += f". Filters 1, 2 and 3 have {', '.join(ratios)} times its σ"
        yield f"{sentence}."


def _plots(study: VerticalStudy, results: Results) -> Iterator[Section]:
    shown = [("passive", False, "height"), ("passive", True, "height"), ("passive", False, "vertical_speed")]
    shown += [("active", False, "height_control"), ("active", False, "vertical_speed_control")]
    for route in range(1, len(study.routes) + 1):
        series: dict[tuple[str, bool, str], list[Series]] = {each: [] for each in shown}
        for (mode, smoothed, error), number in product(shown, FILTERS):
            values = results.traces[Case(mode, True, False, smoothed, route, number)][error]
            t_s = np.arange(1, len(values) + 1) * study.update_s
            series[mode, smoothed, error].append(Series(_FILTER_NAMES[number], t_s, values))
        plots = [
            Plot(
                f"{_ERRORS[error][0]}, {mode}{', smoothed' * smoothed}", Axis("time", "s"), Axis(*_ERRORS[error]), lines
            )
            for (mode, smoothed, error), lines in series.items()
        ]
        yield Section(f"Route {route}: the first run, with sensor errors, in calm air", plots)
