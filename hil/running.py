"""An emulator that plays on a port from a thread of its own, while a test talks to it."""

import socket
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.samples import join
from firmware_bridge.transports.address import LOOPBACK
from hil.emulator import Emulator
from hil.faults.fault import Injection
from hil.faults.kinds import make_fault
from hil.paced import PacedEmulator
from hil.played_port import PlayedPort
from hil.scenarios.loading import DEFAULT, load_scenario
from hil.scenarios.scenario import Scenario

_POLL_S = 0.005


class RunningEmulator:
    """`to` is `pty`, `tcp` or `udp`, each on a free port, or an address as for `groundstation emulate`.

    The scenario's clock starts when the pty is opened or a TCP client connects; on UDP, at once.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = DEFAULT,
        to: str = "pty",
        *,
        seed: int | None = None,
        speed: float = 1.0,
        duration_s: float | None = None,
    ) -> None:
        loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._emulator = Emulator(loaded, seed, duration_s, endless=True)
        self._truth: list[np.ndarray] = []
        self._paced = PacedEmulator(self._emulator, speed, lambda step: self._truth.append(step.truth))
        self._injected: list[Injection] = []
        self._port = PlayedPort(_target(to), repluggable=True)
        self.port = self._port.name  # a device's path, or an address
        self._stop = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._play, name=self._paced.name, daemon=True)
        self._thread.start()

    @property
    def now_s(self) -> float:
        """Scenario time."""
        return self._paced.now_s

    @property
    def truth(self) -> np.ndarray:
        """So far, on the IMU's clock. `truth["roll_deg"]`, or any other column of a solution table, is an array."""
        return join(list(self._truth))

    @property
    def idle_faults(self) -> list[Injection]:
        """Those that were injected, or whose time in the scenario is over, and that have changed nothing."""
        spent = [each for each in self._emulator.injections if self._emulator.is_spent(each.fault)]
        return list({id(each): each for each in spent + self._injected if not each.fired}.values())

    def inject(self, kind: str, **keys: Any) -> Injection:
        """Start a fault, given as in a scenario file but with `at_s` counted from now."""
        self._injected.append(self._emulator.inject(make_fault(kind, **keys)))
        return self._injected[-1]

    def clear_faults(self) -> None:
        self._emulator.clear_faults()

    def wait_until(self, t_s: float, timeout_s: float = 60.0) -> None:
        """Return when this scenario time has been played."""
        deadline_s = time.monotonic() + timeout_s
        while self.now_s < t_s and not (self._paced.finished and t_s <= self._emulator.duration_s):
            if not self._thread.is_alive() or time.monotonic() > deadline_s:
                why = "it is slow or has ended" if self.now_s else f"nothing has opened {self.port}"
                raise self._failure or TimeoutError(f"the emulator is at {self.now_s:.1f} s, not {t_s:g} s: {why}")
            time.sleep(_POLL_S)

    def stop(self) -> None:
        """Close the port. Raises whatever ended the thread, if anything did."""
        self._stop.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    def _play(self) -> None:
        try:
            self._port.wait_for_client(self._stop)
            self._port.play(self._paced, self._stop)
        except Exception as error:
            self._failure = error
        finally:
            self._port.close()


def _target(to: str) -> str:
    if to == "udp":
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((LOOPBACK, 0))
            return f"udp://{LOOPBACK}:{probe.getsockname()[1]}"
    return f"tcp://{LOOPBACK}:0" if to == "tcp" else to
