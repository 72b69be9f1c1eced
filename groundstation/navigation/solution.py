"""The solution table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from firmware_bridge.samples import join, stream
from groundstation.navigation.events import EVENT, INNOVATION
from groundstation.navigation.geometry import euler_deg
from groundstation.navigation.rows import CONTRACT_STATUS, INNER_STATUS, ROW, STATUS

_QUATERNION = ("qw", "qx", "qy", "qz")
_ANGLES = ("roll_deg", "pitch_deg", "yaw_deg")
_PLACE = ("lat_deg", "lon_deg", "alt_m", "height_m", "vn_m_s", "ve_m_s", "vd_m_s")
COLUMNS = ("t_s", *_QUATERNION, *_ANGLES, *_PLACE, *CONTRACT_STATUS)
INNER_COLUMNS = (*INNER_STATUS, "norm_error")


@dataclass(frozen=True, eq=False)
class Solution:
    """One row for each IMU sample. `solution[name]` is a column of `COLUMNS` or `INNER_COLUMNS`; NaN is "not known".

    What changes only with the filter's steps is stored once a step, and spread over the rows when it is asked for.
    """

    rows: np.ndarray
    statuses: np.ndarray
    innovations: np.ndarray = field(default_factory=lambda: np.zeros(0, INNOVATION))
    events: np.ndarray = field(default_factory=lambda: np.zeros(0, EVENT))
    warnings: list[str] = field(default_factory=list)
    _angles_deg: list[np.ndarray] = field(default_factory=list, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in COLUMNS and name not in INNER_COLUMNS:
            raise KeyError(f"a solution has no column {name!r}; it has {', '.join(COLUMNS + INNER_COLUMNS)}")
        if name in _ANGLES:
            return self._angles()[:, _ANGLES.index(name)]
        if name == "alt_m":
            return self.rows["height_m"] + self.statuses["datum_m"][self.rows["status"]]
        if name == "lon_deg":
            lon_deg = self.rows[name]
            return np.where(np.abs(lon_deg) > 180, (lon_deg + 180) % 360 - 180, lon_deg)
        if name in CONTRACT_STATUS or name in INNER_STATUS:
            return self.statuses[name][self.rows["status"]]
        return np.asarray(self.rows[name], dtype=float)

    @property
    def quaternions(self) -> np.ndarray:
        return np.stack([self.rows[name] for name in _QUATERNION], axis=-1)

    def _angles(self) -> np.ndarray:
        if not self._angles_deg:
            angles_deg, piece = np.empty((len(self), 3)), 1 << 16  # in pieces, to keep the temporaries small
            for first in range(0, len(self), piece):
                rows = self.rows[first : first + piece]
                angles_deg[first : first + piece] = euler_deg(Solution(rows, self.statuses).quaternions)
            self._angles_deg.append(angles_deg)
        return self._angles_deg[0]

    @classmethod
    def of(cls, warnings: Sequence[str] = (), **columns: np.ndarray) -> "Solution":
        """A solution with `t_s` and the given columns, and the rest unknown. Attitude is given as a quaternion."""
        count = len(columns["t_s"])
        slow = {name: columns.pop(name) for name in CONTRACT_STATUS + INNER_STATUS if name in columns}
        if "alt_m" in columns:
            alt_m = columns.pop("alt_m")
            known_m = alt_m[np.isfinite(alt_m)]
            slow["datum_m"] = alt_m - columns.setdefault("height_m", alt_m - (known_m[0] if len(known_m) else 0.0))
        rows = stream(ROW, count, status=np.arange(count), **columns)
        return cls(rows, stream(STATUS, count, t_s=columns["t_s"], **slow), warnings=list(warnings))

    @classmethod
    def concatenate(cls, pieces: Sequence["Solution"]) -> "Solution":
        if len(pieces) < 2:
            return pieces[0] if pieces else cls.of(t_s=np.zeros(0))
        rows = np.concatenate([piece.rows.view(np.uint8) for piece in pieces]).view(ROW)
        first_status = np.cumsum([0] + [len(piece.statuses) for piece in pieces[:-1]], dtype=np.uint32)
        rows["status"] += np.repeat(first_status, [len(piece) for piece in pieces])
        return cls(
            rows,
            join([piece.statuses for piece in pieces]),
            join([piece.innovations for piece in pieces]),
            join([piece.events for piece in pieces]),
            list(dict.fromkeys(warning for piece in pieces for warning in piece.warnings)),
        )
