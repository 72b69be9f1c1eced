"""The decoder of any bare board: bytes to frames, frames to readings, readings to samples on a time line."""

import math

from firmware_bridge.boards.assembler import Assembler
from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import Reading
from firmware_bridge.boards.plausibility import UnitWatch
from firmware_bridge.boards.time_line import TimeLine
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.framing import Frame, Framer
from firmware_bridge.protocols.table import make_codec
from firmware_bridge.recording import Recording
from firmware_bridge.samples import Installation, Sensors

_HOPELESS_BYTES = 4096
_RATE_TOLERANCE = 0.1


class BoardDecoder:
    """A `Decoder`. `feed` raises `InputError` for a stream that cannot be read until the user says what it holds."""

    def __init__(self, board: Board) -> None:
        self.counts = LinkCounts()
        self.codec = make_codec(board)
        self._framer = Framer(self.codec, self.counts)
        self._assembler = Assembler(self.codec)
        self._time_line = TimeLine(self.codec)
        self._units = UnitWatch()
        self._installation = Installation(gnss_delay_s=board.gnss_delay_s)
        self._counter: float | None = None
        self._host_s = math.nan
        self._rate_judged = False

    def feed(self, data: bytes, host_s: float) -> Recording:
        self._host_s = host_s if data else self._host_s  # a recording keeps no empty reads
        blocks = [block for frame in self._framer.feed(data) for block in self._take(frame)]
        if self.codec.refusal:
            raise InputError(self.codec.refusal)
        if not self.counts.frames and self.counts.skipped_bytes > _HOPELESS_BYTES:
            self.codec.warnings.add(
                f"nothing that arrives is a good {self.codec.board.protocol} frame: check the baud rate and the "
                "board file; `groundstation monitor` shows the bytes and their checksums"
            )
        return self._recording([*blocks, self._place_rows()])

    def flush(self) -> Recording:
        blocks = [block for frame in self._framer.feed(b"", last=True) for block in self._take(frame)]
        blocks += [block for reading in self.codec.finish() for block in self._add(reading)]
        blocks.append(self._time_line.place(self._assembler.take(), self._host_s, final=True))
        blocks.append(self._time_line.place_fixes(Sensors().gnss, self._host_s, final=True))
        self.codec.warnings.add(*self._assembler.warnings(), *self._time_line.warnings())
        return self._recording(blocks)

    def outgoing(self, host_s: float) -> bytes:
        return self.codec.outgoing(host_s)

    def farewell(self) -> bytes:
        return b""

    def _take(self, frame: Frame) -> list[Sensors]:
        message = self.codec.parse(frame.data) if frame.good else None
        if message is None:
            self.counts.skipped_bytes += len(frame.data) if frame.good else 0  # the framer counts a bad one's
            return []
        lost = self._lost_before(message.readings[0].get("counter")) if message.readings else 0
        self.counts.frames += 1
        self.counts.lost_frames += lost
        self._assembler.count_frame(lost, frame.after_damage)
        return [block for reading in message.readings for block in self._add(reading)]

    def _lost_before(self, counter: float | None) -> int:
        """A counter that stands still or goes back tells of a repeat or a restart, not of a loss."""
        if counter is None or not math.isfinite(counter):
            return 0
        previous, self._counter = self._counter, counter
        if previous is None:
            return 0
        wrap = self.codec.counter_wrap or 2**32
        lost = (counter - previous - 1) % wrap
        restarted = counter < previous and counter == 0 and wrap > 256
        return int(lost) if lost < wrap / 2 and not restarted else 0

    def _add(self, reading: Reading) -> list[Sensors]:
        """A receiver's fix is on a clock of its own, and takes its place after whatever came before it."""
        if "gnss_time_s" not in reading:
            self._assembler.add(reading)
            return []
        return [self._place_rows(), self._time_line.place_fixes(self._assembler.receiver_fix(reading), self._host_s)]

    def _place_rows(self) -> Sensors:
        rows = self._assembler.take()
        return self._time_line.place(rows, self._host_s) if len(rows) else Sensors()

    def _recording(self, blocks: list[Sensors]) -> Recording:
        sensors = Sensors.concatenate(blocks)
        self.codec.warnings.add(*self._units.see(sensors, self.codec.board, self._host_s))
        if (rate_hz := self._time_line.fitted_rate_hz) and not self._rate_judged:
            self._judge_rate(rate_hz)
        return Recording(
            sensors,
            notes=self._time_line.take_notes(),
            warnings=self.codec.warnings.take(),
            format=self.codec.name,
            installation=self._installation,
            imu_processing=self.codec.imu_processing,
            clock_fitted=rate_hz is not None,
        )

    def _judge_rate(self, rate_hz: float) -> None:
        self._rate_judged = True
        if (stated_hz := self.codec.board.rate_hz) and abs(rate_hz / stated_hz - 1) > _RATE_TOLERANCE:
            self.codec.warnings.add(
                f"samples arrive at {rate_hz:.4g} Hz, and are timed so, but `rate_hz` is {stated_hz:g}: "
                "correct it, or check that the baud rate can carry them"
            )
