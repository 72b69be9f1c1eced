"""Finding a serial port's speed by listening at each common one in turn."""

import math
import re

from firmware_bridge.transports.serial_port import COMMON_BAUDS

# A speed is given up after a short while if much came, else after a long one: a heartbeat comes but once a second.
_MUCH_BYTES, _SHORT_DWELL_S, _LONG_DWELL_S = 4096, 0.5, 2.5
_NOT_TEXT = re.compile(rb"[^\t\r\n -~]")


class BaudHunt:
    """A wrong speed gives noise, not silence: so only noise moves the hunt on."""

    def __init__(self) -> None:
        self.baud = COMMON_BAUDS[0]
        self._given_up = 0
        self._noise_bytes, self._noise_since_s = 0, math.inf

    @property
    def under_way(self) -> bool:
        """Whether noise has come, and some speed has yet to be tried on it."""
        return bool(self._given_up or self._noise_bytes) and self._given_up < len(COMMON_BAUDS)

    def moves_on(self, data: bytes, host_s: float) -> bool:
        """Take in bytes that mean nothing so far. Returns whether `baud` has changed."""
        if len(_NOT_TEXT.findall(data)) * 8 > len(data):
            self._noise_bytes, self._noise_since_s = self._noise_bytes + len(data), min(self._noise_since_s, host_s)
        elif len(data) > 8:  # plain text, such as a banner, shows the speed to be right
            self._noise_bytes, self._noise_since_s = 0, math.inf
        if host_s - self._noise_since_s < (_SHORT_DWELL_S if self._noise_bytes > _MUCH_BYTES else _LONG_DWELL_S):
            return False
        self._given_up += 1
        self.baud = COMMON_BAUDS[self._given_up % len(COMMON_BAUDS)]
        self._noise_bytes, self._noise_since_s = 0, math.inf
        return True
