"""The simulated aircraft and sensors, and the whole vertical study as a user runs it."""

import os
import subprocess
import sys
import time

import numpy as np

from hil.sensors.parts import SensorParts
from hil.sensors.suite import SensorSuite
from hil.vehicles.airplane.vehicle import FixedWing
from hil.world.site import Site
from hil.world.wind import Wind
from tests.benchmarks.timing import Figure, best_s

FLIGHT_S, STEP_S, JOBS = 120, 0.001, 2


def figures():
    def fly():
        aircraft = FixedWing().build(STEP_S, Wind(gust_sigma_m_s=(1, 1, 1)), np.random.default_rng(1))
        return aircraft.advance(round(FLIGHT_S / STEP_S))

    def measure():
        SensorSuite(models, Site(), STEP_S, np.random.default_rng(1)).measure(motion)

    models, motion = SensorParts(range="lidar").models(), fly()
    yield Figure("6-DOF aircraft at 1 kHz", FLIGHT_S / best_s(fly), "x real time")
    yield Figure("every sensor's errors at 1 kHz", FLIGHT_S / best_s(measure), "x real time")

    command = [sys.executable, "-m", "groundstation", "study", "vertical", "--jobs", str(JOBS), "--json", "--runs"]
    subprocess.run([*command, "1"], capture_output=True, check=True)  # compiles
    start_s = time.perf_counter()
    with subprocess.Popen([*command, "50"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as study:
        _, status, usage = os.wait4(study.pid, 0)
    assert status == 0
    yield Figure(f"study vertical --runs 50 --jobs {JOBS}", time.perf_counter() - start_s, "s", at_most=120)
    yield Figure("its processor time", usage.ru_utime + usage.ru_stime, "s")
    largest_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    yield Figure(
        "its memory, if every process were as large as the largest", (JOBS + 1) * largest_mb, "MB", at_most=1000
    )
