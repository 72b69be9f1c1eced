import binascii
import os
import select
import threading

import pytest
from pymavlink.dialects.v20 import common as mavlink

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.boards.monitor import Monitor
from tests.firmware_bridge.boards.rig import swaying


def shown(reads, board=None, show_all=False):
    monitor = Monitor(board and load_board(board), show_all)
    return "\n".join(line for host_s, data in reads for line in monitor.feed(data, host_s))


def played(name, duration_s=2.1):
    return BoardEncoder(load_board(name)).frames(swaying(duration_s))


def test_it_shows_bytes_fields_checksums_and_rates_once_a_second():
    reads = played("groundstation")
    text, first = shown(reads), reads[0][1]
    assert first[:16].hex(" ") in text
    assert "counter=0  time=50000000  gx=" in text
    assert f"checksum expected {first[-2:].hex(' ')}, received {first[-2:].hex(' ')}" in text
    assert "2.000  == groundstation: 3700 B/s, baro 5.0 Hz, imu 100.0 Hz, mag 5.0 Hz" in text
    assert text.count("  imu\n") == 3
    assert shown(reads, show_all=True).count("  imu\n") == 210


def test_a_firmware_with_the_wrong_crc_is_told_which_it_uses():
    reads = [
        (t_s, frame[:-2] + binascii.crc_hqx(frame[:-2], 0).to_bytes(2, "big")) for t_s, frame in played("groundstation")
    ]
    text = shown(reads, "groundstation")
    right, wrong = played("groundstation")[0][1][-2:], reads[0][1][-2:]
    assert f"checksum expected {right.hex(' ')}, received {wrong.hex(' ')}" in text
    assert 'would pass with checksum = "crc16-xmodem", checksum_from = 0, checksum_order = "big"' in text


def test_unknown_bytes_are_shown_as_they_are():
    text = shown([(n / 10, b"\x1b[2J\x00\x01") for n in range(12)])
    assert "1b 5b 32 4a 00 01" in text
    assert "protocol unknown: 66 B/s" in text


def test_text_that_needs_a_board_file_is_shown_with_the_cure():
    text = shown([(n / 10, b"1,2,3,4,5,6\n") for n in range(60)])
    assert text.count("warning: the board prints lines such as '1,2,3,4,5,6'") == 1
    assert "5.000  == text: 120 B/s, line 10.0 Hz" in text


def test_mavlink_is_shown_by_message():
    mav = mavlink.MAVLink(None, 1, 1)
    assert "type=2  autopilot=12" in shown([(0.0, mav.heartbeat_encode(2, 12, 0, 0, 3).pack(mav))])


@pytest.mark.parametrize("version", ["1", "2", "2, signed"])
def test_a_damaged_mavlink_frame_is_shown_with_both_checksums(version):
    mav = mavlink.MAVLink(None, 1, 1)
    mav.signing.secret_key, mav.signing.sign_outgoing = bytes(32), "signed" in version
    message = mav.heartbeat_encode(2, 12, 0, 0, 3)
    good, right = message.pack(mav, force_mavlink1=version == "1"), message.get_crc().to_bytes(2, "little")
    text = shown([(0.0, good), (0.1, good.replace(right, b"\x12\x34")), (0.2, good)], show_all=True)
    assert text.count(f"checksum expected {right.hex(' ')}, received {right.hex(' ')}") == 2
    assert f"checksum expected {right.hex(' ')}, received 12 34" in text


def test_a_silent_port_is_sent_nothing_and_msp_is_suggested():
    assert "--board-file inav" in shown([(float(n), b"") for n in range(5)])
    monitor = Monitor(None)
    assert not any(monitor.outgoing(float(n)) for n in range(5))


def test_the_command_polls_an_msp_board_over_a_pty_until_it_is_unplugged(cli):
    master, slave = pytest.importorskip("pty").openpty()
    encoder = BoardEncoder(load_board("inav"))

    def be_the_board():
        for _, frame in encoder.frames(swaying(0.5)):
            while not encoder.may_send() and select.select([master], [], [], 60)[0]:
                encoder.hear(os.read(master, 4096))
            os.write(master, frame)
        os.close(master)

    (board := threading.Thread(target=be_the_board)).start()
    outcome = cli("monitor", os.ttyname(slave), "--board-file", "inav", "--all", "--duration", 120)
    board.join()
    os.close(slave)
    assert outcome.status == 0
    assert 42 <= outcome.out.count("RAW_IMU\n") <= 50  # what is unread when a pty closes is lost
    assert "unplugged" in outcome.err


def test_a_missing_port_or_board_file_is_refused(cli, tmp_path):
    assert "there is no port" in cli("monitor", tmp_path / "ttyUSB9").err
    assert cli("monitor", tmp_path / "ttyUSB9", "--board-file", "nope").status == 2
