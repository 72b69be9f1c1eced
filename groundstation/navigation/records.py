"""Named state for kernels: numpy records, which compiled code reads and writes in place."""

from typing import Any

import numpy as np

Record = Any  # one element of a structured array; its fields are attributes

FLOAT, INT, FLAG = np.dtype("f8"), np.dtype("i8"), np.dtype("?")
FLAGS = np.dtype("u1")  # for an array of flags: numba cannot nest one of booleans in a record
VECTOR, QUATERNION, MATRIX = np.dtype((FLOAT, 3)), np.dtype((FLOAT, 4)), np.dtype((FLOAT, (3, 3)))


def layout(**fields: Any) -> np.dtype:
    """A record type. A field is a dtype, or a (dtype, shape) pair."""
    return np.dtype(list(fields.items()), align=True)


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record that both Python and kernels can use."""
    return np.zeros(1, dtype).view(np.recarray)[0]
