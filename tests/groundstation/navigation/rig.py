"""Sensors for the navigator's tests: from closed-form motion through scipy, or from the emulator."""

import math
from dataclasses import replace
from functools import cache

import msgspec
import numpy as np
from scipy.spatial.transform import Rotation

from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, Sensors, stream
from groundstation import NavigatorSettings, navigate
from groundstation.findings.sensors import sensor_findings
from groundstation.navigation.geometry import north_east_m
from hil.emulator import Emulator
from hil.scenarios.loading import load_scenario

ORIGIN_DEG, ORIGIN_ALT_M, GRAVITY_M_S2 = (47.4, 8.5), 500.0, 9.8067
FIELD_NED_UT = np.array([21.0, 0.0, 43.0])


def settings(**document):
    return msgspec.convert(document, NavigatorSettings)


def solve(sensors, smooth=False, **document):
    return navigate(Recording(sensors), smooth, settings(**document))


def pressure_pa(alt_m):
    return 101_325 * (1 - alt_m / 44_330.77) ** 5.25588


class Motion:
    """A motion given as functions of time, and what sensors would make of it on a flat Earth."""

    def __init__(self, duration_s, attitude=None, position=None, rate_hz=200):
        self.t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        self.attitude = attitude or (lambda t_s: Rotation.from_euler("ZYX", [[0.5, -0.1, 0.2]] * len(t_s)))
        self.position = position or (lambda t_s: np.zeros((len(t_s), 3)))
        self.rng = np.random.default_rng(1)

    def velocity(self, t_s):
        return (self.position(t_s + 1e-3) - self.position(t_s - 1e-3)) / 2e-3

    def imu(self, gyro_noise=0.002, accel_noise=0.03, gyro_bias=(0, 0, 0), gyro_gain=1.0):
        t_s, attitude = self.t_s, self.attitude
        rate = (attitude(t_s - 1e-5).inv() * attitude(t_s + 1e-5)).as_rotvec() / 2e-5
        accel = (self.velocity(t_s + 1e-3) - self.velocity(t_s - 1e-3)) / 2e-3
        force = attitude(t_s).inv().apply(accel - [0, 0, GRAVITY_M_S2])
        return stream(
            IMU,
            t_s=t_s,
            gyro_rad_s=self.rng.normal(rate * gyro_gain + gyro_bias, gyro_noise),
            accel_m_s2=self.rng.normal(force, accel_noise),
        )

    def mag(self, iron_ut=(0, 0, 0), field_ned_ut=FIELD_NED_UT):
        t_s = self.t_s[::4]
        return stream(
            MAG, t_s=t_s, field_ut=self.rng.normal(self.attitude(t_s).inv().apply(field_ned_ut) + iron_ut, 0.3)
        )

    def baro(self, error_m=lambda t_s: 0.0, noise_pa=2.0):
        t_s = self.t_s[::10]
        alt_m = ORIGIN_ALT_M + 30 - self.position(t_s)[:, 2] + error_m(t_s)
        return stream(BARO, t_s=t_s, pressure_pa=self.rng.normal(pressure_pa(alt_m), noise_pa))

    def gnss(self, position_delay_s=0.1, velocity_delay_s=0.1, antenna_m=(0.0, 0.0, 0.0), accuracy_m=1.0):
        def antenna(t_s):
            return self.position(t_s) + self.attitude(t_s).apply(antenna_m)

        t_s = np.arange(0, self.t_s[-1], 0.2)
        north_m, east_m, down_m = self.rng.normal(antenna(t_s - position_delay_s), 0.05 * accuracy_m).T
        velocity = (antenna(t_s - velocity_delay_s + 1e-3) - antenna(t_s - velocity_delay_s - 1e-3)) / 2e-3
        return stream(
            GNSS,
            t_s=t_s,
            lat_deg=ORIGIN_DEG[0] + north_m / 111_187,
            lon_deg=ORIGIN_DEG[1] + east_m / 75_495,
            alt_m=ORIGIN_ALT_M - down_m,
            velocity_ned_m_s=self.rng.normal(velocity, 0.03),
            horizontal_accuracy_m=accuracy_m,
            vertical_accuracy_m=1.5 * accuracy_m,
            speed_accuracy_m_s=0.08,
        )

    def sensors(self, **streams):
        return replace(Sensors(self.imu(), self.gnss(), self.baro(), self.mag()), **streams)

    def attitude_error_deg(self, solution):
        """Tilt and yaw."""
        return attitude_error_deg(solution, self.attitude(solution["t_s"]))

    def miss_m(self, solution):
        ours = north_east_m(solution["lat_deg"], solution["lon_deg"], ORIGIN_DEG)
        return np.linalg.norm(ours - self.position(solution["t_s"])[:, :2], axis=1)


