"""Between a board's numbers and SI units in body axes."""

import math

import numpy as np

from firmware_bridge.axes import body_from_board
from firmware_bridge.boards.board_file import Board, Scale, unit_conversion
from firmware_bridge.boards.fields import QUANTITIES, Reading


def si_per_count(board: Board, quantity: str) -> float:
    scale: Scale = getattr(board, quantity)
    return unit_conversion(quantity, scale.unit)[0] * scale.scale / scale.counts_per_unit


class Conversion:
    """One quantity's way from counts to SI, and back."""

    def __init__(self, board: Board, quantity: str) -> None:
        scale, names = getattr(board, quantity), QUANTITIES[quantity]
        self.factor = si_per_count(board, quantity)
        si_per_unit, zero = unit_conversion(quantity, scale.unit)
        self._offset = scale.offset * si_per_unit + zero
        self._scale_field = f"{quantity}_scale"
        self._sources = [(name, 1.0) for name in names]  # for each body axis: the board's field, and its sign
        if hasattr(scale, "axes"):
            matrix = body_from_board(scale.axes or board.axes or "frd", allow_mirrored=True)
            self._sources = [(names[np.abs(row).argmax()], float(row.sum())) for row in matrix]

    def to_si(self, reading: Reading) -> list[float]:
        factor = self.factor * reading.get(self._scale_field, 1.0)
        return [sign * (reading.get(name, math.nan) * factor + self._offset) for name, sign in self._sources]

    def to_counts(self, values: list[float], scales: Reading) -> Reading:
        factor = self.factor * scales.get(self._scale_field, 1.0)
        pairs = zip(self._sources, values, strict=True)
        return {name: (sign * value - self._offset) / factor for (name, sign), value in pairs}


def conversions(board: Board) -> dict[str, Conversion]:
    """For each quantity whose unit is known."""
    return {quantity: Conversion(board, quantity) for quantity in QUANTITIES if getattr(board, quantity)}
