"""An emulator that keeps pace with the wall clock, and looks like a port."""

import time
from collections import deque
from collections.abc import Callable

import numpy as np

from firmware_bridge.samples import join
from firmware_bridge.transports.transport import LinkLost
from hil.emulator import Emulator, Step
from hil.truth import TRUTH

_AHEAD_S = 0.04  # of wall time is made at once, which bounds how long an answer or a new fault takes
_MOST_AHEAD_S = 2.0  # of scenario time, however high the speed
_KEPT_STEPS = 3000  # of truth that nobody has taken


class PacedEmulator:
    """A `Transport` whose bytes come when they are due. Its clock starts at the first read.

    Every deadline is reckoned from that start, so lateness never adds up.
    """

    def __init__(self, emulator: Emulator, speed: float = 1.0, on_step: Callable[[Step], None] | None = None) -> None:
        self.emulator, self.name = emulator, f"emulator:{emulator.scenario.name}"
        self._speed, self._on_step = speed, on_step
        self._span_s = min(_AHEAD_S * speed, _MOST_AHEAD_S)
        self._start_s: float | None = None
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._truth: deque[np.ndarray] = deque(maxlen=_KEPT_STEPS)
        self._make_more()  # compiles the kernels before anyone is waiting

    @property
    def finished(self) -> bool:
        return self.emulator.finished and not self._waiting

    @property
    def now_s(self) -> float:
        """Scenario time, as the wall clock has it."""
        elapsed_s = 0.0 if self._start_s is None else time.perf_counter() - self._start_s
        return min(elapsed_s * self._speed, self.emulator.now_s) if elapsed_s else 0.0

    def read(self, timeout_s: float = 0.0) -> bytes:
        return b"".join(self.packets(timeout_s))

    def packets(self, timeout_s: float = 0.0) -> list[bytes]:
        """The packets that are due, after waiting up to `timeout_s` for the first. Raises `LinkLost` at the end."""
        if self._start_s is None:
            self._start_s = time.perf_counter()
        deadline_s = time.perf_counter() + timeout_s
        while not self._waiting:
            if self.emulator.finished:
                raise LinkLost(f"{self.name} has ended")
            # Straight after a step's last packet is the best time for the next step; only silence has to be waited out.
            if not self._wait_for(self.emulator.now_s - self._span_s, deadline_s):
                return []
            self._make_more()
            if not self._waiting and time.perf_counter() > deadline_s:
                return []
        self._wait_for(self._waiting[0][0], deadline_s)
        elapsed_s, due = time.perf_counter() - self._start_s, []
        while self._waiting and self._waiting[0][0] / self._speed <= elapsed_s:
            packet = self._waiting.popleft()[1]
            if self.emulator.device.may_send():
                due.append(packet)
        return due

    def write(self, data: bytes) -> None:
        self.emulator.hear(data)

    def close(self) -> None:
        """There is nothing to let go of."""

    def take_truth(self) -> np.ndarray:
        """The rows of `TRUTH` made since the last call, which run a little ahead of the bytes."""
        return join([np.zeros(0, TRUTH), *(self._truth.popleft() for _ in range(len(self._truth)))])

    def _make_more(self) -> None:
        step = self.emulator.advance(self.emulator.now_s + self._span_s)
        self._waiting.extend(step.frames.tolist())
        self._truth.append(step.truth)
        if self._on_step:
            self._on_step(step)

    def _wait_for(self, t_s: float, deadline_s: float) -> bool:
        """Sleep until this scenario time or the deadline, and say whether it was the first."""
        due_s = (self._start_s or 0.0) + t_s / self._speed
        if (left_s := min(due_s, deadline_s) - time.perf_counter()) > 0:
            time.sleep(left_s)
        return due_s <= max(deadline_s, time.perf_counter())
