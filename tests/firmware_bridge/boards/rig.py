"""What the tests of bare boards share."""

import tomllib

import numpy as np

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, RANGE, Sensors, stream
from firmware_bridge.toml_files import convert

G = 9.80665


def board(text):
    return convert(tomllib.loads(text), Board, "board.toml")


def swaying(duration_s=3.0, rate_hz=100, start_s=50.0):
    """Every sensor, with every axis and every sample different from the rest."""
    t_s = start_s + np.arange(round(duration_s * rate_hz)) / rate_hz
    wave = np.sin(t_s[:, None] * [1.0, 2.0, 3.0] + [0, 1, 2])
    slow_s, slow = t_s[5::20], wave[5::20]
    return Sensors(
        imu=stream(IMU, t_s=t_s, gyro_rad_s=wave, accel_m_s2=wave[:, ::-1] + [0, 0, -G], temperature_c=31.5),
        gnss=stream(
            GNSS,
            t_s=slow_s,
            lat_deg=-33.9 + 1e-4 * slow[:, 0],
            lon_deg=151.2 + 1e-4 * slow[:, 1],
            alt_m=40 + slow[:, 2],
            velocity_ned_m_s=3 * slow,
            horizontal_accuracy_m=1.2,
            vertical_accuracy_m=2.1,
            speed_accuracy_m_s=0.3,
            satellites=11,
            unix_s=1.7e9 + slow_s,
        ),
        baro=stream(BARO, t_s=slow_s, pressure_pa=99_000 + 20 * slow[:, 0], temperature_c=31.5),
        mag=stream(MAG, t_s=slow_s, field_ut=np.add(slow, [20, 2, 44])),
        range=stream(RANGE, t_s=slow_s, range_m=2 + slow[:, 0]),
    )


def decode(decoder, reads):
    """All that comes of (host_s, bytes) pairs."""
    decoder = BoardDecoder(decoder) if isinstance(decoder, Board) else decoder
    return Recording.concatenate([*(decoder.feed(data, host_s) for host_s, data in reads), decoder.flush()])


def in_pieces(data, size):
    return [(0.0, data[start : start + size]) for start in range(0, len(data), size)]


def joined(frames):
    return b"".join(frame for _, frame in frames)


def assert_same(ours, theirs):
    for (_, rows), (_, expected) in zip(ours.items(), theirs.items(), strict=True):
        for column in rows.dtype.names:
            np.testing.assert_array_equal(rows[column], expected[column], column)
