"""The window at 1366 by 768: its frame rate on a 1 kHz link, a seek in an hour-long log, and its memory on a long run.

With no display it draws off screen, which is the same work but for the last copy.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

from firmware_bridge.recording import Recording
from firmware_bridge.samples import Sensors
from groundstation.acquisition.options import SourceOptions
from groundstation.live.session import LiveSession
from groundstation.navigation.settings import NavigatorSettings
from groundstation.replay.analysis import analyse
from groundstation.signals.flight import Flight
from groundstation.signals.tabulate import SOLUTION
from groundstation.ui.availability import why_no_window
from groundstation.ui.log_feed import LogFeed, Navigated
from groundstation.ui.setup import Setup
from groundstation.ui.window import Console
from hil.emulator import Emulator
from hil.scenarios.loading import load_scenario
from tests.benchmarks.timing import Figure
from tests.groundstation.acquisition.far_end import far_end

SCENARIO = """
description = "A quadrotor at 1 kHz"
duration_s = 3600
vehicle = { kind = "multirotor", route = "tour" }
sensors = { imu_rate_hz = 1000 }
"""
FILL_S, VIEW_S = 30, 5  # the plots are full before any frame is counted
LONG_RUN_S, LONG_RUN_SPEED = 1200, 10


def run_for(duration_s):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def run_until(condition):
    while not condition():
        run_for(0.05)


def on_a_link(console, scenario, folder):
    """Another process plays the autopilot, over UDP."""
    duration_s = FILL_S + len(console.views) * (VIEW_S + 1) + 5
    with far_end("udp", folder) as end:
        console.desk.connect_to(end.name)
    run_until(lambda: not console.scene.tasks)
    command = [sys.executable, "-m", "groundstation", "emulate", scenario, "--to", end.name, f"--duration={duration_s}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as autopilot:
        run_until(lambda: console.scene.playhead.t_s > FILL_S or autopilot.poll() is not None)
        frames = []
        console.timer.timeout.connect(lambda: frames.append(None))
        for name in console.views:
            console.show_page(name)
            run_for(0.5)
            frames.clear()
            start_s, start_cpu_s = time.perf_counter(), time.process_time()
            run_for(VIEW_S)
            elapsed_s = time.perf_counter() - start_s
            yield Figure(f"{name} view, 1 kHz link: frames", len(frames) / elapsed_s, "a second", at_least=30)
            yield Figure(
                f"{name} view: share of a core, link included",
                100 * (time.process_time() - start_cpu_s) / elapsed_s,
                "%",
            )
        run_until(lambda: autopilot.poll() is not None)
    console.desk.disconnect_link()
    run_until(lambda: not console.scene.tasks)
    run_for(0.5)
    yield Figure(
        "samples lost, from sender to plots", 1000 * duration_s - len(console.scene.flight[SOLUTION]), "", at_most=0
    )
    yield Figure(
        "bytes read to solution with the window open, 99th percentile", console.desk.snapshot.latency_ms["p99"], "ms"
    )


def on_a_long_run(console, scenario):
    session = LiveSession(f"emulator:{scenario}", SourceOptions(imu_rate_hz=1000, speed=LONG_RUN_SPEED))
    console.show_page("Flight")
    console.desk.watch(session)
    sizes_mb = []
    while console.scene.playhead.t_s < LONG_RUN_S and not session.ended:
        run_for(0.25)
        sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
    _, second, last = (max(third) for third in np.array_split(sizes_mb, 3))
    minutes = console.scene.playhead.t_s / 60
    yield Figure(f"memory after {minutes:.0f} min at 1 kHz, accelerated", last, "MB")
    yield Figure("its growth over the last third", last - second, "MB", at_most=10)


def on_a_long_log(console, scenario):
    steps = Emulator(load_scenario(scenario), duration_s=3600).steps()
    analysis, flight = analyse(Recording(Sensors.concatenate([step.sensors for step in steps]))), Flight()
    flight.extend(analysis.recording, analysis.solution, analysis.findings)
    console.desk.close()
    console.desk.feed = LogFeed(console.scene, scenario, Navigated(NavigatorSettings(), False, analysis, flight))
    head, rng = console.scene.playhead, np.random.default_rng(1)
    for name in console.views:
        console.show_page(name)
        head.show_all()
        run_for(0.5)
        times_ms, cpu_ms = [], []
        for factor in (1, 0.3, 0.15, 0.1, 0.1):  # from the whole hour down to a second or two
            head.zoom(factor, head.t_s)
            for t_s in rng.uniform(head.start_s, head.end_s, 10):
                start_s, start_cpu_s = time.perf_counter(), time.thread_time()
                head.seek(t_s)
                console.refresh()
                console.repaint()
                times_ms.append(1000 * (time.perf_counter() - start_s))
                cpu_ms.append(1000 * (time.thread_time() - start_cpu_s))
        rows = len(analysis.solution) / 1e6
        yield Figure(
            f"{name} view, {rows:.1f} million rows: slowest of 50 seeks, drawn", max(times_ms), "ms", at_most=100
        )
        yield Figure(f"{name} view: the same, in processor time", max(cpu_ms), "ms")


def figures():
    if why_no_window():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    _application = QApplication.instance() or QApplication([])
    with tempfile.TemporaryDirectory() as name:
        os.environ["GROUNDSTATION_CONFIG"] = name
        scenario = Path(name) / "fast.toml"
        scenario.write_text(SCENARIO)
        console = Console(Setup(options=SourceOptions(imu_rate_hz=1000)))
        console.resize(1366, 768)
        console.show()
        try:
            yield from on_a_link(console, scenario, Path(name))
            yield from on_a_long_run(console, scenario)
            yield from on_a_long_log(console, scenario)
        finally:
            console.close()
