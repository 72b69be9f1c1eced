"""Which samples an autopilot sends, given the rates that it was asked for."""

import math

import numpy as np

from hil.autopilots.telemetry import Firmware

OFF = math.inf


class Schedule:
    """Time is cut into slots of a message's interval, and the first sample in each is sent. Nothing is averaged."""

    def __init__(self, firmware: Firmware, rates_hz: dict[str, float]) -> None:
        rates_hz = {name: message.rate_hz for name, message in firmware.messages.items()} | rates_hz
        self._at_boot_s = {name: 1 / rate_hz if rate_hz else OFF for name, rate_hz in rates_hz.items()}
        self.interval_s = dict(self._at_boot_s)  # zero is every sample
        self._newest_s = dict.fromkeys(rates_hz, -math.inf)
        self._wanted_once: set[str] = set()

    def restore(self, name: str) -> None:
        self.interval_s[name] = self._at_boot_s[name]

    def send_once(self, name: str) -> None:
        self._wanted_once.add(name)

    def due(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Those of the next rows that drive a message with which it goes out."""
        interval_s, t_s = self.interval_s[name], rows["t_s"]
        if not len(rows):
            return rows
        before_s, self._newest_s[name] = self._newest_s[name], t_s[-1]
        if interval_s == 0:
            self._wanted_once.discard(name)
            return rows
        if interval_s == OFF:
            chosen = np.zeros(len(rows), bool)
        else:
            slots = np.floor(np.concatenate([[before_s], t_s]) / interval_s + 1e-6)
            chosen = slots[1:] > slots[:-1]
        if name in self._wanted_once:
            self._wanted_once.remove(name)
            chosen[0] = True
        return rows[chosen]
