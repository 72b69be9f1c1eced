"""Flying a scenario for a check: the emulator's bytes go through the real decoder, on the sample clock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.onboard import Onboard
from firmware_bridge.protocols.decoder import Decoder
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.recording import Recording
from firmware_bridge.samples import join
from hil.emulator import Emulator
from hil.faults.fault import Injection, LinkFault
from hil.frames import wire_bytes

# The decoder is fed in reads. They need be short only where it must tell time by them.
_LONG_READ_S, _SHORT_READ_S = 1.0, 0.04


@dataclass(frozen=True)
class Flight:
    """One run, ready to be estimated and scored."""

    recording: Recording  # as decoded, less the autopilot's estimate: that is the truth, and would give it away
    truth: np.ndarray  # in scenario time
    injections: list[Injection]
    clock_offsets: list[tuple[float, float]]  # from each time on the recording's line, by how much the line is ahead

    def scenario_s(self, t_s: np.ndarray) -> np.ndarray:
        """Scenario times, from times on the recording's line."""
        starts_s, offsets_s = np.transpose(self.clock_offsets)
        return t_s - offsets_s[np.searchsorted(starts_s, t_s, "right") - 1]


def fly(emulator: Emulator) -> Flight:
    """Decode the whole of an emulator's run."""
    decoder: Decoder = BoardDecoder(emulator.board) if emulator.board else MavlinkDecoder()
    pieces, truths, newest = [], [], []
    for step in emulator.steps():
        truths.append(step.truth)
        for sent_s, data in reads(emulator, step.frames):
            pieces.append(piece := decoder.feed(data, sent_s))
            if len(piece.imu):
                newest.append((piece.imu["t_s"][-1], sent_s))
    recording = Recording.concatenate([*pieces, decoder.flush()])
    truth = join(truths).copy()
    truth["t_s"] -= emulator.clock_start_s
    offsets = list(_clock_offsets(recording, np.reshape(newest, (-1, 2)), emulator.clock_start_s))
    return Flight(replace(recording, onboard=Onboard()), truth, emulator.injections, offsets)


def reads(emulator: Emulator, frames: np.ndarray) -> Iterator[tuple[float, bytes]]:
    """Frames as a host would read them: some at a time, with the time of the last."""
    timed = emulator.board or any(isinstance(each.fault, LinkFault) for each in emulator.injections)
    slots = np.floor(frames["t_s"] / (_SHORT_READ_S if timed else _LONG_READ_S))
    for read in np.split(frames, np.flatnonzero(np.diff(slots)) + 1) if len(frames) else ():
        yield float(read["t_s"][-1]), wire_bytes(read)


def _clock_offsets(recording: Recording, newest: np.ndarray, clock_start_s: float) -> Iterator[tuple[float, float]]:
    """Until its first reset a device's clock is known. Otherwise the sample that came soonest shows the offset.

    `newest` holds the last IMU stamp of each read, beside the time of that read.
    """
    resets_s = [note.t_s for note in recording.notes if note.kind == "clock_reset"]
    for start_s, end_s in zip([-np.inf, *resets_s], [*resets_s, np.inf], strict=True):
        stamps_s, reads_s = newest[(newest[:, 0] >= start_s) & (newest[:, 0] < end_s)].T
        known = start_s == -np.inf and not recording.clock_fitted
        yield start_s, clock_start_s if known or not len(stamps_s) else float(np.max(stamps_s - reads_s))
