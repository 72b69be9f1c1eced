"""Frames packed by hand, in layouts that board files describe."""

import struct
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.protocols.checksums import CHECKSUMS
from tests.firmware_bridge.boards.rig import G, board, decode, in_pieces, joined, swaying

STORED = Path(__file__).parents[2] / "stored" / "board-1.toml"
AXES = '"gx:i16", "gy:i16", "gz:i16", "ax:i16", "ay:i16", "az:i16"'


def simple(checksum, frame=f'fields = ["time:u16", {AXES}]', header=""):
    return board(f"""
        protocol = "binary"
        rate_hz = 100
        time.unit = "ms"
        gyro.unit = "mrad/s"
        accel.unit = "mg"
        [binary]
        sync = "0xAA, 0x55"
        header = [{header}]
        checksum = "{checksum}"
        [[binary.frames]]
        {frame}
    """)


def framed(checksum, content):
    return b"\xaa\x55" + content + CHECKSUMS[checksum].compute(content).to_bytes(CHECKSUMS[checksum].size, "little")


def sample(n, gx=0):
    return struct.pack("<H6h", 10 * n % 65536, gx, n, 0, 0, 0, -1000)


def numbers(recording):
    return np.round(recording.imu["gyro_rad_s"][:, 1] * 1e3).tolist()


CHECK_VALUES = {
    "none": 0,
    "xor8": 0x31,
    "sum8": 0xDD,
    "sum8-negated": 0x23,
    "sum8-inverted": 0x22,
    "sum16": 0x01DD,
    "fletcher8": 0x15DD,
    "crc8-smbus": 0xF4,
    "crc8-dvb-s2": 0xBC,
    "crc8-maxim": 0xA1,
    "crc16-ccitt-false": 0x29B1,
    "crc16-xmodem": 0x31C3,
    "crc16-kermit": 0x2189,
    "crc16-mcrf4xx": 0x6F91,
    "crc16-modbus": 0x4B37,
    "crc32": 0xCBF43926,
}


def test_each_checksum_has_its_published_check_value():
    assert {name: checksum.compute(b"123456789") for name, checksum in CHECKSUMS.items()} == CHECK_VALUES


@pytest.mark.parametrize("checksum", ["none", "sum8", "crc16-xmodem"])
@pytest.mark.parametrize("size", [1, 81])
def test_sync_bytes_in_the_payload_cost_no_frame(checksum, size):
    data = b"".join(framed(checksum, sample(n, gx=0x55AA if checksum != "none" or n % 2 else 0)) for n in range(60))
    decoder = BoardDecoder(simple(checksum))
    assert numbers(decode(decoder, in_pieces(data[3:], size))) == list(range(1, 60))


def test_with_no_checksum_a_frame_that_lost_a_byte_is_still_refused():
    frames = [framed("none", sample(n)) for n in range(20)]
    frames[9] = frames[9][:5] + frames[9][6:]
    assert numbers(decode(simple("none"), in_pieces(b"".join(frames), 7))) == [n for n in range(20) if n != 9]


def test_noise_gives_no_sample_under_a_weak_checksum():
    noise = np.random.default_rng(1).choice([0x55, 0x51, 0x52, 0, 1, 0xFF, 0xA6], 100_000).astype(np.uint8).tobytes()
    decoder = BoardDecoder(load_board("witmotion"))
    assert "check the baud rate" in decode(decoder, in_pieces(noise, 4096)).warnings[0]
    assert decoder.counts.frames == 0 < decoder.counts.bad_checksums


def test_the_counter_tells_lost_frames_across_its_wrap_and_unknown_types_are_passed_over():
    ours = simple("crc32", f'type = 1\nfields = ["time:u16", {AXES}]', '"type:u8", "length:u8", "counter:u8"')
    frames = [framed("crc32", bytes([1, 14, n % 256]) + sample(n)) for n in range(300)]
    frames[100] = framed("crc32", bytes([9, 3, 100]) + b"new")
    del frames[254:258]
    decoder = BoardDecoder(ours)
    assert len(decode(decoder, [(0.0, b"".join(frames))]).imu) == 295
    assert (decoder.counts.frames, decoder.counts.lost_frames, decoder.counts.skipped_bytes) == (296, 4, 0)


def test_a_counter_leaves_a_gap_in_a_fitted_clock_for_one_lost_sample():
    ours = simple("crc32", f'fields = ["counter:u16", {AXES}]')
    sent = [n for n in range(300) if n != 200]
    recording = decode(ours, [(n / 100, framed("crc32", struct.pack("<H", n) + sample(n)[2:])) for n in sent])
    assert recording.imu["t_s"] == pytest.approx(np.divide(sent, 100), abs=1e-4)


