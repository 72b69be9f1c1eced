"""Boards whose errors are known, built with numpy and scipy alone."""

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, IMU, MAG, Sensors, stream
from groundstation.bench.plan import load_plan
from groundstation.bench.run import BenchRun

G = 9.80665
GYRO_DENSITY, ACCEL_DENSITY = np.radians(0.005), 2e-3
# The quarter turns of the plan `full`, from level: each an axis of the board and an angle.
QUARTER_TURNS = [("y", 90), ("z", 90), ("x", 90), ("y", 90), ("z", 90)]


def still(duration_s=55, rate_hz=100, seed=0):
    """The sensors of a sound board. Its streams may be changed in place."""
    return turned([], seed=seed, rate_hz=rate_hz, first_s=duration_s)


def turned(turns, seed=0, rate_hz=100, first_s=5, hold_s=5, turn_s=2):
    """A board that rests, then makes each turn (an axis or a vector, and degrees) and rests again."""
    rng = np.random.default_rng(seed)
    t_s = np.arange(round((first_s + len(turns) * (turn_s + hold_s)) * rate_hz)) / rate_hz
    attitude, rate = Rotation.identity(len(t_s)), np.zeros((len(t_s), 3))
    for number, (axis, angle_deg) in enumerate(turns):
        axis = np.eye(3)["xyz".index(axis)] if isinstance(axis, str) else axis / np.linalg.norm(axis)
        phase = 2 * np.pi * np.clip((t_s - first_s - number * (turn_s + hold_s)) / turn_s, 0, 1)
        attitude *= Rotation.from_rotvec(np.outer(phase - np.sin(phase), axis) * angle_deg / 360)
        rate += np.outer(1 - np.cos(phase), axis) * np.radians(angle_deg) / turn_s
    gyro = rate + rng.normal(0, GYRO_DENSITY * rate_hz**0.5, rate.shape)
    accel = attitude.inv().apply([0, 0, -G]) + rng.normal(0, ACCEL_DENSITY * rate_hz**0.5, rate.shape)
    field = attitude.inv().apply([20, 0, 45]) + rng.normal(0, 0.2, rate.shape)
    slow = slice(None, None, max(rate_hz // 20, 1))
    return Sensors(
        imu=stream(IMU, t_s=t_s, gyro_rad_s=gyro, accel_m_s2=accel),
        baro=stream(BARO, t_s=t_s[slow], pressure_pa=rng.normal(99_000, 2, len(t_s[slow]))),
        mag=stream(MAG, t_s=t_s[slow], field_ut=field[slow]),
    )


def tumbled(count, seed=0):
    rng = np.random.default_rng(seed)
    return turned([(rng.normal(size=3), rng.uniform(70, 170)) for _ in range(count)], seed, hold_s=3)


def judged(sensors, plan="default", counts=None, **about):
    run = BenchRun(load_plan(plan), whole_log=True)
    run.feed(Recording(sensors, **about))
    return run.result(counts)


def values(result):
    return {each.name: each.value for each in result.readings}


def notes(result):
    return {each.name: each.note for each in result.readings}
