"""Each protocol played and heard. That the bytes are the real protocol's is shown in that protocol's own tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.boards.board_file import built_in_boards, load_board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.errors import InputError
from tests.firmware_bridge.boards.rig import assert_same, decode, in_pieces, joined, swaying

SENT = swaying()
CLOCKED = ["groundstation", "text", "ubx", "nmea", "witmotion"]


def played(name, sensors=SENT):
    return [(sensors.imu["t_s"][0], b"\n"), *BoardEncoder(load_board(name)).frames(sensors)]


@pytest.mark.parametrize("name", built_in_boards())
def test_what_is_played_is_heard(name):
    heard = decode(load_board(name), played(name))
    streams = BoardEncoder(load_board(name)).streams
    assert {stream: len(rows) for stream, rows in heard.sensors.items() if len(rows)} == {
        stream: len(getattr(SENT, stream)) for stream in streams
    }
    assert heard.warnings == heard.notes == []
    assert heard.clock_fitted == (name not in CLOCKED)
    if "imu" in streams:
        assert heard.imu["t_s"] == pytest.approx(SENT.imu["t_s"] - 50 * heard.clock_fitted, abs=1e-6)
        assert heard.imu["gyro_rad_s"] == pytest.approx(SENT.imu["gyro_rad_s"], abs=0.009 if name == "inav" else 6e-4)
        assert heard.imu["accel_m_s2"] == pytest.approx(SENT.imu["accel_m_s2"], abs=0.01)
    if "gnss" in streams:
        for column, tolerance in [("lat_deg", 1e-7), ("lon_deg", 1e-7), ("alt_m", 1e-3)]:
            assert heard.sensors.gnss[column] == pytest.approx(SENT.gnss[column], abs=tolerance)
        assert heard.sensors.gnss["velocity_ned_m_s"][:, :2] == pytest.approx(
            SENT.gnss["velocity_ned_m_s"][:, :2], abs=2e-3
        )
        assert np.diff(heard.sensors.gnss["t_s"]) == pytest.approx(0.2)
    if "baro" in streams:
        assert heard.sensors.baro["pressure_pa"] == pytest.approx(SENT.baro["pressure_pa"], abs=0.5)
        assert heard.sensors.baro["arrival_s"] == pytest.approx(SENT.baro["t_s"])
    if "mag" in streams:
        assert heard.sensors.mag["field_ut"] == pytest.approx(SENT.mag["field_ut"], abs=0.03)


@pytest.mark.parametrize("name", CLOCKED)
def test_a_damaged_stream_gives_the_same_samples_in_pieces_of_any_size(name):
    data = bytearray(joined(played(name, swaying(1.0))))
    del data[900:902]
    data[500] ^= 0x10
    decoders = {size: BoardDecoder(load_board(name)) for size in (1, 81, 4096)}
    heard = {size: decode(decoder, in_pieces(bytes(data), size)) for size, decoder in decoders.items()}
    for size in (1, 81):
        assert_same(heard[size].sensors, heard[4096].sensors)
        assert decoders[size].counts == decoders[4096].counts
    assert decoders[1].counts.skipped_bytes > 0


@pytest.mark.parametrize("name", ["groundstation", "witmotion", "ubx", "inav"])
def test_damage_costs_the_samples_it_touches_and_invents_none(name):
    clean, frames = decode(load_board(name), played(name)), played(name)
    hit = range(20, len(frames) - 5, 37)
    for number in hit:
        t_s, frame = frames[number]
        frames[number] = t_s, frame[:4] + frame[6:] if number % 2 else frame[:-3] + bytes([frame[-3] ^ 4]) + frame[-2:]
    heard = decode(load_board(name), frames)

    def values(imu):
        return {tuple(row) for row in np.hstack([imu["gyro_rad_s"], imu["accel_m_s2"]])}

    assert values(heard.imu) <= values(clean.imu)
    assert len(clean.imu) - len(hit) <= len(heard.imu) < len(clean.imu)


@pytest.mark.parametrize("name", ["groundstation", "text"])
def test_time_runs_on_when_the_microseconds_wrap(name):
    sent = swaying(start_s=4293.5)
    heard = decode(load_board(name), played(name, sent))
    assert heard.imu["t_s"] == pytest.approx(sent.imu["t_s"], abs=1e-6)
    assert heard.sensors.baro["t_s"] == pytest.approx(sent.baro["t_s"], abs=1e-6)
    assert heard.notes == []


@pytest.mark.parametrize("name", ["groundstation", "text", "witmotion"])
def test_a_restart_with_a_banner_is_an_event_and_never_a_step_back(name):
    banner = b"\x00\xffets Jul 29 2019 12:21:46\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\nMPU6050 found at 104\r\n"
    again = [(t_s + 55, frame) for t_s, frame in played(name, swaying(start_s=0.0))]
    decoder = BoardDecoder(load_board(name))
    heard = decode(decoder, [*played(name), (54.0, banner), *again])
    assert len(heard.imu) == 600
    assert np.diff(heard.imu["t_s"]).min() > 0
    assert [(note.kind, round(note.t_s, 1)) for note in heard.notes] == [("clock_reset", 55.0)]
    assert decoder.counts.lost_frames == 0


@pytest.mark.parametrize("name", built_in_boards())
@given(edits=st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 40), st.binary(max_size=40)), max_size=8))
def test_no_damage_breaks_a_decoder(name, edits):
    frames = played(name, swaying(0.3))
    data = bytearray(joined(frames))
    for start, count, new in edits:
        data[start : start + count] = new
    try:
        heard = decode(
            load_board(name), [(start / 500, data) for start, (_, data) in enumerate(in_pieces(bytes(data), 9))]
        )
    except InputError:
        return
    assert (np.diff(heard.imu["t_s"]) > 0).all()
    assert np.isfinite(heard.imu["gyro_rad_s"]).all()
