"""A live link. One thread reads its ports, records and decodes, and waits for nothing else."""

import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.logs.raw_format import Kind, Record
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.guest import Conduct, Guest
from firmware_bridge.protocols.port_set import GNSS_PORT, MAIN_PORT, PortDescription, PortSet
from firmware_bridge.recording import Recording
from firmware_bridge.transports.transport import LinkLost
from groundstation.acquisition.backlog import Backlog
from groundstation.acquisition.base import Piece, Source
from groundstation.acquisition.emulated import open_emulator
from groundstation.acquisition.forward import Forwarder
from groundstation.acquisition.health import LinkHealth, Status, StreamMeters
from groundstation.acquisition.options import SourceOptions, source_kind
from groundstation.acquisition.port import Port
from groundstation.acquisition.recorder import Recorder

# A read costs about the same for one sample as for fifty, so ports are read at a pace and not at each byte. It is
# quicker for a bare board, which may have to be polled, or have no clock but ours.
_MAVLINK_PACE_S, _BOARD_PACE_S = 0.010, 0.005
_BUSY_BYTES = 2048  # after a read this large the next follows at once: a serial driver may hold only twice as much
_SILENT_S = 3.0
_BACKLOG_SAMPLES = 240_000


class LinkSource(Source):
    def __init__(self, text: str, options: SourceOptions, record: Path | None) -> None:
        self._options = options
        self._decoders = PortSet()
        self._meters = StreamMeters()
        self._pieces: Backlog[Piece] = Backlog(_BACKLOG_SAMPLES, least_weight=20)
        self._descriptions: dict[int, Record] = {}
        self._recording_lock = threading.Lock()
        self._stopping = False
        self._error: BaseException | None = None
        self._reconnections = 0
        with ExitStack() as resources:
            self._forwarders = [resources.enter_context(closing(Forwarder(each))) for each in options.forward]
            self._ports = {MAIN_PORT: resources.enter_context(closing(self._open_main(text)))}
            if options.gnss_port:
                self._ports[GNSS_PORT] = resources.enter_context(closing(Port(options.gnss_port, options.gnss_baud)))
            self._unix_minus_steady_us = (time.time_ns() - time.perf_counter_ns()) // 1000
            self._waiting_since_s: dict[int, float] = {}  # the ports on which nothing has been understood yet
            for number in self._ports:
                self._begin(number)
                self._waiting_since_s[number] = time.perf_counter()
            if record:
                self.start_recording(record)
            self._resources = resources.pop_all()
        self._last_frame = 0, time.perf_counter()
        self._update_status()
        self._thread = threading.Thread(target=self._run, name="read link", daemon=True)
        self._thread.start()

    @property
    def ended(self) -> bool:
        return self._pieces.closed and not len(self._pieces) and not self._error

    def read(self, timeout_s: float = 0.0) -> Piece | None:
        finished = self._pieces.closed
        piece = self._pieces.take(timeout_s)
        if piece is None and finished and self._error:
            error, self._error = self._error, None
            raise error
        return piece

    def health(self) -> LinkHealth:
        unrecorded_bytes = self.recorder.backlog.dropped if self.recorder else 0
        streams = self._meters.streams()
        return LinkHealth(self._decoders.counts, streams, self._pieces.dropped, unrecorded_bytes, self._reconnections)

    def start_recording(self, path: Path) -> None:
        recorder = Recorder(path)
        self.stop_recording()
        with self._recording_lock:
            for number, description in self._descriptions.items():
                recorder.record(description)
                if preamble := self._decoders.preamble(number):
                    recorder.record(Record(Kind.DATA, number, self._unix_us(), preamble))
            self.recorder, self.recording_to = recorder, path

    def close(self) -> None:
        self._stopping = True
        self._thread.join()
        self.stop_recording()

    def why_useless(self) -> str | None:
        since_s = self._waiting_since_s.get(MAIN_PORT)
        return None if since_s is None else self._why_useless(MAIN_PORT, time.perf_counter() - since_s)

    def warnings(self) -> list[str]:
        return self._meters.warnings() + self._left_out()

    def _left_out(self) -> list[str]:
        decoder, recorder = self._decoders.decoders[MAIN_PORT].decoder, self.recorder
        if not isinstance(decoder, MavlinkDecoder):
            no_frames = recorder and recorder.is_tlog
            return ["a .tlog keeps MAVLink alone, and none came: record to a name such as run.gsr"] if no_frames else []
        if decoder.systems_heard and not decoder.vehicle:
            return [f"that vehicle was not heard: give --vehicle with one of {decoder.systems_heard}"]
        if recorder and recorder.is_tlog and GNSS_PORT in self._ports:
            return ["a .tlog keeps the main port alone: to keep the receiver too, record to a name such as run.gsr"]
        return []

    def _open_main(self, text: str) -> Port:
        if source_kind(text) != "emulator":
            return Port(text, self._options.baud)
        self.emulator = open_emulator(text, self._options)
        self._options = replace(self._options, board=self.emulator.emulator.board, reconnect=False)
        return Port(text, None, self.emulator)

    def _begin(self, number: int) -> None:
        """Start decoding a port afresh."""
        options, port = self._options, self._ports[number]
        description = PortDescription(name=port.name, baud=port.baud)
        if number == MAIN_PORT:
            chosen = {"vehicle": options.read_options.vehicle, "raw_imu_scale": options.read_options.raw_imu_scale}
            description = msgspec.structs.replace(description, board=options.board, **chosen)
        rawest = options.rawest or any(name.startswith(("imu", "mag")) for name in options.read_options.use)
        conduct = Conduct(options.system_id, options.imu_rate_hz, rawest, options.legacy_streams, port.bytes_s)
        as_written = self.emulator and not (rawest or options.imu_rate_hz)  # a scenario sets its own rates
        self._decoders.begin(number, description, None if as_written else lambda: Guest(conduct))
        self._record(Kind.DESCRIPTION, number, msgspec.json.encode(description))

    def _unix_us(self) -> int:
        """By the steady clock, which nobody sets."""
        return time.perf_counter_ns() // 1000 + self._unix_minus_steady_us

    def _record(self, kind: Kind, number: int, body: bytes = b"") -> Record:
        record = Record(kind, number, self._unix_us(), body)
        with self._recording_lock:
            if kind == Kind.DESCRIPTION:
                self._descriptions[number] = record
            if self.recording_to and self.recorder:
                self.recorder.record(record)
        return record

    def _run(self) -> None:
        try:
            with self._resources:
                try:
                    self._read_until_stopped()
                finally:
                    self._take_leave()
            self._deliver(self._decoders.flush(), time.perf_counter())
            if self.status.state != "unplugged":
                self.status = Status("ended")
        except Exception as error:  # raised again in the thread that reads us
            self._error, self.status = error, Status("failed", str(error))
        finally:
            self._pieces.close()

    def _read_until_stopped(self) -> None:
        status_due_s = 0.0
        while not self._stopping:
            start_s = time.perf_counter()
            most_bytes = max([self._serve(number, port) for number, port in self._ports.items()])
            if start_s >= status_due_s and not self._stopping:
                status_due_s = start_s + 0.1
                self._check_patience()
                self._update_status()
            if most_bytes < _BUSY_BYTES:
                pace_s = _MAVLINK_PACE_S if self._decoders.decoders[MAIN_PORT].protocol == "mavlink" else _BOARD_PACE_S
                time.sleep(max(0.0, start_s + pace_s - time.perf_counter()))
        for number, port in self._ports.items():  # what came during the last pause
            if port.transport:
                self._serve(number, port)

    def _serve(self, number: int, port: Port) -> int:
        """Read a port once and answer it. Returns how many bytes came."""
        if not port.transport:
            self._reconnect(number, port)
            return 0
        try:
            data = port.transport.read()
        except LinkLost as lost:
            self._lose(number, port, str(lost))
            return 0
        read_s = time.perf_counter()
        if data:
            record = self._record(Kind.DATA, number, data)
            self._deliver(self._decoders.feed(number, data, record.unix_us / 1e6), read_s)
            if number in self._waiting_since_s:
                self._make_sense(number, port, data)
        said = self._decoders.decoders[number].outgoing(self._unix_us() / 1e6)
        if number == MAIN_PORT:
            for forwarder in self._forwarders:
                forwarder.send(data)
                said += forwarder.replies()
        if said and not self._options.listen_only:
            port.transport.write(said)
        return len(data)

    def _deliver(self, piece: Recording, read_s: float) -> None:
        for instance in self._options.read_options.use:
            piece = _using(piece, instance)
        self._meters.add(piece.sensors, read_s)
        self._pieces.put(Piece(piece, read_s), len(piece.imu))

    def _make_sense(self, number: int, port: Port, data: bytes) -> None:
        decoder = self._decoders.decoders[number]
        if decoder.protocol and decoder.counts.frames:
            del self._waiting_since_s[number]
        elif port.hunt(data, time.perf_counter()):
            self._begin(number)

    def _why_useless(self, number: int, waited_s: float) -> str:
        has_board_file = number == MAIN_PORT and self._options.board is not None
        return self._ports[number].why_useless(waited_s, has_board_file)

    def _check_patience(self) -> None:
        now_s = time.perf_counter()
        for number, since_s in self._waiting_since_s.items():
            port = self._ports[number]
            if now_s - since_s > self._options.wait_s * (4 if port.hunting else 1):
                if not port.try_another_device():
                    raise InputError(self._why_useless(number, now_s - since_s))
                self._waiting_since_s[number] = now_s
                self._begin(number)

    def _lose(self, number: int, port: Port, cause: str) -> None:
        port.close()
        if self.emulator and number == MAIN_PORT:  # its scenario is over
            self._stopping = True
            return
        self._record(Kind.UNPLUGGED, number)
        if not self._options.reconnect:
            self._stopping, self.status = True, Status("unplugged", f"{cause}: connect it again, and start anew")

    def _reconnect(self, number: int, port: Port) -> None:
        if port.reconnect(time.perf_counter()):
            self._reconnections += 1
            decoder = self._decoders.decoders[number].decoder
            if isinstance(decoder, MavlinkDecoder) and decoder.guest:
                decoder.guest.ask_again()

    def _take_leave(self) -> None:
        for number, port in self._ports.items():
            farewell = self._decoders.decoders[number].farewell()
            if farewell and port.transport and not self._options.listen_only:
                port.transport.write(farewell)

    def _update_status(self) -> None:
        main, decoder = self._ports[MAIN_PORT], self._decoders.decoders[MAIN_PORT]
        where = main.name + (f" at {main.baud} baud" if main.baud else "")
        now_s, frames = time.perf_counter(), decoder.counts.frames
        if frames != self._last_frame[0]:
            self._last_frame = frames, now_s
        if gone := [port.name for port in self._ports.values() if not port.transport]:
            self.status = Status("reconnecting", f"{gone[0]} has gone: connect it again, and the run goes on")
        elif MAIN_PORT in self._waiting_since_s:
            self.status = Status("connecting", f"listening on {where}")
        elif now_s - self._last_frame[1] > _SILENT_S:
            silent_s = now_s - self._last_frame[1]
            self.status = Status("silent", f"nothing from {where} for {silent_s:.0f} s: check its power and the link")
        elif not self._meters.streams():
            hints = self._left_out() + ["without --listen-only they would be asked for"] * self._options.listen_only
            waiting = f"{where} speaks {decoder.protocol}, and has sent no samples yet"
            self.status = Status("connecting", "; ".join([waiting, *hints]))
        else:
            self.status = Status("live", f"{decoder.protocol} on {where}")


def _using(piece: Recording, instance: str) -> Recording:
    """As `Recording.using`, for a piece that may happen to hold no sample of that instance."""
    for kind, rows in piece.sensors.items():
        if instance.startswith(kind):
            return replace(piece, other_sensors={instance: rows[:0]} | piece.other_sensors).using(instance)
    return piece.using(instance)
