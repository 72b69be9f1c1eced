"""The attitude study's tables and plots, beside the paper's Table 1."""

from collections.abc import Iterator

import numpy as np

from groundstation.jobs import Workers
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.attitude.integration import METHODS
from groundstation.studies.attitude.settings import AttitudeStudy
from groundstation.studies.attitude.special_cases import norm_cases, special_cases
from groundstation.studies.attitude.table import QUANTITIES, Case, angle_errors_rad, printed_cells, table_rows, tracks
from groundstation.studies.outcome import Outcome, Progress, Row, beside

_MAIN_METHODS = METHODS[:3]
_LEGEND = (
    "The peak attitude error in radians; with noise, its mean over the runs. In brackets is the paper's largest error "
    "of any angle. Separate and oracle use a quaternion formed from Euler angles: the integrated and the true ones."
)

Cases = dict[Case, dict[str, Row]]


def attitude_study(study: AttitudeStudy, runs: int, seed: int, workers: Workers, progress: Progress = None) -> Outcome:
    rows = table_rows(study, runs, seed, workers, progress)
    cases: Cases = {}
    for row in rows:
        cases.setdefault(Case(row["amplitude"], row["snr"], row["rates"]), {})[row["method"]] = row
    peaks = [
        [*case, *(beside(row["peak_error_rad"], row["paper_peak_error_rad"]) for row in methods.values())]
        for case, methods in cases.items()
    ]
    special_rows, special_section = special_cases(study)
    norm_rows, norm_section = norm_cases(study)
    return Outcome(
        "Attitude: Euler-Krylov, Poisson and quaternion",
        f"After Gridnev, Paltsev and Yatsyna. {runs} runs of each noisy case, seed {seed}.",
        rows,
        [
            Section("Table 1", [_LEGEND, Table(["amplitude", "SNR", "rates", *METHODS], peaks)]),
            special_section,
            norm_section,
            Section("What reproduces", list(_conclusions(cases))),
        ],
        [_case_section(study, case, methods, seed) for case, methods in cases.items() if case.rates == "sampled"],
        {"cases": special_rows, "norm": norm_rows},
    )


def _conclusions(cases: Cases) -> Iterator[str]:
    peaks = {case: {name: row["peak_error_rad"] for name, row in methods.items()} for case, methods in cases.items()}
    spread_rad = max(np.ptp([each[method] for method in _MAIN_METHODS]) for each in peaks.values())
    clean_rad = max(each[method] for case, each in peaks.items() if not case.snr for method in _MAIN_METHODS)
    yield (
        f"The paper finds Poisson's equation the most accurate, by up to 3 rad. On the same signal the three methods "
        f"differ here by {spread_rad:.2g} rad at most, and without noise none errs by more than {clean_rad:.2g} rad."
    )
    gains = {
        method: max(each["quaternion"] / each[method] for case, each in peaks.items() if case.snr)
        for method in ("separate", "oracle")
    }
    yield (
        f"It finds the separately formed quaternion 5 to 8 times more accurate. With noise it is here "
        f"{gains['separate']:.2f} times as accurate at best, and {gains['oracle']:.2f} times even when formed from "
        "the true angles."
    )


def _case_section(study: AttitudeStudy, case: Case, methods: dict[str, Row], seed: int) -> Section:
    printed = {method: printed_cells(method, case) for method in _MAIN_METHODS}

    def extremes(quantity: str, method: str) -> str:
        least, greatest = (methods[method][QUANTITIES[quantity].format(end)] for end in ("min", "max"))
        return f"{least:.2g} to {greatest:.2g}" + (f" ({printed[method][quantity]})" if printed[method] else "")

    ranges = Table(
        ["", *_MAIN_METHODS],
        [[quantity, *(extremes(quantity, method) for method in _MAIN_METHODS)] for quantity in QUANTITIES],
        "Rates (rad/s) and errors of heading, pitch and roll (rad) in the paper's axes: forward, up, right. "
        "Its own cell is in brackets; a question mark follows a likely misprint.",
    )
    gyro_rad_s, each_method = next(tracks(study, case, seed, range(1)))
    t_s, time = np.arange(len(each_method[0])) * study.step_s, Axis("time", "s")
    by_method = dict(zip(METHODS, each_method, strict=True))
    errors_rad = angle_errors_rad(study, case, by_method["quaternion"]["angles_rad"])
    plots = [
        Plot(
            "Gyro signals",
            time,
            Axis("rate", "rad/s"),
            [Series(axis, t_s[:-1], rate) for axis, rate in zip("xyz", gyro_rad_s.T, strict=True)],
        ),
        Plot(
            "Attitude error",
            time,
            Axis("error", "rad"),
            [Series(name, t_s, track["error_rad"]) for name, track in by_method.items()],
        ),
        Plot(
            "The quaternion's angle errors",
            time,
            Axis("error", "rad"),
            [Series(name, t_s, error) for name, error in zip(("roll", "pitch", "yaw"), errors_rad.T, strict=True)],
        ),
    ]
    return Section(
        f"Amplitude {case.amplitude:g}, " + (f"SNR {case.snr:g}" if case.snr else "no noise"), [ranges, *plots]
    )
