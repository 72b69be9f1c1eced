"""The emulator and `check` against real time, the encoder against pymavlink, and pacing beside a bare sleep loop."""

import math
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from pymavlink.dialects.v20 import common as mavlink

import groundstation
from hil.emulator import Emulator
from hil.saving import tlog_saver
from hil.scenarios.loading import BUILT_IN, load_scenario
from tests.benchmarks.timing import Figure, best_s

PACED_S, PACED_HZ = 20, 250
# Sends a datagram as long as an IMU message on each deadline, and does nothing else.
SLEEP_LOOP = f"""
import socket, sys, time
link, start_s = socket.socket(type=socket.SOCK_DGRAM), time.perf_counter()
for tick in range({PACED_S * PACED_HZ}):
    time.sleep(max(start_s + tick / {PACED_HZ} - time.perf_counter(), 0))
    link.sendto(bytes(75), ("127.0.0.1", int(sys.argv[1])))
"""


def write_tlog(scenario, path):
    emulator = Emulator(scenario)
    with tlog_saver(path, emulator) as save:
        for step in emulator.steps():
            save(step)


def pack_with_pymavlink(imu):
    link = mavlink.MAVLink(None, 1, 1)
    for t_s, gyro, accel in zip(
        imu["t_s"].tolist(), imu["gyro_rad_s"].tolist(), imu["accel_m_s2"].tolist(), strict=True
    ):
        link.highres_imu_encode(round(t_s * 1e6), *accel, *gyro, 0, 0, 0, 0, 0, 0, 0, 63).pack(link)


def arrivals_s(command, is_tick):
    """When each tick reached another process, which is where pacing matters."""
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(120)
        with subprocess.Popen(command(station.getsockname()[1]), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            times_s = []
            while len(times_s) < PACED_S * PACED_HZ:
                datagram = station.recv(2048)
                times_s += [time.perf_counter()] * is_tick(datagram)
    return np.array(times_s)


def pacing_figures(name, times_s, **target):
    ticks = np.arange(len(times_s))
    step_s, start_s = np.polyfit(ticks, times_s, 1)
    yield Figure(f"{name}: error of the mean rate at 250 Hz", abs(step_s * PACED_HZ - 1) * 100, "%", **target)
    for percentile in (50, 99):
        jitter_ms = np.percentile(np.abs(times_s - start_s - ticks * step_s), percentile) * 1e3
        yield Figure(f"{name}: jitter, p{percentile}", jitter_ms, "ms")


def figures():
    default = load_scenario()
    fast = replace(default, sensors=replace(default.sensors, imu_rate_hz=1000))
    with tempfile.TemporaryDirectory() as folder:
        writing_s = best_s(lambda: write_tlog(fast, Path(folder, "flight.tlog")))
    yield Figure("a 1 kHz flight, simulated and written as a tlog", 120 / writing_s, "x real time", at_least=200)
    imu = Emulator(fast).advance(math.inf).sensors.imu
    yield Figure(
        "the same, against pymavlink packing its IMU messages alone",
        best_s(lambda: pack_with_pymavlink(imu)) / writing_s,
        "x",
    )

    yield Figure("check of the default scenario", 120 / best_s(groundstation.check), "x real time", at_least=50)
    flown_s = sum(Emulator(load_scenario(name)).duration_s for name in BUILT_IN)
    checking_s = best_s(lambda: [groundstation.check(name) for name in BUILT_IN], repeats=1)
    yield Figure("check of every built-in scenario", flown_s / checking_s, "x real time", at_least=50)

    def emulate(port):
        return [
            sys.executable,
            "-m",
            "groundstation",
            "emulate",
            "--to",
            f"udp://127.0.0.1:{port}",
            "--duration",
            str(PACED_S),
        ]

    highres_imu = bytes([1, 1, mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, 0, 0])  # how its header ends
    yield from pacing_figures("emulate", arrivals_s(emulate, lambda datagram: datagram.count(highres_imu)), at_most=0.1)
    yield from pacing_figures(
        "bare sleep loop", arrivals_s(lambda port: [sys.executable, "-c", SLEEP_LOOP, str(port)], bool)
    )
