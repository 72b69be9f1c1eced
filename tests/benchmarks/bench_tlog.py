"""Reading tlogs, beside pymavlink's indexed reader fetching the sensor messages alone."""

import os
import tempfile
from pathlib import Path

from pymavlink import mavutil

from firmware_bridge import read_log
from tests.benchmarks.timing import Figure, best_s
from tests.firmware_bridge.mavlink.peer import Peer
from tests.firmware_bridge.test_tlog import tlog_of

SENSOR_MESSAGES = ["RAW_IMU", "HIGHRES_IMU", "GPS_RAW_INT", "SCALED_PRESSURE", "ATTITUDE"]


def with_pymavlink(path):
    log = mavutil.mavmmaplog(str(path))
    while log.recv_match(type=SENSOR_MESSAGES):
        pass


def compared(path):
    ratio = best_s(lambda: with_pymavlink(path), 2) / best_s(lambda: read_log(path), 5)
    return Figure(f"{path.name}, speed over pymavlink's", ratio, "x", at_least=20)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "one-minute-at-1-kHz.tlog").write_bytes(tlog_of(Peer().flight(60_000)))
        yield compared(path)
    yield from map(compared, sorted(Path(os.environ.get("GROUNDSTATION_DATA", "none")).glob("logs/*.tlog")))
