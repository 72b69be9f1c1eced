"""The Monte Carlo runs, and their statistics."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from groundstation.jobs import Workers, map_jobs
from groundstation.navigation.vertical.filter import CLIMB, HEIGHT
from groundstation.studies.outcome import Progress
from groundstation.studies.vertical.filters import FILTERS, run_filter, tuned_filter
from groundstation.studies.vertical.flight import fly
from groundstation.studies.vertical.settings import VerticalStudy
from hil.world.terrain import ground_height_m
from hil.world.wind import Wind

_BINS = 25
_STABLE_HEIGHT_M, _STABLE_RATE_RAD_S = 100.0, 0.3


class Case(NamedTuple):
    mode: str
    errors: bool
    wind: bool
    smoothed: bool
    route: int  # these two count from 1, as the paper does
    filter: int


class Statistics(NamedTuple):
    """Of one error, within one run."""

    mean: float
    variance: float
    sigma: float  # about the run's own mean, so it hides a constant error
    rms: float
    p_min: float  # the shares of samples in the lowest and the highest of 25 equal bins
    p_max: float


Errors = dict[str, np.ndarray]  # height, vertical_speed and, when active, height_control and vertical_speed_control


@dataclass
class Results:
    statistics: dict[Case, dict[str, Statistics]] = field(default_factory=dict)
    traces: dict[Case, Errors] = field(default_factory=dict)  # the first run's, with errors and in calm air


class _Job(NamedTuple):
    study: VerticalStudy
    seed: int
    run: int
    route: int


def run_experiment(study: VerticalStudy, runs: int, seed: int, workers: Workers, progress: Progress = None) -> Results:
    """Each statistic, as its mean over the runs."""
    _rehearse(study)
    jobs = [_Job(study, seed, run, route) for run in range(runs) for route in range(len(study.routes))]
    results, of_each_run = Results(), defaultdict(list)
    for part in map_jobs(_run, jobs, workers, progress):
        results.traces |= part.traces
        for case, statistics in part.statistics.items():
            of_each_run[case].append(statistics)
    for case, each_run in of_each_run.items():
        results.statistics[case] = {
            name: Statistics(*np.mean([run[name] for run in each_run], axis=0).tolist()) for name in each_run[0]
        }
    return results


def statistics_of(errors: np.ndarray) -> Statistics:
    mean, variance, lowest, highest = errors.mean(), errors.var(), errors.min(), errors.max()
    width = (highest - lowest) / _BINS or np.nan
    shares = (np.mean(errors < lowest + width), np.mean(errors >= highest - width)) if width > 0 else (np.nan, np.nan)
    return Statistics(mean, variance, np.sqrt(variance), np.sqrt(variance + mean**2), *shares)


def _rehearse(study: VerticalStudy) -> None:
    """Refuse an aircraft that cannot fly the routes even on the truth. It also compiles all that the workers need."""
    for index in range(len(study.routes)):
        route = study.route(index)
        flown = fly(replace(study, passive_truth="aircraft"), route, study.wind, (0,))
        off_m = np.abs(flown.motion["position_ned_m"][:, 2] + flown.programme["height_m"]).max()
        if not (off_m < _STABLE_HEIGHT_M and flown.motion["rate_body_rad_s"].std(axis=0).max() < _STABLE_RATE_RAD_S):
            raise InputError(
                f"the aircraft cannot hold route {index + 1} even on its true height: "
                "check the `autopilot` gains, `step_s`, the `wind` and the route"
            )
        terrain, places = study.terrain.start(np.random.default_rng(0)), flown.motion["position_ned_m"][::10]
        if np.any(flown.programme["height_m"][::10] < [ground_height_m(terrain, *place[:2]) for place in places]):
            raise InputError(f"route {index + 1} runs into the hills: raise it, or lower `terrain.hill_height_m`")
    for number in FILTERS:
        run_filter(tuned_filter(number, study, route), flown.accel_up_m_s2, flown.readings[:2])


def _run(job: _Job) -> Results:
    results = Results()
    for with_errors, windy in product((False, True), repeat=2):
        if job.run and not (with_errors or windy):
            continue  # nothing is random here, so one run says all
        for case, errors in _errors(job, with_errors, windy):
            results.statistics[case] = {name: statistics_of(values) for name, values in errors.items()}
            if job.run == 0 and with_errors and not windy:
                results.traces[case] = errors
    return results


def _errors(job: _Job, with_errors: bool, windy: bool) -> Iterator[tuple[Case, Errors]]:
    """The filters share one passive flight, and each has an active one of its own."""
    route, seed = job.study.route(job.route), (job.seed, job.run, job.route)
    world, wind = job.study if with_errors else job.study.without_errors(), job.study.wind if windy else Wind()
    passive = fly(world, route, wind, seed)
    scored = slice(round(route.lead_in_s / job.study.update_s) + 1, None)
    for number, mode in product(FILTERS, ("passive", "active")):
        tuned = tuned_filter(number, job.study, route)
        flown = passive if mode == "passive" else fly(world, route, wind, seed, steering=tuned)
        height_m, climb_m_s = -flown.motion["position_ned_m"][scored, 2], -flown.motion["velocity_ned_m_s"][scored, 2]
        control = {
            "height_control": height_m - flown.programme["height_m"][scored],
            "vertical_speed_control": climb_m_s - flown.programme["climb_m_s"][scored],
        }
        tape, smoothed_states = run_filter(tuned, flown.accel_up_m_s2, flown.readings)
        for smoothed, states in ((False, tape["estimate"]), (True, smoothed_states)):
            errors = {"height": states[scored, HEIGHT] - height_m, "vertical_speed": states[scored, CLIMB] - climb_m_s}
            case = Case(mode, with_errors, windy, smoothed, job.route + 1, number)
            yield case, errors | (control if mode == "active" else {})
