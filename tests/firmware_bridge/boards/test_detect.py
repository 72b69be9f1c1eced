import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.protocols.detect import DetectingDecoder
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.guest import Conduct, Guest
from tests.firmware_bridge.boards.rig import assert_same, decode, swaying

BANNER = b"\xf0\x80rst:0x1 (POWERON_RESET)\r\nload:0x3fff0030,len:1184\r\nInit 1 2 3\r\nI2C at 104\r\n"


def listening():
    return DetectingDecoder(None, lambda: MavlinkDecoder(Guest(Conduct())))


@pytest.mark.parametrize("name", ["groundstation", "text", "witmotion", "ubx", "nmea"])
def test_a_protocol_is_told_behind_a_banner_and_no_sample_is_lost(name):
    reads = [(49.0, BANNER), *BoardEncoder(load_board(name)).frames(swaying(1.0))]
    heard = decode(decoder := listening(), reads)
    assert decoder.protocol == heard.format == name
    assert_same(heard.sensors, decode(load_board(name), reads).sensors)
    assert decoder.outgoing(0.0) + decoder.outgoing(100.0) + decoder.farewell() == b""


def test_mavlink_is_told_by_one_heartbeat_and_then_spoken_to():
    mav, decoder = mavlink.MAVLink(None, 1, 1), listening()
    decoder.feed(BANNER, 0.0)
    assert (decoder.protocol, decoder.outgoing(0.1)) == (None, b"")
    decoder.feed(mav.heartbeat_encode(2, 12, 0, 0, 3).pack(mav), 0.2)
    assert decoder.protocol == "mavlink"
    assert decoder.outgoing(0.2)


def test_noise_is_no_protocol_and_is_never_answered():
    decoder, rng, warnings = listening(), np.random.default_rng(1), []
    for n in range(100):
        warnings += decoder.feed(rng.bytes(1000), n / 10).warnings
        assert decoder.outgoing(n / 10) == b""
    assert (decoder.protocol, decoder.counts.skipped_bytes) == (None, 100_000)
    assert ["check the baud rate" in warning for warning in warnings] == [True]


def test_a_silent_port_gets_only_a_heartbeat_that_no_flight_controller_takes_for_a_key():
    decoder = listening()
    (heartbeat,) = {decoder.outgoing(n / 10) for n in range(1000)} - {b""}
    assert [message.get_type() for message in mavlink.MAVLink(None).parse_buffer(heartbeat)] == ["HEARTBEAT"]
    assert not set(heartbeat) & set(b"#R")
