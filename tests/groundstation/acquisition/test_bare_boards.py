"""Each protocol of a bare board over a real pty, with a receiver on a second one, live and then from its recording."""

import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge import read_log
from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from groundstation.acquisition.source import SourceOptions, open_source
from tests.firmware_bridge.boards.rig import assert_same, swaying
from tests.groundstation.acquisition.far_end import Pty, all_of, imu_count, needs_pty, wait_until


def play(end, encoder, sensors, pause_s):
    for _, frame in encoder.frames(sensors):
        wait_until(lambda: encoder.hear(end.receive()) or encoder.may_send())
        end.send([frame])
        time.sleep(pause_s)


@needs_pty
@pytest.mark.parametrize(
    ("name", "receiver_name"),
    [("groundstation", "ubx"), ("text", "nmea"), ("witmotion", "nmea"), ("betaflight", "ubx")],
)
def test_two_ports_replay_to_the_samples_seen_live(tmp_path, name, receiver_name):
    sent, board = swaying(1.5), load_board(name)
    clockless = board.protocol == "msp"
    options = SourceOptions(115200, board if clockless else None, str(tmp_path / "gnss"), 115200, wait_s=120)
    with (
        closing(Pty(tmp_path / "imu")) as end,
        closing(Pty(tmp_path / "gnss")) as receiver,
        open_source(end.name, options, tmp_path / "run.gsr") as source,
    ):
        end.send([b"Hello\r\n"])
        play(end, BoardEncoder(board), replace(sent, gnss=sent.gnss[:0]), 0.01 * clockless)
        wait_until(lambda: imu_count(source.health()) > 50)
        play(receiver, BoardEncoder(load_board(receiver_name)), replace(sent, imu=sent.imu[:0]), 0.01)
        wait_until(lambda: "gnss" in source.health().streams)
        live = all_of(source)

    assert live.imu["gyro_rad_s"] == pytest.approx(sent.imu["gyro_rad_s"][: len(live.imu)], abs=1e-3)
    assert np.diff(live.imu["t_s"]).min() > 0
    assert live.clock_fitted == clockless
    assert_same(read_log(tmp_path / "run.gsr").sensors, live.sensors)
