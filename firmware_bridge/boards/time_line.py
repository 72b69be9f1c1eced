"""Giving a board's rows their times: from its own clock if it sends one, and otherwise from a fitted one."""

import math

import numpy as np

from firmware_bridge.boards.assembler import OVERFLOW, ROW, STREAMS, stream_of
from firmware_bridge.boards.fitted_clock import FittedClock
from firmware_bridge.boards.merge import FixMover
from firmware_bridge.boards.scaling import si_per_count
from firmware_bridge.clock import Clock
from firmware_bridge.protocols.codec import Codec
from firmware_bridge.protocols.nmea import DAY_S
from firmware_bridge.recording import Note
from firmware_bridge.samples import Sensors, join

_MILLISECOND_S = 1e-3
_SLOWEST_EPOCH_S = 5.0


class TimeLine:
    """The first leading sample decides between the two clocks, unless it is only the first to lack a stamp."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self._device: Clock | None = None
        self._fitted = FittedClock()
        self._waiting = np.zeros(0, ROW)  # for the fitted clock
        self._receiver = Clock(wrap_s=DAY_S)
        self._time_of_day_s = math.nan  # of the last fix
        self._mover = FixMover()
        self._newest_imu_s = self._newest_s = self._newest_fix_s = -math.inf
        self._shift_s: float | None = None
        self._notes: list[Note] = []

    @property
    def fitted_rate_hz(self) -> float | None:
        """None for a board that has a clock."""
        return 1 / self._fitted.period_s if self._fitted.started else None

    def place(self, rows: np.ndarray, host_s: float, final: bool = False) -> Sensors:
        """The samples whose times are settled by now. With `final`, none is left waiting."""
        if self._device is None and not self._fitted.started and np.isfinite(rows["t_s"][rows["leads"]]).any():
            self._device = self._device_clock()
            # Joined in mid-cycle, the first sample may have come without its stamp.
            rows, self._waiting = rows[np.isfinite(rows["t_s"]) | ~rows["leads"]], self._waiting[:0]
        if self._device is None:
            return self._split(self._fit(rows, host_s, final))
        rows = self._device.place(rows, host_s, final)
        if self._shift_s is None and len(rows):  # a receiver's IMU that starts after its fixes runs on from them
            self._shift_s = self._newest_fix_s - rows["t_s"][0] if math.isfinite(self._newest_fix_s) else 0.0
        rows["t_s"] += self._shift_s or 0.0
        self._notes += [
            Note(note.t_s + (self._shift_s or 0.0), note.kind, note.text) for note in self._device.take_notes()
        ]
        return self._split(rows)

    def place_fixes(self, fixes: np.ndarray, host_s: float, final: bool = False) -> Sensors:
        """A receiver's fixes, stamped with the time of day. Rows that came before them must have been placed."""
        if len(fixes):  # one that follows closely on the last need not wait a whole epoch for witnesses
            final = final or 0 < (fixes["t_s"][-1] - self._time_of_day_s) % DAY_S <= _SLOWEST_EPOCH_S
            self._time_of_day_s = fixes["t_s"][-1]
        fixes = self._receiver.place(fixes, host_s, final)
        resets = self._receiver.take_notes()
        if len(fixes) and math.isfinite(self._newest_imu_s):
            return Sensors(gnss=self._mover.move(fixes, self._newest_imu_s, self._newest_imu_s))
        self._notes += resets
        self._newest_fix_s = fixes["t_s"].max(initial=self._newest_fix_s)
        fixes["arrival_s"] = fixes["t_s"]
        return Sensors(gnss=fixes)

    def take_notes(self) -> list[Note]:
        notes, self._notes = self._notes, []
        return notes

    def warnings(self) -> list[str]:
        """What was set aside so far."""
        warnings = (self._device.warnings() if self._device else []) + self._receiver.warnings("fixes")
        if waiting := np.count_nonzero(self._waiting["leads"]):
            warnings.append(f"{waiting} samples have no time: the board sends none, and stopped before one was fitted")
        return warnings

    def _device_clock(self) -> Clock:
        board = self._codec.board
        assert board.time is not None
        tick_s = si_per_count(board, "time")
        wrap = 2**board.time.bits if board.time.bits else self._codec.time_wrap or 0
        # Near 1 kHz, samples rightly share a count of milliseconds.
        return Clock(wrap * tick_s, tick_s if math.isclose(tick_s, _MILLISECOND_S) else 0.0)

    def _fit(self, rows: np.ndarray, host_s: float, final: bool) -> np.ndarray:
        fresh = rows["leads"].any()
        rows = self._waiting = join([self._waiting, rows])
        leads = rows["leads"]
        if not (fresh or (final and leads.any())):
            return rows[:0]
        if (times_s := self._fitted.stamps(rows["number"][leads], host_s, final)) is None:
            return rows[:0]
        self._waiting = rows[:0]
        rows["t_s"] = max(self._newest_s, 0.0)
        rows["t_s"][leads] = times_s
        rows["t_s"] = np.maximum.accumulate(rows["t_s"])  # the other rows take the time of the leading one before
        self._newest_s = times_s[-1]
        return rows

    def _split(self, rows: np.ndarray) -> Sensors:
        kinds = set(rows["kind"].tolist())
        if OVERFLOW in kinds:
            times_s = rows["t_s"][rows["kind"] == OVERFLOW].tolist()
            self._notes += [Note(t_s, "data_lost", "the board's buffer overflowed") for t_s in times_s]
        if "imu" in self._codec.streams:
            arrivals_s = np.maximum.accumulate(np.where(rows["leads"], rows["t_s"], self._newest_imu_s))
            self._newest_imu_s = arrivals_s[-1] if len(rows) else self._newest_imu_s
        else:
            arrivals_s = np.maximum.accumulate(np.maximum(rows["t_s"], self._newest_s))
            self._newest_s = arrivals_s[-1] if len(rows) else self._newest_s
        return Sensors(
            **{name: stream_of(name, rows, arrivals_s) for kind, name in enumerate(STREAMS) if kind in kinds}
        )
