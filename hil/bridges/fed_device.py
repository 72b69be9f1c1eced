"""A device that only estimates: it is fed a recording in real time, and reports attitude and position over MAVLink."""

import math
from contextlib import closing
from itertools import pairwise
from typing import Any

import numpy as np

from firmware_bridge.samples import Sensors
from hil.bridges.bridge import Pacer, Patience, PeerLost
from hil.bridges.hil_link import HilLink, open_board
from hil.sources import Craft

_REPORT_RATE_HZ = 25
_REPORTS = ("ATTITUDE", "GLOBAL_POSITION_INT")


def reports_on(sensors: Sensors, craft: Craft, port: str, baud: int, patience: Patience) -> dict[str, np.ndarray]:
    """Solution columns on the sensors' clock: a row for each report, with NaN in what it does not hold."""
    rows: list[dict[str, float]] = []
    offset_s = math.inf  # from the device's clock to ours, as the report that came soonest shows it
    with closing(open_board(port, baud)) as transport:
        link, pacer = HilLink(transport, craft), Pacer()
        link.await_hil_board(patience.start_s)
        for name in _REPORTS:
            link.ask_for(name, _REPORT_RATE_HZ)
        try:
            for t_s, next_s in pairwise(sensors.imu["t_s"].tolist()):
                tick = sensors.between(t_s, next_s)
                pacer.wait(t_s)
                link.feed(tick)
                # Half a tick is left for the answer, so that a prompt one is timed to the sample that caused it.
                for row in filter(None, map(_row, link.read(min(next_s - t_s, 0.004) / 2))):
                    rows.append(row)
                    offset_s = min(offset_s, t_s - row["t_s"])
                link.require_heartbeats(patience.stall_s)
        finally:
            for name in _REPORTS:
                link.ask_for(name, 0)
    if not rows:
        raise PeerLost("the device sent no ATTITUDE, ATTITUDE_QUATERNION or GLOBAL_POSITION_INT")
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}
    return columns | {"t_s": columns["t_s"] + offset_s}


def _row(message: Any) -> dict[str, float] | None:
    match message.get_type():
        case "ATTITUDE":
            row = {f"{name}_deg": math.degrees(getattr(message, name)) for name in ("roll", "pitch", "yaw")}
        case "ATTITUDE_QUATERNION":
            row = {"qw": message.q1, "qx": message.q2, "qy": message.q3, "qz": message.q4}
        case "GLOBAL_POSITION_INT":
            row = {"lat_deg": message.lat / 1e7, "lon_deg": message.lon / 1e7, "alt_m": message.alt / 1e3}
            row |= {"height_m": message.relative_alt / 1e3}
            row |= {"vn_m_s": message.vx / 100, "ve_m_s": message.vy / 100, "vd_m_s": message.vz / 100}
        case _:
            return None
    return row | {"t_s": message.time_boot_ms / 1e3}
