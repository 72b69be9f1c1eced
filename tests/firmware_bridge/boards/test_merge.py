import numpy as np
import pytest

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.boards.merge import GnssMerger
from firmware_bridge.recording import Recording
from tests.firmware_bridge.boards.rig import swaying

LATENCY_S = 0.08


def merged(names, sent, board_arrival, seed=1):
    rng, merger, reads = np.random.default_rng(seed), GnssMerger(), []
    for port, name in enumerate(names):
        due_s, frames = zip(*BoardEncoder(load_board(name)).frames(sent), strict=True)
        late_s = (
            np.add(due_s, LATENCY_S) + rng.exponential(0.002, len(due_s)) if port else board_arrival(np.array(due_s))
        )
        reads += zip(np.maximum.accumulate(late_s) + 900, [port] * len(frames), frames, strict=True)
    decoders, into = [BoardDecoder(load_board(name)) for name in names], [merger.from_board, merger.from_receiver]
    reads.sort(key=lambda read: read[0])
    return Recording.concatenate(
        [into[port](decoders[port].feed(data, host_s), host_s) for host_s, port, data in reads]
    )


@pytest.mark.parametrize("receiver", ["ubx", "nmea"])
@pytest.mark.parametrize("arrival", [lambda t_s: t_s, lambda t_s: np.ceil(t_s * 5 - 1e-6) / 5], ids=["even", "bursts"])
def test_a_fix_lands_on_the_imus_time_line_late_only_by_the_receivers_latency(receiver, arrival):
    sent = swaying(6)
    recording = merged(["groundstation", receiver], sent, arrival)
    gnss = recording.sensors.gnss[-20:]
    assert gnss["t_s"] == pytest.approx(sent.gnss["t_s"][-20:] + LATENCY_S, abs=0.005)
    assert gnss["lat_deg"] == pytest.approx(sent.gnss["lat_deg"][-20:], abs=1e-7)
    assert np.isin(gnss["arrival_s"], recording.imu["t_s"]).all()
    assert np.diff(recording.sensors.gnss["t_s"]).min() > 0
    assert (len(recording.imu), recording.format) == (len(sent.imu), "groundstation")


def test_a_board_without_a_clock_takes_fixes_too():
    sent = swaying(6)
    gnss = merged(["betaflight", "ubx"], sent, lambda t_s: t_s).sensors.gnss
    assert gnss["t_s"][-20:] == pytest.approx(sent.gnss["t_s"][-20:] - 50 + LATENCY_S, abs=0.005)


def test_the_boards_own_fixes_become_the_second_receiver():
    recording = merged(["text", "nmea"], sent := swaying(2), lambda t_s: t_s)
    assert len(recording.other_sensors["gnss2"]) == len(sent.gnss)
    assert np.isnan(recording.sensors.gnss["velocity_ned_m_s"][:, 2]).all()


def test_swapped_ports_are_named():
    assert "swapped" in merged(["nmea", "groundstation"], swaying(6), lambda t_s: t_s).warnings[0]
