"""What every wire protocol's decoder looks like from above."""

from dataclasses import dataclass
from typing import Protocol

from firmware_bridge.recording import Recording


@dataclass
class LinkCounts:
    """Running totals since the decoder was made."""

    frames: int = 0  # decoded whole
    lost_frames: int = 0  # missing by the sender's own counter
    bad_checksums: int = 0
    skipped_bytes: int = 0  # part of no good frame


class Decoder(Protocol):
    """Turns a byte stream into samples. However the bytes are cut into pieces, the samples are the same."""

    @property
    def counts(self) -> LinkCounts: ...

    def feed(self, data: bytes, host_s: float) -> Recording:
        """The samples that `data` completes. `host_s` is when it was read, on the host's steady clock."""

    def flush(self) -> Recording:
        """What was still held back when the bytes ended, and the final counts of what was set aside, as warnings."""

    def outgoing(self, host_s: float) -> bytes:
        """What is due to be sent to the device by now: heartbeats, requests, polls. Often nothing."""

    def farewell(self) -> bytes:
        """What leaves the device as it was found, to be sent just before the link closes."""
