"""Axis strings: three letters that say where a board's x, y and z point on the vehicle, such as `flu`."""

import numpy as np

from firmware_bridge.errors import InputError

_DIRECTIONS = {"f": (1, 0, 0), "b": (-1, 0, 0), "r": (0, 1, 0), "l": (0, -1, 0), "d": (0, 0, 1), "u": (0, 0, -1)}


def body_from_board(letters: str, *, allow_mirrored: bool = False) -> np.ndarray:
    """The 3x3 matrix that takes a vector in the board's axes to forward-right-down: `rows @ matrix.T` for a stream.

    No way of mounting a board mirrors it, so a left-handed triple is refused unless allowed: some sensors, and some
    firmware, do report one axis negated.
    """
    columns = [_DIRECTIONS.get(letter, (0, 0, 0)) for letter in letters.strip().lower()]
    matrix = np.array(columns, dtype=float).T.copy()
    if len(columns) != 3 or (handedness := round(np.linalg.det(matrix))) == 0:
        raise InputError(
            f"{letters!r} does not name three axes: say where x, y and z point with one letter each from "
            "f or b (forward, back), r or l (right, left) and d or u (down, up), such as flu"
        )
    if handedness < 0 and not allow_mirrored:
        mended = axis_letters(matrix * [1, -1, 1])
        raise InputError(f"the axes {letters!r} are left-handed: reverse one of them, as in {mended}")
    return matrix


def axis_letters(matrix: np.ndarray) -> str:
    """The inverse of `body_from_board`: for each of the board's axes, the direction nearest to it."""
    return "".join(max(_DIRECTIONS, key=lambda letter: column @ _DIRECTIONS[letter]) for column in matrix.T)
