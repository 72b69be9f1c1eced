"""What an FMT record says: the name and the fields of one kind of record."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firmware_bridge.logs.records import Loss, Pile, cut_spare

TEXT_CODES = "nNZ"
ARRAY_LENGTH = 32

_STORED = {
    "b": "i1", "B": "u1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4", "q": "<i8", "Q": "<u8", "M": "u1",
    "f": "<f4", "d": "<f8", "g": "<f2", "n": "S4", "N": "S16", "Z": "S64", "a": f"({ARRAY_LENGTH},)<i2",
    "c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4",
}  # fmt: skip
_DIVISORS = {"c": 100.0, "C": 100.0, "e": 100.0, "E": 100.0, "L": 1e7}
# In a text log every number is written out and already scaled, and a mode may be a name.
_WRITTEN = dict.fromkeys(_STORED, "f8") | dict.fromkeys(f"{TEXT_CODES}M", "S80") | {"a": f"({ARRAY_LENGTH},)f8"}


class Layout(NamedTuple):
    name: str
    codes: str  # a letter for each field's type
    labels: tuple[str, ...]


@dataclass
class DataFlashFile:
    """The `wanted` kinds of record in a file, and of the `spare` ones only the beginning."""

    wanted: Collection[str]
    spare: Collection[str] = ()
    piles: dict[Layout, Pile] = field(default_factory=dict)
    losses: list[Loss] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def cut_spare(self) -> None:
        cut_spare(self.piles.values(), self.spare, "IMU")

    def pile_for(self, layout: Layout, *, written: bool) -> Pile | None:
        """Where records of this layout go, if they are wanted and it makes sense."""
        if layout.name in self.wanted and layout not in self.piles:
            try:
                dtype, divisors = _type_of(layout, written)
            except (KeyError, ValueError):
                self.warnings.append(f"{layout.name} records were skipped: their definition is damaged")
                return None
            self.piles[layout] = Pile(layout.name, dtype, divisors)
        return self.piles.get(layout)


@lru_cache(maxsize=256)  # a fleet's logs share their layouts
def _type_of(layout: Layout, written: bool) -> tuple[np.dtype, dict[str, float]]:
    fields = list(zip(layout.labels, layout.codes, strict=True))
    if not fields:
        raise ValueError("no fields")
    if written:
        return np.dtype([(label, _WRITTEN[code]) for label, code in fields]), {}
    divisors = {label: _DIVISORS[code] for label, code in fields if code in _DIVISORS}
    return np.dtype([(label, _STORED[code]) for label, code in fields]), divisors