def test_a_batch_sized_by_its_length_may_be_empty_and_stamped_at_its_first_sample():
    ours = simple("crc32", f'fields = ["time:u16"]\nbatch = [{AXES}]\nstamp = "first"', '"length:u8"')
    batches = [[0, 1], [2], [], [3, 4, 5]]
    bodies = [struct.pack("<H", 10 * min(ns, default=0)) + b"".join(sample(n)[2:] for n in ns) for ns in batches]
    recording = decode(ours, [(0.0, framed("crc32", bytes([len(body)]) + body)) for body in bodies])
    assert recording.imu["t_s"] == pytest.approx(np.arange(6) / 100)
    assert numbers(recording) == list(range(6))


@pytest.mark.parametrize("rate_hz", [97, 250])
def test_batches_are_spaced_by_their_stamps_when_the_stated_rate_is_off(rate_hz):
    ours, sent = load_board(STORED), swaying(400 / rate_hz, rate_hz)
    recording = decode(ours, BoardEncoder(ours).frames(sent))
    assert recording.imu["t_s"][4:] == pytest.approx(sent.imu["t_s"][4:], abs=4e-5)
    assert ["`rate_hz`" in warning for warning in recording.warnings] == [True] * (rate_hz == 250)


def test_a_count_at_the_end_of_its_range_is_clipped():
    data = b"".join(framed("crc32", sample(n, gx)) for n, gx in enumerate([32766, 32767, -32768, 0]))
    assert decode(simple("crc32"), [(0.0, data)]).imu["clipped"].tolist() == [False, True, True, False]


def test_a_board_of_ones_own_can_be_played():
    ours, sent = load_board(STORED), swaying(start_s=654.0)
    recording = decode(ours, BoardEncoder(ours).frames(sent))
    assert recording.imu["t_s"] == pytest.approx(sent.imu["t_s"], abs=4e-5)  # its 24 bits wrap at 655.36 s
    assert recording.imu["accel_m_s2"] == pytest.approx(sent.imu["accel_m_s2"], abs=3e-3)
    assert recording.sensors.mag["field_ut"] == pytest.approx(sent.mag["field_ut"], abs=0.08)


def witmotion(kind, *values, layout="<4h"):
    content = bytes([0x55, kind]) + struct.pack(layout, *values)
    return content + bytes([sum(content) % 256])


def test_witmotion_as_it_leaves_the_factory():
    cycle = witmotion(0x51, 0, 0, 2048, 2512) + witmotion(0x52, 16384, 0, 1638, 0) + witmotion(0x53, 1, 2, 3, 4)
    recording = decode(load_board("witmotion"), [(n / 10, cycle + witmotion(0x54, 9, 9, 9, 0)) for n in range(30)])
    assert recording.imu["t_s"] == pytest.approx(np.arange(30) / 10)
    assert recording.imu["accel_m_s2"][0].tolist() == [0, 0, -G]
    assert np.degrees(recording.imu["gyro_rad_s"][0]) == pytest.approx([1000, 0, -100], abs=0.03)
    assert recording.imu["temperature_c"] == pytest.approx(25.12)
    assert recording.clock_fitted
    assert not len(recording.sensors.mag)
    assert "give `mag.unit`" in recording.warnings[0]


def test_witmotions_own_clock_is_used_when_joined_in_mid_cycle():
    frames = BoardEncoder(load_board("witmotion")).frames(sent := swaying())
    recording = decode(load_board("witmotion"), in_pieces(joined(frames[1:]), 11))
    assert recording.imu["t_s"] == pytest.approx(sent.imu["t_s"][1:])


def test_msp_is_polled_and_answers_only_polls():
    decoder, encoder = BoardDecoder(load_board("inav")), BoardEncoder(load_board("inav"))
    assert not encoder.may_send()
    polls = decoder.outgoing(0.0)
    assert polls == bytes.fromhex("244D3C006666") * 8
    assert decoder.outgoing(0.1) == b""
    for byte in b"noise" + polls:
        encoder.hear(bytes([byte]))
    assert [encoder.may_send() for _ in range(10)] == [True] * 8 + [False] * 2
    decoder.feed(encoder.frames(swaying())[0][1], 0.11)
    assert decoder.outgoing(0.11) == polls[:6]
    assert decoder.outgoing(1.0) == polls  # unanswered polls are given up


def test_an_msp_reply_packed_by_hand():
    content = bytes([18, 102]) + struct.pack("<9h", 0, 256, 443, 10, 20, 30, 0, 0, 0)
    reply = b"$M>" + content + bytes([np.bitwise_xor.reduce(list(content))])
    recording = decode(load_board("inav"), [(n / 100, reply) for n in range(50)])
    assert recording.imu["accel_m_s2"][49] / G == pytest.approx([0, -0.5, -0.865], abs=1e-3)
    assert np.degrees(recording.imu["gyro_rad_s"][49]) == pytest.approx([10, -20, -30])
    assert recording.warnings == []
