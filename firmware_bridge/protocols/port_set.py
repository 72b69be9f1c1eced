"""The decoders of a source's ports, giving one stream of samples. A live link and its raw recording both use it."""

from collections.abc import Callable
from dataclasses import astuple

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.boards.merge import GnssMerger
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.detect import DetectingDecoder
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.guest import Guest
from firmware_bridge.recording import Recording
from firmware_bridge.toml_files import Table

MAIN_PORT, GNSS_PORT = 0, 1


class PortDescription(Table, frozen=True):
    """All that it takes to decode a port's bytes again."""

    name: str = ""
    baud: int | None = None
    board: Board | None = None
    vehicle: int | None = None
    raw_imu_scale: tuple[float, float, float] | None = None


class PortSet:
    def __init__(self) -> None:
        self.decoders: dict[int, DetectingDecoder] = {}
        self._merger = GnssMerger()
        self._host_s = 0.0

    def begin(self, port: int, description: PortDescription, guest: Callable[[], Guest] | None = None) -> None:
        """Start decoding a port, or start afresh."""
        self.decoders[port] = DetectingDecoder(
            description.board,
            lambda: MavlinkDecoder(guest() if guest else None, description.vehicle, description.raw_imu_scale),
        )

    def feed(self, port: int, data: bytes, host_s: float) -> Recording:
        self._host_s = host_s
        return self._merged(port, self.decoders[port].feed(data, host_s))

    def put_by(self, data: bytes, host_s: float) -> bool:
        """Take bytes whose samples may wait for the next `feed`, if that would change none. Returns whether it did."""
        decoder = self.decoders[MAIN_PORT].decoder if self.decoders.keys() == {MAIN_PORT} else None
        if isinstance(decoder, MavlinkDecoder) and decoder.introduced:
            decoder.put_by(data, host_s)
            return True
        return False

    def preamble(self, port: int) -> bytes:
        """What a decoder that joins this port now would have missed, and needs."""
        decoder = self.decoders[port].decoder
        return decoder.codec.preamble if isinstance(decoder, BoardDecoder) else b""

    def flush(self) -> Recording:
        """What the decoders still hold. The main port comes last, so that its description of the source stands."""
        ports = sorted(self.decoders, reverse=True)
        return Recording.concatenate([self._merged(port, self.decoders[port].flush()) for port in ports])

    @property
    def counts(self) -> LinkCounts:
        each = [astuple(decoder.counts) for decoder in self.decoders.values()]
        return LinkCounts(*map(sum, zip(*each, strict=True)))

    def _merged(self, port: int, piece: Recording) -> Recording:
        if len(self.decoders) == 1:
            return piece
        merge = self._merger.from_board if port == MAIN_PORT else self._merger.from_receiver
        return merge(piece, self._host_s)
