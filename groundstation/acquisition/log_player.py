"""A log, played at its own pace."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.logs.formats import read_log
from groundstation.acquisition.base import Piece, Source
from groundstation.acquisition.health import LinkHealth, Status, StreamMeters
from groundstation.acquisition.options import SourceOptions

_PACE_S = 0.02
_LONGEST_PAUSE_S = 5.0  # a longer gap in the log is not sat through


class LogPlayer(Source):
    def __init__(self, path: Path, options: SourceOptions, record: Path | None) -> None:
        self._path = path
        if record:
            self.start_recording(record)
        self._log = read_log(path, options.read_options)
        self._speed = options.speed
        streams = [rows["t_s"] for _, rows in self._log.sensors.items() if len(rows)]
        if not streams:
            raise InputError(f"{path} holds no sensor samples to play: see `groundstation info {path}`")
        self._times_s = np.ascontiguousarray(streams[0])  # the IMU's, if there is one
        self._played_s = -math.inf
        self._wall_s = time.perf_counter()
        self._meters = StreamMeters()
        self.status = Status("live", f"playing {path}")

    @property
    def ended(self) -> bool:
        return self.status.state == "ended"

    def read(self, timeout_s: float = 0.0) -> Piece | None:
        if self.ended:
            return None
        time.sleep(max(0.0, min(timeout_s, self._wall_s + _PACE_S - time.perf_counter())))
        start_s, end_s = self._played_s, self._advance()
        log = self._log
        piece = replace(
            log,
            sensors=log.sensors.between(start_s, end_s),
            onboard=log.onboard.between(start_s, end_s),
            other_sensors={
                name: rows[slice(*np.searchsorted(rows["t_s"], [start_s, end_s]))]
                for name, rows in log.other_sensors.items()
            },
            notes=[note for note in log.notes if start_s <= note.t_s < end_s],
        )
        self._meters.add(piece.sensors, self._wall_s)
        return Piece(piece, self._wall_s)

    def health(self) -> LinkHealth:
        return LinkHealth(streams=self._meters.streams())

    def start_recording(self, path: Path) -> None:
        raise InputError(f"{self._path} is a recording already: record a link or the emulator, or copy this file")

    def close(self) -> None:
        self.status = Status("ended", f"{self._path} was stopped") if not self.ended else self.status

    def _advance(self) -> float:
        """Move to the log's time that is due now."""
        before_s, self._wall_s = self._wall_s, time.perf_counter()
        due_s = max(self._played_s, self._times_s[0]) + (self._wall_s - before_s) * self._speed
        following = np.searchsorted(self._times_s, due_s)
        if following == len(self._times_s):
            due_s, self.status = math.inf, Status("ended", f"{self._path} was played to its end")
        elif self._times_s[following] > due_s + _LONGEST_PAUSE_S:
            due_s = self._times_s[following]
        self._played_s = due_s
        return due_s