def attitude_error_deg(solution, truth):
    w, x, y, z = (
        (Rotation.from_quat(solution.quaternions, scalar_first=True) * truth.inv()).as_quat(scalar_first=True).T
    )
    return np.degrees(2 * np.arcsin(np.hypot(x, y))), np.degrees(np.abs(2 * np.arctan(z / w)))


def after(start_s, ramp_s=3.0):
    """A function of time that rises smoothly from 0 to 1."""
    return lambda t_s: np.sin(np.pi / 2 * np.clip((t_s - start_s) / ramp_s, 0, 1)) ** 2


def wandering(duration_s=60, yaw_rad=2.0):
    """Five seconds of rest, then loops of some 20 m, swaying and turning on the way."""
    rise = after(5, 6)

    def attitude(t_s):
        swing = np.sin(t_s[:, None] * [0.25, 0.9, 1.3]) * [1.5, 0.2, 0.3]
        return Rotation.from_euler("ZYX", [yaw_rad, 0, 0] + swing * rise(t_s)[:, None])

    return Motion(
        duration_s, attitude, lambda t_s: np.sin(t_s[:, None] * [0.5, 0.7, 0.3]) * [12, 8, 4] * rise(t_s)[:, None]
    )


@cache
def flight(name="default", seed=1):
    """An emulated scenario's recording and truth."""
    emulator = Emulator(load_scenario(name), seed)
    sensors, truth = emulator.sense(math.inf)
    return Recording(sensors, installation=emulator.source.craft.installation), truth


def errors_and_sigmas(solution, truth):
    """For each quantity that has a sigma."""
    true_attitude = Rotation.from_quat(np.column_stack([truth[c] for c in ("qw", "qx", "qy", "qz")]), scalar_first=True)
    tilt_deg, yaw_deg = attitude_error_deg(solution, true_attitude)
    offset_m = north_east_m(solution["lat_deg"], solution["lon_deg"], (truth["lat_deg"], truth["lon_deg"]))
    errors = {
        "tilt_deg": tilt_deg,
        "yaw_deg": yaw_deg,
        "horizontal_m": np.linalg.norm(offset_m, axis=1),
        "alt_m": solution["alt_m"] - truth["alt_m"],
        "velocity_m_s": np.hypot(solution["vn_m_s"] - truth["vn_m_s"], solution["ve_m_s"] - truth["ve_m_s"]),
    }
    return {name: (error, solution[f"sigma_{name}"]) for name, error in errors.items()}


def mean_nees(seeds, smooth=False):
    """The mean of (error / sigma)^2 over seeds of the default flight: 1 for a filter that knows its own error."""
    sums = {}
    for seed in seeds:
        recording, truth = flight.__wrapped__("default", seed)
        for name, (error, sigma) in errors_and_sigmas(navigate(recording, smooth), truth).items():
            sums.setdefault(name, []).append(np.mean((error / sigma)[500::25] ** 2))
    return {name: float(np.mean(values)) for name, values in sums.items()}


def findings(solution, kind=None):
    """Those of one kind, or else all the warnings."""
    found = sensor_findings(solution.events)
    return [each for each in found if (each.kind == kind if kind else each.severity != "info")]


def during(rows, start_s, end_s=math.inf):
    return (rows["t_s"] >= start_s) & (rows["t_s"] < end_s)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
