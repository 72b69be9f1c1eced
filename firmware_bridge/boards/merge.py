"""Putting a GNSS receiver's fixes, which have a clock of their own, on an IMU's time line."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from firmware_bridge.onboard import Onboard
from firmware_bridge.recording import Recording
from firmware_bridge.samples import Sensors

WINDOW_S = 10.0  # short enough that two crystals drift apart by under a millisecond


class ClockOffset:
    """How far another clock is ahead of a device's: the least seen of late, since a link only ever delays."""

    def __init__(self) -> None:
        self._candidates: deque[tuple[float, float]] = deque()  # (when seen, offset), both rising

    def see(self, stamp_s: float, now_s: float) -> None:
        while self._candidates and self._candidates[-1][1] >= now_s - stamp_s:
            self._candidates.pop()
        self._candidates.append((now_s, now_s - stamp_s))
        while self._candidates[0][0] < now_s - WINDOW_S:
            self._candidates.popleft()

    @property
    def offset_s(self) -> float:
        return self._candidates[0][1]


class FixMover:
    """Stamps each fix with the earliest time at which it could have arrived, and keeps the receiver's even spacing.

    What remains is the receiver's own latency, which the navigator allows for as `gnss_delay_s`.
    """

    def __init__(self) -> None:
        self._offset = ClockOffset()
        self._last_s = self._now_s = -math.inf

    def move(self, fixes: np.ndarray, now_s: float, newest_imu_s: float, ahead_s: float = 0.0) -> np.ndarray:
        """`now_s` is when they came, on a clock that is `ahead_s` ahead of the IMU's."""
        if now_s > self._now_s:  # a clock that has stopped says nothing of the offset
            self._offset.see(fixes["t_s"][-1], now_s)
            self._now_s = now_s
        moved = fixes.copy()
        moved["t_s"] += self._offset.offset_s - ahead_s
        moved["arrival_s"] = newest_imu_s
        moved = moved[moved["t_s"] > self._last_s]
        self._last_s = moved["t_s"].max(initial=self._last_s)
        return moved


class GnssMerger:
    """Makes one source of two ports: a board with an IMU, and a GNSS receiver. Give it their pieces as they come."""

    def __init__(self) -> None:
        self._board_offset = ClockOffset()
        self._mover = FixMover()
        self._newest_imu_s: float | None = None
        self._description = Recording()
        self._has_fixes = self._told_swapped = False

    def from_board(self, piece: Recording, host_s: float) -> Recording:
        """The board's own fixes, if it has any, become `gnss2`."""
        if len(piece.imu):
            self._newest_imu_s = float(piece.imu["t_s"][-1])
            self._board_offset.see(self._newest_imu_s, host_s)
        if len(piece.sensors.gnss):
            self._has_fixes = True
            others = piece.other_sensors | {"gnss2": piece.sensors.gnss}
            piece = replace(piece, sensors=replace(piece.sensors, gnss=piece.sensors.gnss[:0]), other_sensors=others)
        self._description = piece
        return piece

    def from_receiver(self, piece: Recording, host_s: float) -> Recording:
        """Its fixes alone. Those that come before the first IMU sample have no place on the line, and are left out."""
        fixes, warnings = piece.sensors.gnss, [f"GNSS port: {warning}" for warning in piece.warnings]
        if self._newest_imu_s is None:
            if len(piece.imu) and self._has_fixes and not self._told_swapped:
                self._told_swapped = True
                warnings.append("the board sends fixes and the GNSS port IMU samples: the two ports are swapped")
            fixes = fixes[:0]
        elif len(fixes):
            fixes = self._mover.move(fixes, host_s, self._newest_imu_s, self._board_offset.offset_s)
        return replace(
            self._description,
            sensors=Sensors(gnss=fixes),
            onboard=Onboard(),
            other_sensors={},
            notes=[],
            warnings=warnings,
        )
