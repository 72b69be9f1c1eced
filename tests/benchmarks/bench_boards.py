"""Receiver captures against pyubx2 and pynmeagps, and what each board protocol costs on a live link."""

import io
import tempfile
from pathlib import Path

from pynmeagps import NMEAReader
from pyubx2 import UBXReader

from firmware_bridge import read_log
from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.encoder import BoardEncoder
from tests.benchmarks.timing import Figure, best_s
from tests.firmware_bridge.boards.rig import decode, joined, swaying


def capture(name, peer):
    data = joined(BoardEncoder(load_board(name)).frames(swaying(100 if name == "ubx" else 600)))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "capture").write_bytes(data)
        ratio = best_s(lambda: list(peer(io.BytesIO(data))), 1) / best_s(lambda: read_log(path))
    return Figure(f"{name.upper()} capture, speed over {peer.__module__.partition('.')[0]}'s", ratio, "x", at_least=1)


def link(name):
    board, sent = load_board(name), swaying(5, rate_hz=1000)
    reads = BoardEncoder(board).frames(sent)
    share = best_s(lambda: decode(board, reads)) / 5
    return Figure(f"{name} board at 1 kHz, read frame by frame: share of a core", 100 * share, "%")


def figures():
    yield capture("ubx", UBXReader)
    yield capture("nmea", NMEAReader)
    yield from map(link, ["groundstation", "text", "witmotion", "inav"])
