"""The real command on a paced link, a frame to a datagram or write, recording and writing its table meanwhile."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from firmware_bridge.protocols.mavlink.encoder import MavlinkEncoder
from tests.benchmarks.timing import Figure
from tests.firmware_bridge.mavlink.peer import Peer
from tests.groundstation.acquisition.far_end import far_end
from tests.groundstation.live.endurance import board_at_rest

DURATION_S = 20


def run(kind, rate_hz, folder):
    """The command's summary, its share of a core while the data came, and its memory's growth in the second half."""
    due_s, frames = board_at_rest(MavlinkEncoder(1, 1), 0.0, DURATION_S, rate_hz, np.random.default_rng(1))
    with far_end(kind, folder) as end:
        outputs = ["--record", folder / "run.gsr", "--out", folder / "run.csv"]
        command = [sys.executable, "-m", "groundstation", "live", end.name, "--headless", "--json", *outputs]
        product = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        try:
            while not end.receive(0.2) and product.poll() is None:
                end.send([Peer().heartbeat()])
            start_s, start_cpu_s, sent, halfway = time.perf_counter(), sum(product.cpu_times()[:2]), 0, None
            while sent < len(frames):
                end.receive(0.0005)
                elapsed_s = time.perf_counter() - start_s
                for frame in frames[sent : np.searchsorted(due_s, elapsed_s)]:
                    end.send([frame])
                    sent += 1
                halfway = halfway or (elapsed_s > DURATION_S / 2 and product.memory_info().rss)
            share = (sum(product.cpu_times()[:2]) - start_cpu_s) / DURATION_S
            growth_mb = (product.memory_info().rss - halfway) / 1e6
            time.sleep(0.5)
            product.send_signal(signal.SIGINT)
            return json.loads(product.communicate(timeout=60)[0]), share, growth_mb
        finally:
            if product.poll() is None:
                product.kill()


def figures():
    for kind in ("serial", "udp"):
        for rate_hz in (1000, 8000):
            with tempfile.TemporaryDirectory() as folder:
                summary, share, growth_mb = run(kind, rate_hz, Path(folder))
            name, targets = f"{kind} at {rate_hz // 1000} kHz", rate_hz == 1000
            yield Figure(
                f"{name}: samples lost", rate_hz * DURATION_S - summary["streams"]["imu"]["count"], "", at_most=0
            )
            yield Figure(f"{name}: bytes read to solution, median", summary["latency_ms"]["p50"], "ms")
            yield Figure(
                f"{name}: the same, 99th percentile", summary["latency_ms"]["p99"], "ms", at_most=2 if targets else None
            )
            yield Figure(f"{name}: share of a core", 100 * share, "%", at_most=15 if targets else None)
            yield Figure(f"{name}: memory growth in the last {DURATION_S // 2} s", growth_mb, "MB")
