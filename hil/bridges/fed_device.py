"""A device that only estimates: it is fed a recording in real time, and reports attitude and position over MAVLink."""

from contextlib import closing
from itertools import pairwise

import numpy as np

from firmware_bridge.samples import Sensors
from hil.bridges.bridge import Pacer, Patience, PeerLost
from hil.bridges.hil_link import HilLink, open_board
from hil.bridges.reports import NONE_CAME, Reports
from hil.sources import Craft

_REPORT_RATE_HZ = 25
_REPORTS = ("ATTITUDE", "GLOBAL_POSITION_INT")


def reports_on(sensors: Sensors, craft: Craft, port: str, baud: int, patience: Patience) -> dict[str, np.ndarray]:
    """Solution columns, on the sensors' clock."""
    reports = Reports(_REPORT_RATE_HZ)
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
                reports.take(link.read(min(next_s - t_s, 0.004) / 2), t_s)
                link.require_heartbeats(patience.stall_s)
        finally:
            for name in _REPORTS:
                link.ask_for(name, 0)
    if not reports:
        raise PeerLost(f"the device sent {NONE_CAME}")
    return reports.columns()
