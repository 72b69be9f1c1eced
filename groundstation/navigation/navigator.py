"""The navigator as Python sees it: push blocks of sensors in, and get their rows back."""

import copy
import math
from pathlib import Path

import numpy as np

from firmware_bridge.samples import IMU, Installation, Sensors, join, rate_hz, stream
from firmware_bridge.terrain import NO_TERRAIN, read_hgt
from groundstation.navigation import loop
from groundstation.navigation.attitude.integrator import new_integrator
from groundstation.navigation.attitude.quaternion import check_norm_gain
from groundstation.navigation.declination import declination_rad
from groundstation.navigation.events import EVENT, INNOVATION
from groundstation.navigation.journal import ROOM
from groundstation.navigation.pace import LONGEST_STEP_S
from groundstation.navigation.rows import CURSOR, ROW, STATUS
from groundstation.navigation.screening import AIDING_STREAMS, screen
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution
from groundstation.navigation.state import NAVIGATOR
from groundstation.navigation.tuning import fill_installation, fill_tuning

_NO_TAPE = np.zeros(0, NAVIGATOR)
_MOST_WAITING = 10_000  # aiding samples kept while the IMU is silent; only the newest would be used
_NAMES = {"imu": "IMU", "gnss": "GNSS", "baro": "barometer", "mag": "magnetometer", "range": "range finder"}


class Navigator:
    """A strapdown navigator with its filters. The rows do not depend on how the sensors are cut into blocks."""

    def __init__(self, settings: NavigatorSettings | None = None, installation: Installation | None = None) -> None:
        self.settings = settings or NavigatorSettings()
        self.state = np.zeros(1, NAVIGATOR)
        self._terrain = read_hgt(Path(self.settings.terrain)) if self.settings.terrain else NO_TERRAIN
        self._waiting = dict(Sensors().items())
        self._gain_checked = False

        nav = self.state.view(np.recarray)[0]
        fill_tuning(nav.core.tuning, self.settings)
        fill_installation(nav.core.tuning, self.settings, installation or Installation())
        nav.core.declination_rad = math.radians(self.settings.mag.declination_deg or 0.0)
        nav.core.ins.attitude = new_integrator(self.settings.attitude, self.settings.norm_gain_per_s)
        nav.status = stream(STATUS, 1, judgeable=0, at_rest=0)[0]

    @property
    def warnings(self) -> list[str]:
        """What has been dropped so far."""
        dropped = self.state["dropped"][0]
        return [
            f"{dropped[name]} {label} samples were NaN or absurd, and were left out"
            for name, label in _NAMES.items()
            if dropped[name]
        ]

    def copy(self) -> "Navigator":
        """A checkpoint: a navigator that will go on from here just as this one would."""
        twin = copy.copy(self)
        twin.state = self.state.view(np.uint8).copy().view(NAVIGATOR)
        twin._waiting = self._waiting.copy()
        return twin

    def push(self, sensors: Sensors, tape: np.ndarray = _NO_TAPE) -> Solution:
        """The rows of this block's IMU samples. Other samples wait here until the IMU has passed their arrival.

        If there is a `tape`, which needs room for them all, it gets the whole state that goes with each status.
        """
        streams = screen(sensors, self.settings)
        imu = streams["imu"]
        aids = [join([self._waiting[name], streams[name]]) for name in AIDING_STREAMS]
        gnss, baro, mag, ranges = aids
        if not self._gain_checked and len(imu) > 1:
            check_norm_gain(self.settings.norm_gain_per_s, min(1 / (rate_hz(imu[:100]) or math.inf), LONGEST_STEP_S))
            self._gain_checked = True

        cursor = np.zeros(1, CURSOR)
        steps = 2 + (len(imu) if len(imu) < 400 else min(len(imu), 400 + int(60 * _span_s(imu))))
        rows, statuses = np.empty(len(imu), ROW), np.empty(steps, STATUS)
        innovations, events = np.empty(ROOM + 6 * steps, INNOVATION), np.empty(2 * ROOM, EVENT)
        declinations = declination_rad(gnss)
        while True:
            loop.run(
                self.state, cursor, imu, gnss, declinations, baro, mag, ranges, *self._terrain,
                rows, statuses, innovations, events, tape,
            )  # fmt: skip
            done, *read, status_count, innovation_count, event_count = cursor.item()
            if done == len(imu):
                break
            statuses = _with_room(statuses, status_count + 1)
            innovations = _with_room(innovations, innovation_count + ROOM)
            events = _with_room(events, event_count + ROOM)

        for name, samples, count in zip(AIDING_STREAMS, aids, read, strict=True):
            self._waiting[name] = samples[max(count, len(samples) - _MOST_WAITING) :]
        return Solution(
            rows, statuses[:status_count], _trimmed(innovations, innovation_count), _trimmed(events, event_count)
        )


def blocks(sensors: Sensors, span_s: float) -> list[Sensors]:
    """The sensors in order of arrival, cut into blocks whose IMU samples span at most `span_s`."""
    t_s = np.fmax.accumulate(np.where(np.isfinite(sensors.imu["t_s"]), sensors.imu["t_s"], -np.inf))
    cuts = [0]
    while cuts[-1] < len(t_s):
        cuts.append(int(np.searchsorted(t_s, t_s[cuts[-1]] + span_s, side="right")))
    streams = {"imu": np.split(sensors.imu, cuts[1:-1])}
    for name in AIDING_STREAMS:
        rows = getattr(sensors, name)
        streams[name] = np.split(rows, np.searchsorted(rows["arrival_s"], t_s[np.array(cuts[1:-1], int) - 1]))
    return [Sensors(**dict(zip(streams, parts, strict=True))) for parts in zip(*streams.values(), strict=True)]


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first real block is not kept waiting."""
    Navigator().push(Sensors(imu=stream(IMU, t_s=[0.0])))
    declination_rad(stream(Sensors().gnss.dtype, t_s=[0.0], lat_deg=1.0, lon_deg=1.0))


def _span_s(imu: np.ndarray) -> float:
    span_s = imu["t_s"][-1] - imu["t_s"][0]
    return span_s if 0 < span_s < math.inf else 0.0


def _with_room(buffer: np.ndarray, needed: int) -> np.ndarray:
    return buffer if needed <= len(buffer) else join([buffer, np.empty_like(buffer)])


def _trimmed(buffer: np.ndarray, count: int) -> np.ndarray:
    """A small part is copied, so that a kept piece does not keep its whole buffer alive."""
    return buffer[:count] if 2 * count > len(buffer) else buffer[:count].view(np.uint8).copy().view(buffer.dtype)
