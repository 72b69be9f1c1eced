import socket

import numpy as np
import pytest

from firmware_bridge import InputError, ReadOptions, read_log
from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.logs.raw_recording import replay
from firmware_bridge.samples import GNSS, IMU, Sensors, stream
from firmware_bridge.transports.serial_port import PortInfo
from groundstation.acquisition import port
from groundstation.acquisition.source import SourceOptions, open_source
from tests.firmware_bridge.mavlink.peer import ARDUPILOT, Peer, assert_same_samples, decode
from tests.groundstation.acquisition.far_end import (
    Pty,
    all_of,
    far_end,
    heard_from,
    imu_count,
    is_rate_request,
    needs_pty,
    wait_until,
)

PATIENT = SourceOptions(wait_s=120)


def wait_for_samples(source, count):
    wait_until(lambda: imu_count(source.health()) >= count)


def failure_of(source):
    with source, pytest.raises(InputError) as failure:
        wait_until(lambda: source.read(0.02) and False)
    return str(failure.value)


@pytest.mark.parametrize(("kind", "name"), [("serial", "a.gsr"), ("udp", "a.tlog"), ("tcp", "a.gsr")])
def test_every_sample_arrives_and_the_recording_replays_to_the_same(kind, name, tmp_path):
    frames = Peer().flight(600)
    frames.insert(300, b"noise\xfd\x40")
    with far_end(kind, tmp_path) as end, open_source(end.name, PATIENT, tmp_path / name) as source:
        end.send(frames)
        wait_for_samples(source, 600)
        live = all_of(source)
    assert_same_samples(live, decode(frames)[0])
    assert_same_samples(read_log(tmp_path / name), live)
    health = source.health()
    assert (health.counts.lost_frames, health.counts.skipped_bytes, health.dropped_samples) == (0, 7, 0)
    assert health.streams["imu"].rate_hz == pytest.approx(1000)
    assert source.ended
    if name.endswith("gsr"):
        assert list(replay(tmp_path / name))[-1][2] == health.counts


@needs_pty
def test_an_unplug_is_survived_and_streams_are_asked_for_again_and_put_back(tmp_path):
    peer, first = Peer(), Pty(tmp_path / "port")
    with open_source(first.name, PATIENT, tmp_path / "a.gsr") as source:
        first.send(peer.flight(50))
        heard_from(first, peer, is_rate_request)
        first.close()
        wait_until(lambda: source.status.state == "reconnecting")
        with far_end("serial", tmp_path) as second:
            wait_until(lambda: source.health().reconnections)
            second.send([b"bootloader 1.0\r\n", *Peer().flight(50, start_s=0.0)])
            heard_from(second, peer, lambda message: is_rate_request(message) and message.param1 == 105)
            wait_for_samples(source, 100)
            live = all_of(source)
            heard_from(second, peer, lambda message: is_rate_request(message) and message.param2 == 0)
    assert np.all(np.diff(live.imu["t_s"]) > 0)
    assert "clock_reset" in [note.kind for note in live.notes]
    assert np.array_equal(read_log(tmp_path / "a.gsr").imu, live.imu)


@needs_pty
def test_auto_passes_over_a_silent_board_and_follows_its_own_to_another_name(tmp_path, monkeypatch):
    def usb(end, serial_number):
        return PortInfo(end.name, "", "USB serial", "0403:6001", serial_number, "1-1")

    mute, ours, renamed = (Pty(tmp_path / name) for name in ("usb0", "usb1", "usb2"))
    plugged_in = [usb(mute, "A"), usb(ours, "B")]
    monkeypatch.setattr(port, "list_ports", lambda: plugged_in)
    monkeypatch.setattr(port, "port_info", lambda name: next(each for each in plugged_in if each.device == name))
    peer = Peer()
    with open_source("auto", SourceOptions(wait_s=1.5)) as source:
        wait_until(lambda: ours.send([peer.heartbeat()]) or "speaks mavlink" in source.status.message)
        plugged_in[1] = usb(renamed, "B")
        ours.close()
        wait_until(lambda: source.health().reconnections)
        renamed.send(peer.flight(9))
        wait_for_samples(source, 9)
    mute.close()
    renamed.close()


def test_without_reconnection_an_unplug_ends_the_source_and_keeps_its_data(tmp_path):
    with far_end("tcp", tmp_path) as end, open_source(end.name, SourceOptions(reconnect=False)) as source:
        end.send(Peer().flight(50))
        end.hang_up()
        wait_until(lambda: source.status.state == "unplugged")
        assert len(all_of(source).imu) == 50


@needs_pty
def test_the_baud_rate_is_found(tmp_path):
    import termios

    peer, noise = Peer(), np.random.default_rng(1)
    with far_end("serial", tmp_path) as end, open_source(end.name, PATIENT, tmp_path / "a.gsr") as source:
        wait_until(lambda: end.speed == termios.B57600 or end.send([noise.bytes(300)]))
        end.send(peer.flight(50))
        wait_until(lambda: source.status.state == "live")
        assert "at 57600 baud" in source.status.message
    assert len(read_log(tmp_path / "a.gsr").imu) == 50


