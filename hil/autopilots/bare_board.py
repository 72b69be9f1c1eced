"""A sensor board with no autopilot on it, speaking any protocol that a board file can describe."""

import numpy as np

from firmware_bridge.boards.board_file import Board, load_board
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.protocols.table import make_codec
from firmware_bridge.samples import Sensors
from hil.autopilots.device import Boot, Device, DeviceTable
from hil.frames import frames_of
from hil.sources import shifted


class BareBoard(DeviceTable, frozen=True, tag="board"):
    protocol: str = "groundstation"  # a built-in board, or a board file

    @property
    def board(self) -> Board:
        return load_board(self.protocol)

    @property
    def clock_can_wrap(self) -> bool:
        return make_codec(self.board).time_wrap == 2**32

    def build(self, boot: Boot) -> Device:
        return _PlayedBoard(self.board, boot)


class _PlayedBoard:
    def __init__(self, board: Board, boot: Boot) -> None:
        self._encoder, self._zero_s = BoardEncoder(board), boot.zero_s
        self.carries = frozenset(self._encoder.streams)
        self._greeting = b"\n" if board.protocol == "text" else b""  # a listener distrusts the first line

    def frames(self, sensors: Sensors, truth: np.ndarray) -> np.ndarray:
        frames = frames_of(*zip(*self._encoder.frames(shifted(sensors, -self._zero_s)), strict=True))
        if len(frames):
            frames["data"][0], self._greeting = self._greeting + frames["data"][0], b""
        frames["t_s"] = np.round(frames["t_s"] + self._zero_s, 9)
        return frames

    def hear(self, data: bytes) -> None:
        self._encoder.hear(data)

    def may_send(self) -> bool:
        return self._encoder.may_send()
