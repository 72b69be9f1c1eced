"""Named state for kernels, and the bounds that the simulated world's tables share."""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta

Record = Any  # one row of a structured array: a kernel reads and writes its fields as attributes

Finite = Annotated[float, Meta(ge=-1e9, le=1e9)]
NonNegative = Annotated[float, Meta(ge=0, le=1e9)]
Positive = Annotated[float, Meta(ge=1e-9, le=1e9)]
# Not a tuple of fixed length: msgspec crashes on one in a union with a bounded float.
OneOrThree = NonNegative | Annotated[tuple[NonNegative, ...], Meta(min_length=3, max_length=3)]


def new_record(dtype: np.dtype, table: object = None, **fields: Any) -> Record:
    """A record whose fields are those given, else the attributes of `table` with the same names, else zero."""
    record = np.zeros(1, np.dtype((np.record, dtype)))[0]
    shared = {name: getattr(table, name) for name in dtype.names or () if hasattr(table, name)}
    for name, value in (shared | fields).items():
        record[name] = value
    return record


def floats(*names: str) -> list[tuple[str, str]]:
    """Scalar fields of a record."""
    return [(name, "f8") for name in names]


def vectors(*names: str) -> list[tuple[str, str, int]]:
    """Three-vector fields of a record."""
    return [(name, "f8", 3) for name in names]