@needs_pty
def test_a_wrong_baud_rate_is_named(tmp_path):
    with far_end("serial", tmp_path) as end:
        source = open_source(end.name, SourceOptions(baud=9600, wait_s=1))
        end.send([np.random.default_rng(1).bytes(500)])
        assert "understood at 9600 baud: leave out --baud" in failure_of(source)


@needs_pty
def test_a_board_file_that_fits_nothing_is_named(tmp_path):
    with far_end("serial", tmp_path) as end:
        source = open_source(end.name, SourceOptions(baud=9600, wait_s=1, board=load_board("groundstation")))
        end.send([bytes(500)])
        assert "or mend the board file" in failure_of(source)


def test_a_silent_link_is_named_and_leaves_an_earlier_recording_alone(tmp_path):
    (tmp_path / "a.gsr").write_text("yesterday")
    with far_end("udp", tmp_path) as end:
        assert "was silent" in failure_of(open_source(end.name, SourceOptions(wait_s=0.1), tmp_path / "a.gsr"))
    assert (tmp_path / "a.gsr").read_text() == "yesterday"


@pytest.mark.parametrize("listen_only", [False, True])
def test_forwarding_goes_both_ways_unless_we_only_listen(listen_only, tmp_path):
    frames, other_station = Peer().flight(4), Peer(8, system=255)
    with socket.socket(type=socket.SOCK_DGRAM) as station, far_end("udp", tmp_path) as end:
        station.bind(("127.0.0.1", 0))
        station.settimeout(60)
        forward = (f"udp://127.0.0.1:{station.getsockname()[1]}",)
        with open_source(end.name, SourceOptions(forward=forward, listen_only=listen_only)):
            end.send([b"noise", *frames])
            forwarded, ours = station.recvfrom(2000)
            station.sendto(other_station.heartbeat(6), ours)
            assert forwarded == b"".join(frames)
            if not listen_only:
                heard_from(end, Peer(), lambda message: message.get_srcSystem() == 255)
        assert not (listen_only and end.receive())


def test_another_imu_can_be_used(tmp_path):
    peer = Peer(ARDUPILOT)
    frames = [peer.heartbeat()]
    for ms in range(1000, 1050):
        frames += [peer.raw_imu(ms / 1e3), peer.say("scaled_imu2", ms, 0, 0, -1000, 77, 0, 0, 0, 0, 0)]
    options = SourceOptions(read_options=ReadOptions(use=("imu2",)))
    with far_end("udp", tmp_path) as end, open_source(end.name, options) as source:
        end.send(frames)
        wait_for_samples(source, 50)
        assert set(all_of(source).imu["gyro_rad_s"][:, 0]) == {0.077}


def test_a_board_and_a_receiver_on_two_ports_make_one_source_that_replays(tmp_path):
    def packets(board, **streams):
        return [packet for _, packet in BoardEncoder(load_board(board)).frames(Sensors(**streams))]

    t_s = 5 + np.arange(200) / 100
    imu = packets("groundstation", imu=stream(IMU, t_s=t_s, gyro_rad_s=0.01, accel_m_s2=[0, 0, -9.81]))
    place = {"lat_deg": 47.4, "lon_deg": 8.5, "alt_m": 500, "velocity_ned_m_s": 0}
    fixes = packets("ubx", gnss=stream(GNSS, t_s=t_s[::20], unix_s=1.7e9 + t_s[::20], **place))
    with far_end("tcp", tmp_path) as board, far_end("udp", tmp_path) as receiver:
        options = SourceOptions(board=load_board("groundstation"), gnss_port=receiver.name, wait_s=120)
        with open_source(board.name, options, tmp_path / "a.gsr") as source:
            board.send(imu[:100])
            wait_for_samples(source, 100)
            receiver.send(fixes)
            wait_until(lambda: "gnss" in source.health().streams)
            board.send(imu[100:])
            wait_for_samples(source, 200)
            live = all_of(source)
    assert live.sensors.gnss["arrival_s"] == pytest.approx([5.99] * 10)
    assert_same_samples(read_log(tmp_path / "a.gsr"), live)


def test_recording_can_start_and_stop_midway(tmp_path):
    peer = Peer()
    with far_end("udp", tmp_path) as end, open_source(end.name, PATIENT) as source:
        for part, action in enumerate(
            [lambda: source.start_recording(tmp_path / "a.gsr"), source.stop_recording, bool]
        ):
            end.send(peer.flight(40, start_s=100.0 + part))
            wait_for_samples(source, 40 * (part + 1))
            action()
    assert read_log(tmp_path / "a.gsr").imu["t_s"][[0, -1]].tolist() == [101.0, 101.039]


def test_a_recording_that_starts_after_a_text_boards_header_still_replays(tmp_path):
    lines = [f"{ms},1,2,3,0,0,-1\n".encode() for ms in range(1000, 2000, 10)]
    with far_end("tcp", tmp_path) as end, open_source(end.name, PATIENT) as source:
        end.send([b"time_ms,gx_dps,gy_dps,gz_dps,ax_g,ay_g,az_g\n", *lines[:50], lines[50][:1]])
        wait_for_samples(source, 50)
        source.start_recording(tmp_path / "a.gsr")
        end.send([lines[50][1:], *lines[51:]])
        wait_for_samples(source, 100)
    assert read_log(tmp_path / "a.gsr").imu["t_s"][[0, -1]] == pytest.approx([1.51, 1.99])
