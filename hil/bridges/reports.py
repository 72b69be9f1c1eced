"""What firmware says of its own attitude and position over MAVLink, as the columns of a solution table."""

import math
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from firmware_bridge.protocols.mavlink.layouts import dialect
from hil.truth import QUATERNION, TRUTH_COLUMNS, VELOCITY

NONE_CAME = "no ATTITUDE, ATTITUDE_QUATERNION or GLOBAL_POSITION_INT"


class Reports:
    """Of each kind of message, no more than `rate_hz` are kept a second."""

    def __init__(self, rate_hz: float = 10.0) -> None:
        self.rate_hz = rate_hz
        self._cells = array("d")
        self._newest_slot: dict[str, int] = {}
        # From the firmware's clock to ours, as the report that came soonest shows it. It falls whenever we lose time.
        self._offset_s = math.inf

    def __len__(self) -> int:
        return len(self._cells) // len(TRUTH_COLUMNS)

    def take(self, messages: Iterable[Any], now_s: float) -> None:
        """`now_s` is the time of the newest sample that the firmware has been sent."""
        for message in messages:
            if not (row := _row(message)):
                continue
            self._offset_s = min(self._offset_s, now_s - row["t_s"])
            kind, slot = message.get_type(), int(row["t_s"] * self.rate_hz)
            if self._newest_slot.get(kind) != slot:
                self._newest_slot[kind] = slot
                row["t_s"] += self._offset_s
                self._cells.extend(row.get(name, math.nan) for name in TRUTH_COLUMNS)

    def columns(self) -> dict[str, np.ndarray]:
        """On the samples' clock: a row for each report, with NaN in what it does not hold."""
        table = np.reshape(self._cells, (-1, len(TRUTH_COLUMNS)))
        columns = dict(zip(TRUTH_COLUMNS, table.T, strict=True))
        order = np.argsort(columns["t_s"], kind="stable")
        return {name: column[order] for name, column in columns.items() if not np.isnan(column).all()}


def _row(message: Any) -> dict[str, float] | None:
    if message.get_srcComponent() == dialect.MAV_COMP_ID_GIMBAL:  # which has an attitude of its own
        return None
    match message.get_type():
        case "ATTITUDE":
            row = {f"{name}_deg": math.degrees(getattr(message, name)) for name in ("roll", "pitch", "yaw")}
        case "ATTITUDE_QUATERNION":
            row = dict(zip(QUATERNION, (message.q1, message.q2, message.q3, message.q4), strict=True))
        case "GLOBAL_POSITION_INT":
            row = {"height_m": message.relative_alt / 1e3}
            row |= dict(zip(VELOCITY, (message.vx / 100, message.vy / 100, message.vz / 100), strict=True))
            if message.lat or message.lon:  # both are zero until there is a fix
                row |= {"lat_deg": message.lat / 1e7, "lon_deg": message.lon / 1e7, "alt_m": message.alt / 1e3}
        case _:
            return None
    return row | {"t_s": message.time_boot_ms / 1e3}
