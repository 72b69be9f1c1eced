"""An afternoon's lot: emulated boards that send real bytes, ten of them with a defect."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from groundstation.acquisition.source import SourceOptions
from groundstation.bench.batch import compare
from groundstation.bench.lot import Lot
from groundstation.bench.plan import load_plan
from groundstation.bench.station import Job, run_job
from hil.emulator import Emulator
from hil.paced import PacedEmulator
from hil.played_port import PlayedPort
from hil.scenarios.loading import load_scenario
from tests.groundstation.acquisition.far_end import needs_pty

PARTS = ["mpu6000", "icm42688p", "bmi270", "bmi088", "adis16470"]
DEFECTS = {  # the measurement that must name it, and the fault
    "gyro_noise.y": 'kind = "noise", sensor = "gyro", size = [0, 0.02, 0]',
    "gyro_bias.x": 'kind = "bias_step", sensor = "gyro", size = [0.45, 0, 0]',
    "gyro_drift.z": 'kind = "drift", sensor = "gyro", size = [0, 0, 0.0005]',
    "gyro_spikes.z": 'kind = "spikes", sensor = "gyro", size = [0, 0, 3], share = 0.004',
    "accel_gravity": 'kind = "scale", sensor = "accel", factor = [1, 1, 0.8]',
    "accel_stuck.x": 'kind = "stuck", sensor = "accel", at_s = 30',
    "baro_noise": 'kind = "noise", sensor = "baro", size = 40',
    "mag_stuck.x": 'kind = "stuck", sensor = "mag"',
    "imu_missing": 'kind = "dropout", sensor = "imu", share = 0.02',
    "link_checksum_errors": 'kind = "corruption", share = 0.03',
}
# The device, the plan for it, and how fast it can be played: a board without a clock keeps the host's time.
OVER_A_PTY = [
    ('kind = "board", protocol = "groundstation"', "default", 50),
    ('kind = "board", protocol = "text"', "default", 50),
    ('kind = "board", protocol = "witmotion"', "default", 50),
    ('kind = "board", protocol = "ubx"', "default", 50),
    ('kind = "board", protocol = "betaflight"', "polled", 1),
    ('kind = "board", protocol = "nmea"', "receiver", 1),
    ('kind = "ardupilot"', "autopilot", 20),
]
SHORT_PLANS = {
    "receiver": 'extends = "gnss"\nsteps = [{ kind = "listen", duration_s = 8 }]',
    # A polled board answers only while this machine has time to ask.
    "polled": 'extends = "autopilot"\nwithout = ["imu_missing", "imu_longest_gap"]\n'
    'steps = [{ kind = "rest", duration_s = 10 }]',
}


def scenario_file(folder, number, device='kind = "board"', fault=None):
    path = folder / f"board{number}.toml"
    path.write_text(f"""
        seed = {number}
        vehicle = {{ kind = "rest", roll_deg = {number % 5 - 2}, yaw_deg = {7 * number} }}
        sensors = {{ imu = "{PARTS[number % 5]}", imu_rate_hz = 40, mag_rate_hz = 5, baro_rate_hz = 5 }}
        autopilot = {{ {device} }}
        faults = [{"{" + fault + "}" if fault else ""}]
    """)
    return path


@contextmanager
def on_a_pty(scenario, speed):
    paced, stop = PacedEmulator(Emulator(load_scenario(str(scenario)), endless=True), speed), threading.Event()
    with closing(PlayedPort("pty")) as port, ThreadPoolExecutor(1) as player:
        playing = player.submit(lambda: (port.wait_for_client(stop), port.play(paced, stop)))
        try:
            yield port.name, paced.emulator.board
        finally:
            stop.set()
            playing.result()


@needs_pty
def test_every_defect_is_named_and_no_sound_board_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("hil.pty_port._WRITE_TIMEOUT_S", 10)  # a loaded machine must not make a sound board lose bytes
    for name, text in SHORT_PLANS.items():
        (tmp_path / name).write_text(text)

    def over_a_pty(number, device, plan, speed):
        with on_a_pty(scenario_file(tmp_path, number, device), speed) as (port, board):
            options = SourceOptions(board=board, wait_s=60)
            run_job(
                Job(port, load_plan(tmp_path / plan if plan in SHORT_PLANS else plan), str(number), "", options), Lot()
            )

    seeded = dict(zip(range(10, 50, 4), DEFECTS, strict=True))
    for number in range(len(OVER_A_PTY), 50):
        scenario = scenario_file(tmp_path, number, fault=DEFECTS.get(seeded.get(number)))
        run_job(Job(f"emulator:{scenario}", load_plan("default"), str(number), "", SourceOptions(speed=10_000)), Lot())
    with ThreadPoolExecutor(len(OVER_A_PTY)) as stations:
        list(stations.map(over_a_pty, range(len(OVER_A_PTY)), *zip(*OVER_A_PTY, strict=True)))

    batch = compare(Lot().runs())
    assert len(batch.boards) == 50
    for board in batch.boards:
        if defect := seeded.get(int(board.board)):
            assert defect in board.failed
        else:
            assert (board.verdict, board.problem, board.failed) == ("pass", "", []), board.board
    assert batch.yield_share == pytest.approx(0.8)
