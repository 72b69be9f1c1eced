"""A system that rocks on the spot while noise in its gyros and accelerometers carries its solution away."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundstation.jobs import Workers, map_jobs
from groundstation.navigation.attitude.integrator import new_integrator
from groundstation.navigation.earth import SPHERE
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.outcome import Progress, Row, beside
from groundstation.studies.sine_motion import sine_motion
from groundstation.studies.strapdown.free_run import Start, run_free
from groundstation.studies.strapdown.settings import StrapdownStudy
from hil.markov import markov_triples
from hil.world.earth import ROTATION_RAD_S, STANDARD_GRAVITY_M_S2

_NOISY_SENSORS = {"none": (False, False), "gyro": (True, False), "accel": (False, True), "both": (True, True)}
_ERRORS = ("attitude_rms_rad", "horizontal_rms_m", "height_rms_m")
_KEPT_POINTS = 200


class _Job(NamedTuple):
    study: StrapdownStudy
    noise: str
    seed: int
    run: int


def drift_cases(
    study: StrapdownStudy, runs: int, seed: int, workers: Workers, progress: Progress = None
) -> tuple[list[Row], Section]:
    """The errors' RMS over the runs, beside what a random walk would give."""
    squares = {"none": [_squared_errors(_Job(study, "none", seed, 0))]}  # which also compiles the kernels
    jobs = [_Job(study, noise, seed, run) for noise, run in product(list(_NOISY_SENSORS)[1:], range(runs))]
    for job, result in zip(jobs, map_jobs(_squared_errors, jobs, workers, progress), strict=True):
        squares.setdefault(job.noise, []).append(result)

    t_s = _times_s(study)[_kept(study)]
    rms = {noise: np.sqrt(np.mean(each_run, axis=0)) for noise, each_run in squares.items()}
    expected = {noise: _expected_rms(study, noise, t_s) for noise in rms}
    rows = [
        {"case": f"noise_{noise}", "quantity": name, "value": float(ours[-1]), "theory": float(theory[-1])}
        for noise in rms
        for name, ours, theory in zip(_ERRORS, rms[noise], expected[noise], strict=True)
    ]
    table = Table(
        ["noise in", "attitude, rad", "horizontal, m", "height, m"],
        [[noise, *map(beside, rms[noise][:, -1], (f"{each:.3g}" for each in expected[noise][:, -1]))] for noise in rms],
        f"RMS error after {t_s[-1]:g} s, with that of a random walk in brackets",
    )
    plots = [
        Plot(
            title,
            Axis("time", "s"),
            Axis("RMS error", "m"),
            [
                series
                for colour, noise in enumerate(("gyro", "accel"))
                for series in (
                    Series(f"{noise} noise", t_s, rms[noise][error], colour=colour),
                    Series(f"{noise}, theory", t_s, expected[noise][error], "dashed", colour=colour),
                )
            ],
        )
        for error, title in ((1, "Position drift"), (2, "Height drift"))
    ]
    words = (
        f"The gyros' noise is {study.gyro_sigma_rad_s:.3g} rad/s and the accelerometers' "
        f"{study.accel_sigma_m_s2:.3g} m/s². The paper writes each angle as the truth plus noise; "
        "in fact the noise is integrated, and the error grows without end."
    )
    return rows, Section("Drift under noise", [words, table, _angles_plot(_Job(study, "both", seed, 0)), *plots])


def _times_s(study: StrapdownStudy) -> np.ndarray:
    return np.arange(round(study.duration_s / study.step_s) + 1) * study.step_s


def _kept(study: StrapdownStudy) -> np.ndarray:
    return np.unique(np.linspace(0, len(_times_s(study)) - 1, _KEPT_POINTS).astype(int))


def _simulate(job: _Job) -> tuple[Rotation, np.ndarray]:
    """The true attitude, and the system's states."""
    study, rng = job.study, np.random.default_rng((job.seed, job.run))
    angles_rad, rates_rad_s = sine_motion(study.amplitude, _times_s(study))
    truth, lat_rad = Rotation.from_euler("ZYX", angles_rad[:, ::-1]), math.radians(study.lat_deg)
    north, _, down = truth.as_matrix().transpose(1, 0, 2)  # those two axes, as the body sees them
    gyro_rad_s = rates_rad_s + ROTATION_RAD_S * (north * math.cos(lat_rad) - down * math.sin(lat_rad))
    accel_m_s2 = -STANDARD_GRAVITY_M_S2 * down
    for signal, sigma in zip((gyro_rad_s, accel_m_s2), _sigmas(study, job.noise), strict=True):
        signal += sigma * markov_triples(len(signal), study.step_s / study.noise_time_s, rng)
    attitude = new_integrator(study.attitude, study.norm_gain_per_s)
    return truth, run_free(attitude, SPHERE, Start(study.lat_deg), gyro_rad_s, accel_m_s2, study.step_s)


def _sigmas(study: StrapdownStudy, noise: str) -> np.ndarray:
    return np.multiply(_NOISY_SENSORS[noise], (study.gyro_sigma_rad_s, study.accel_sigma_m_s2))


def _squared_errors(job: _Job) -> np.ndarray:
    truth, states = _simulate(job)
    kept, lat_rad = _kept(job.study), math.radians(job.study.lat_deg)
    states = states[kept]
    attitude_rad = (truth[kept].inv() * Rotation.from_quat(states["quaternion"], scalar_first=True)).magnitude()
    arc_rad = np.hypot(states["lat_rad"] - lat_rad, states["lon_rad"] * math.cos(lat_rad))
    return np.square([attitude_rad, SPHERE.semi_major_axis_m * arc_rad, states["alt_m"]])


def _expected_rms(study: StrapdownStudy, noise: str, t_s: np.ndarray) -> np.ndarray:
    """Of `_ERRORS`. It holds for times well above the noise's correlation time, and well below the Schuler period."""
    gyro_rad2_s, accel_m2_s3 = 2 * study.noise_time_s * _sigmas(study, noise) ** 2
    pushed_m2 = accel_m2_s3 * t_s**3 / 3
    tilted_m2 = STANDARD_GRAVITY_M_S2**2 * gyro_rad2_s * t_s**5 / 20
    # A tilt of either sign hides some of the vertical force. That sinking has a mean square of 8/5 its mean's square.
    sunk_m2 = 1.6 * (STANDARD_GRAVITY_M_S2 * gyro_rad2_s * t_s**3 / 6) ** 2
    return np.sqrt([3 * gyro_rad2_s * t_s, 2 * (pushed_m2 + tilted_m2), pushed_m2 + sunk_m2])


def _angles_plot(job: _Job) -> Plot:
    truth, states = _simulate(job)
    sides = {"in": truth, "out": Rotation.from_quat(states["quaternion"], scalar_first=True)}
    angles_deg = {side: attitude.as_euler("ZYX", degrees=True).T for side, attitude in sides.items()}
    series = [
        Series(f"{name} {side}", _times_s(job.study), angles[axis], "dashed" if side == "in" else "line", colour=axis)
        for axis, name in enumerate(("yaw", "pitch", "roll"))
        for side, angles in angles_deg.items()
    ]
    return Plot("Angles in and out, with noise in both sensors", Axis("time", "s"), Axis("angle", "°"), series)
