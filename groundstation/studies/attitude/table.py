"""The paper's Table 1: each method, on sine motions of each amplitude, without noise and with it."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from groundstation.jobs import Workers, map_jobs
from groundstation.studies.attitude.integration import METHODS, Turning, integrate
from groundstation.studies.attitude.settings import AttitudeStudy
from groundstation.studies.outcome import Progress, Row, printed_table
from groundstation.studies.sine_motion import sine_motion
from hil.markov import markov_triples

# The paper's axes are forward, up and right, and its heading turns anticlockwise. Each of its quantities, with its key.
QUANTITIES = {
    "wx": "wx_{}_rad_s",
    "wy": "wy_{}_rad_s",
    "wz": "wz_{}_rad_s",
    "dPSI": "heading_error_{}_rad",
    "dTHETA": "pitch_error_{}_rad",
    "dGAMMA": "roll_error_{}_rad",
}
_RUNS_PER_JOB = 20


class Case(NamedTuple):
    amplitude: float
    snr: float | None
    rates: str


class _Job(NamedTuple):
    study: AttitudeStudy
    case: Case
    seed: int
    runs: range


def table_rows(study: AttitudeStudy, runs: int, seed: int, workers: Workers, progress: Progress = None) -> list[Row]:
    """Peaks and extremes within a run; with noise, their means over the runs."""
    clean = [Case(amplitude, None, rates) for rates in ("exact", "sampled") for amplitude in study.amplitudes]
    noisy = [Case(amplitude, snr, "sampled") for snr in study.snrs for amplitude in study.amplitudes]
    figures = {case: [_run(_Job(study, case, seed, range(1)))] for case in clean}
    next(tracks(study, noisy[0], seed, range(1)))  # compiles the noise's kernel before the workers need it
    batches = [range(runs)[first : first + _RUNS_PER_JOB] for first in range(0, runs, _RUNS_PER_JOB)]
    jobs = [_Job(study, case, seed, batch) for case, batch in product(noisy, batches)]
    for job, result in zip(jobs, map_jobs(_run, jobs, workers, progress), strict=True):
        figures.setdefault(job.case, []).append(result)

    keys = ["peak_error_rad", *(key.format(end) for end in ("min", "max") for key in QUANTITIES.values())]
    return [
        {"method": method}
        | case._asdict()
        | dict(zip(keys, means.tolist(), strict=True))
        | {"paper_peak_error_rad": _printed_peak_rad(method, case)}
        for case, parts in figures.items()
        for method, means in zip(METHODS, np.concatenate(parts).mean(axis=0), strict=True)
    ]


def tracks(study: AttitudeStudy, case: Case, seed: int, runs: range) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Each run's gyro signal, and the track that each method makes of that same signal."""
    truth = Turning.of_sines(case.amplitude, study.duration_s, study.step_s)
    for run in runs:
        noise_rad_s = None
        if case.snr:
            noise = markov_triples(
                len(truth.t_s) - 1, study.step_s / study.noise_time_s, np.random.default_rng((seed, run))
            )
            noise_rad_s = noise * study.noise_sigma_rad_s / np.sqrt(case.snr)
        gyro_rad_s = truth.gyro_rad_s(case.rates == "exact", noise_rad_s)
        yield gyro_rad_s[:, 0], [integrate(method, truth, gyro_rad_s, study.norm_gain_per_s) for method in METHODS]


def angle_errors_rad(study: AttitudeStudy, case: Case, angles_rad: np.ndarray) -> np.ndarray:
    """Of roll, pitch and yaw, along the last axis."""
    true_rad, _ = sine_motion(case.amplitude, np.arange(angles_rad.shape[-2]) * study.step_s)
    return (angles_rad - true_rad + np.pi) % (2 * np.pi) - np.pi


def printed_cells(method: str, case: Case) -> dict[str, str]:
    """The paper's cell for each quantity, if it has this case."""
    return {
        each["quantity"]: each["printed"]
        for each in printed_table("attitude")
        if (each["method"], float(each["amplitude"]), float(each["snr"] or 0))
        == (method, case.amplitude, case.snr or 0)
    }


def _printed_peak_rad(method: str, case: Case) -> float | None:
    cells = " ".join(cell for quantity, cell in printed_cells(method, case).items() if quantity.startswith("d"))
    return max(map(float, re.findall(r"\d[\d.]*(?:e-\d)?", cells)), default=None)


def _run(job: _Job) -> np.ndarray:
    """For each run and method: the peak error, then the least and the greatest of each of `QUANTITIES`."""
    figures = []
    for gyro_rad_s, each_method in tracks(job.study, job.case, job.seed, job.runs):
        p, q, r = gyro_rad_s.T
        errors_rad = angle_errors_rad(job.study, job.case, np.array([track["angles_rad"] for track in each_method]))
        for track, (roll, pitch, yaw) in zip(each_method, errors_rad.transpose(0, 2, 1), strict=True):
            signals = (p, -r, q, -yaw, pitch, roll)
            figures.append(
                [track["error_rad"].max(), *(each.min() for each in signals), *(each.max() for each in signals)]
            )
    return np.reshape(figures, (len(job.runs), len(METHODS), -1))
