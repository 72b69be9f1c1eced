"""The latest of everything that a glance at a run should show."""

import math
import time
from typing import Any, ClassVar

from groundstation.live.session import Update
from groundstation.navigation.geometry import euler_deg
from groundstation.navigation.solution import COLUMNS

FILTERS = ("baro", "gnss", "combined")

_STALE_S = 2.5


class Essentials:
    """`ours` and `autopilot` are keyed like the solution table, with `climb_m_s` and `speed_m_s` besides."""

    SENSORS: ClassVar = {
        "pressure_hpa": "baro, hPa",
        "gnss_alt_m": "GNSS, m",
        "satellites": "satellites",
        "range_m": "range, m",
    }

    def __init__(self) -> None:
        self.ours: dict[str, float] = {}
        self.mode = self.arming = ""
        self._seen: dict[str, tuple[float, dict[str, float]]] = {}  # by stream: when it last came, and what it said

    @property
    def stale(self) -> bool:
        """Whether `ours` is old."""
        return not self._fresh("solution")

    @property
    def autopilot(self) -> dict[str, float]:
        return self._fresh("attitude") | self._fresh("position")

    @property
    def sensors(self) -> dict[str, float]:
        return self._fresh("baro") | self._fresh("gnss") | self._fresh("range")

    def take(self, updates: list[Update]) -> None:
        newest: dict[str, Any] = {}
        for recording, solution, _ in updates:
            streams = vars(recording.sensors) | vars(recording.onboard) | {"solution": solution}
            newest |= {name: rows for name, rows in streams.items() if len(rows)}
            for note in recording.notes:
                self.mode = note.text if note.kind == "mode" else self.mode
                self.arming = note.kind if note.kind in ("armed", "disarmed") else self.arming
        for name, rows in newest.items():
            self._seen[name] = time.monotonic(), _values(name, rows)
        self.ours = self._seen.get("solution", (0, {}))[1]

    def _fresh(self, name: str) -> dict[str, float]:
        seen_s, values = self._seen.get(name, (-math.inf, {}))
        return values if time.monotonic() - seen_s < _STALE_S else {}


def _values(name: str, rows: Any) -> dict[str, float]:
    """What a stream's last row says."""
    match name:
        case "solution":
            values = {column: rows[column][-1] for column in (*COLUMNS, *(f"height_{each}_m" for each in FILTERS))}
            return values | _motion(values["vn_m_s"], values["ve_m_s"], values["vd_m_s"])
        case "position":
            place = {column: rows[column][-1] for column in ("lat_deg", "lon_deg", "alt_m", "height_m")}
            return place | _motion(*rows["velocity_ned_m_s"][-1])
        case "attitude":
            return dict(zip(("roll_deg", "pitch_deg", "yaw_deg"), euler_deg(rows["quaternion"][-1:])[0], strict=True))
        case "baro":
            return {"pressure_hpa": rows["pressure_pa"][-1] / 100}
        case "gnss":
            return {"gnss_alt_m": rows["alt_m"][-1], "satellites": rows["satellites"][-1]}
        case "range":
            return {"range_m": rows["range_m"][-1]}
    return {}


def _motion(north_m_s: float, east_m_s: float, down_m_s: float) -> dict[str, float]:
    return {"speed_m_s": math.hypot(north_m_s, east_m_s), "climb_m_s": -down_m_s}
