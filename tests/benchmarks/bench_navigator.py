"""The whole navigator beside VQF (C++, attitude only) and pyins (an aided INS in Python and numba)."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pyins
import vqf

from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, Sensors, stream
from groundstation import navigate
from groundstation.navigation.solution import COLUMNS
from tests.benchmarks.timing import Figure, best_s
from tests.groundstation.navigation.rig import mean_nees


def hover(duration_s):
    """IMU at 1 kHz, barometer and magnetometer at 50 Hz, GNSS at 10 Hz."""
    rng, t_s = np.random.default_rng(1), np.arange(duration_s * 1000) / 1000

    def noisy(mean, sigma, every=1):
        return rng.normal(mean, sigma, (len(t_s[::every]), np.size(mean))).squeeze()

    imu = stream(IMU, t_s=t_s, gyro_rad_s=noisy([0, 0, 0], 0.05))
    imu["accel_m_s2"] = noisy([0, 0, -9.807], 0.5)
    fixes = stream(
        GNSS,
        t_s=t_s[::100],
        lat_deg=noisy(47.4, 3e-6, 100),
        lon_deg=noisy(8.5, 3e-6, 100),
        alt_m=noisy(500, 0.5, 100),
        velocity_ned_m_s=noisy([0, 0, 0], 0.05, 100),
    )
    baro = stream(BARO, t_s=t_s[::20], pressure_pa=noisy(95_460, 2, 20))
    return Recording(Sensors(imu, fixes, baro, stream(MAG, t_s=t_s[::20], field_ut=noisy([21, 1, 43], 0.3, 20))))


def with_pyins(sensors):
    """Its feedback filter with bias states, on position and velocity, stepping its covariance as often as ours."""
    imu, fixes = sensors.imu, sensors.gnss
    readings = pd.DataFrame(
        np.c_[imu["gyro_rad_s"], imu["accel_m_s2"]], imu["t_s"], pyins.util.GYRO_COLS + pyins.util.ACCEL_COLS
    )
    track = pd.DataFrame(
        np.c_[fixes["lat_deg"], fixes["lon_deg"], fixes["alt_m"], fixes["velocity_ned_m_s"]],
        fixes["t_s"],
        pyins.util.LLA_COLS + pyins.util.VEL_COLS,
    )
    start = pd.Series([47.4, 8.5, 500, 0, 0, 0, 0, 0, 0], pyins.util.TRAJECTORY_COLS, name=0.0)
    models = [
        pyins.inertial_sensor.EstimationModel(bias_sd=bias, noise=noise) for bias, noise in [(0.01, 2e-3), (0.1, 0.02)]
    ]
    measurements = [pyins.measurements.Position(track, 0.5), pyins.measurements.NedVelocity(track, 0.1)]
    increments = pyins.strapdown.compute_increments_from_imu(readings, "rate")
    return pyins.filters.run_feedback_filter(start, 1, 0.1, 1, 5, increments, *models, measurements, time_step=0.02)


def smoothed_hour_gb():
    import resource

    solution = navigate(hover(3600), smooth=True)
    columns = [solution[name] for name in COLUMNS]
    assert all(len(column) == 3_600_000 for column in columns)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def figures():
    long, short = hover(300), hover(30)
    count = len(long.imu)
    gyro, accel = (np.ascontiguousarray(long.imu[name]) for name in ("gyro_rad_s", "accel_m_s2"))
    field = np.repeat(long.sensors.mag["field_ut"], 20, axis=0)

    ours_s = best_s(lambda: navigate(long), 5)
    yield Figure("the whole navigator", count / ours_s / 1e6, "M samples/s", at_least=0.5)
    yield Figure(
        "against VQF", best_s(lambda: vqf.VQF(0.001).updateBatch(gyro, accel, field), 5) / ours_s, "times", at_least=1
    )
    every_s = best_s(lambda: [solution[name] for solution in [navigate(long)] for name in COLUMNS])
    yield Figure("with every column worked out, angles included", count / every_s / 1e6, "M samples/s")
    yield Figure("against pyins", 10 * best_s(lambda: with_pyins(short.sensors), 2) / ours_s, "times", at_least=300)
    yield Figure("ten times the data", ours_s / best_s(lambda: navigate(short), 5), "times", at_most=13)
    yield Figure("the smoother", count / best_s(lambda: navigate(long, smooth=True), 2) / 1e6, "M samples/s")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield Figure(
            "an hour smoothed, input and output included", pool.submit(smoothed_hour_gb).result(), "GB", at_most=2
        )
    for smooth in (False, True):
        for name, nees in mean_nees(range(40), smooth).items():
            yield Figure(
                f"mean (error / sigma)^2 over 40 flights, {'smoothed' if smooth else 'live'}: {name}", nees, ""
            )
