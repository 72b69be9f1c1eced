"""The ULog, DataFlash and CSV readers beside their peers, and the memory that a huge log takes to replay."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pymavlink import DFReader
from pyulog import ULog

from firmware_bridge import read_log
from firmware_bridge.logs.sensor_table import write_sensor_table
from tests.benchmarks.timing import Figure, best_s
from tests.firmware_bridge.logs.made_up_logs import SENSOR_COMBINED, ULogMaker

TOPICS = ["sensor_combined", "vehicle_gps_position", "vehicle_air_data", "vehicle_magnetometer", "vehicle_attitude"]
HOUR_AT_250_HZ = 900_000
PEAK_MEMORY = """
import resource, sys
from groundstation.cli.main import run
assert run(sys.argv[1:]) == 0
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))
"""


def with_pymavlink(path):
    """Its quickest way: by an index of the file, decoding the sensors' records only."""
    with contextlib.redirect_stderr(io.StringIO()):
        reader = (DFReader.DFReader_text if path.suffix == ".log" else DFReader.DFReader_binary)(str(path))
        while reader.recv_match(type=["IMU", "GPS", "BARO", "MAG", "ATT"]):
            pass


def with_pyulog(path):
    ULog(str(path), TOPICS)


def write_huge_ulog(path):
    """An hour at rest, in which each IMU record comes with two kilobytes of another topic."""
    log = ULogMaker()
    log.topic("sensor_combined", SENSOR_COMBINED)
    log.topic("estimator_states", "uint64_t timestamp;float[560] states")
    start = len(log.data)
    log.add("sensor_combined", 0, [0] * 3, [0] * 3)
    log.add("estimator_states", 0, [1] * 560)
    block = np.frombuffer(log.data[start:] * 10_000, "V5,<u8,(6,)<f4,V2253")
    random = np.random.default_rng(1)
    with path.open("wb") as file:
        file.write(log.data[:start])
        for first in range(0, HOUR_AT_250_HZ, len(block)):
            block["f1"] = 4000 * (1 + first + np.arange(len(block)))
            block["f2"] = random.normal([0, 0, 0, 0, 0, -9.807], [0.002] * 3 + [0.03] * 3, (len(block), 6))
            file.write(block.data)


def figures():
    logs = Path(os.environ.get("GROUNDSTATION_DATA", "no such folder")) / "logs"
    for suffix, peer, target in [
        (".bin", with_pymavlink, 20),
        (".log", with_pymavlink, None),
        (".ulg", with_pyulog, 4),
    ]:
        for path in sorted(logs.glob(f"*{suffix}"), key=lambda path: -path.stat().st_size)[:2]:
            ratio = best_s(partial(peer, path)) / best_s(partial(read_log, path), 10)
            yield Figure(f"{path.name}, beside {peer.__name__.removeprefix('with_')}", ratio, "times", at_least=target)

    with tempfile.TemporaryDirectory() as folder:
        huge, table = Path(folder, "huge.ulg"), Path(folder, "table.csv")
        write_huge_ulog(huge)
        size_gb = huge.stat().st_size / 1e9
        yield Figure(f"reading a ULog of {size_gb:.1f} GB", size_gb / best_s(partial(read_log, huge), 2), "GB/s")
        if sys.platform != "win32":
            command = [sys.executable, "-c", PEAK_MEMORY, "replay", huge, "--out", Path(folder, "solution.csv")]
            peak_gb = float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
            yield Figure("peak memory of `replay --out` on it: an hour at 250 Hz", peak_gb, "GB", at_most=1)
        writing_s = best_s(partial(write_sensor_table, table, read_log(huge)), 1)
        yield Figure("writing its sensor table", HOUR_AT_250_HZ / writing_s / 1e6, "M rows/s")
        ratio = best_s(partial(pd.read_csv, table), 1) / best_s(partial(read_log, table), 2)
        yield Figure("reading that table, beside pandas", ratio, "times")
