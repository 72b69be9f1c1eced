"""Faults of the link, and of the device at its far end."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from hil.faults.delivery import thinned
from hil.faults.fault import Injection, LinkFault, Share

_BITS_PER_BYTE = 10  # with the start and stop bits


class Loss(LinkFault, frozen=True, kw_only=True, tag="loss"):
    share: Share = 0.1

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        return thinned(frames, self.share, injection)


class Corruption(LinkFault, frozen=True, kw_only=True, tag="corruption"):
    """A `share` of the packets have one bit flipped or, one time in nine, one byte missing."""

    share: Share = 0.05

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        covered = np.flatnonzero(self.covers(frames["t_s"]))
        draws = injection.rng.random((len(covered), 3))
        hit = draws[:, 0] < self.share
        for index, (_, where, how) in zip(covered[hit], draws[hit], strict=True):
            packet = bytearray(frames["data"][index])
            place, bit = int(where * len(packet)), int(how * 9)
            packet[place : place + 1] = [packet[place] ^ (1 << bit)] if bit < 8 else []
            frames["data"][index] = bytes(packet)
        injection.count(frames["t_s"][covered[hit]])
        return frames


class Bursts(LinkFault, frozen=True, kw_only=True, tag="bursts"):
    """Packets are held, and let go together every `period_s`, as by a radio or a USB hub."""

    period_s: Annotated[float, Meta(gt=0, le=60)] = 0.2

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        held = self.covers(frames["t_s"])
        t_s = frames["t_s"][held]
        injection.count(t_s)
        periods = np.floor((t_s - self.at_s) / self.period_s + 1e-9) + 1
        frames["t_s"][held] = np.minimum(self.at_s + periods * self.period_s, self.end_s)
        return frames


class BaudLimit(LinkFault, frozen=True, kw_only=True, tag="baud_limit"):
    """Packets queue for a slow line. One that does not fit in the sender's buffer is lost whole."""

    baud: Annotated[int, Meta(ge=300, le=100_000_000)] = 57600
    buffer_bytes: Annotated[int, Meta(ge=300, le=1_000_000)] = 1024

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        byte_s = _BITS_PER_BYTE / self.baud
        line_free_s = injection.memory or 0.0
        t_s, kept = frames["t_s"], np.ones(len(frames), bool)
        covered = np.flatnonzero(self.covers(t_s))
        injection.count(t_s[covered])
        for index, sent_s, packet in zip(covered, t_s[covered].tolist(), frames["data"][covered], strict=True):
            through_s = max(line_free_s, sent_s) + len(packet) * byte_s
            if through_s - sent_s > self.buffer_bytes * byte_s:
                kept[index] = False
            else:
                t_s[index] = line_free_s = through_s
        injection.memory = line_free_s
        return frames[kept]


class Unplug(LinkFault, frozen=True, kw_only=True, tag="unplug"):
    """Nothing passes either way, and the port disappears. The device runs on."""

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        return thinned(frames, 1.0, injection)


class Reboot(LinkFault, frozen=True, kw_only=True, tag="reboot"):
    """The device's clock starts again from zero. It is silent while it boots, and forgets what it was asked."""

    duration_s: Annotated[float, Meta(gt=0, le=600)] = 2.0

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        return thinned(frames, 1.0, injection)


class ClockWrap(LinkFault, frozen=True, tag="clock_wrap"):
    """The device has been on for so long that its 32-bit count of microseconds overflows at `at_s`."""

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        injection.count(frames["t_s"][self.covers(frames["t_s"])])
        return frames
