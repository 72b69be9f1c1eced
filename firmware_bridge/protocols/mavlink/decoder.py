"""MAVLink bytes to samples: it picks the vehicle, keeps the others out, and lets a guest do the talking."""

import math
from dataclasses import replace

import numpy as np

from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.mavlink import messages as ids
from firmware_bridge.protocols.mavlink.converter import Converter, RawScale
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.protocols.mavlink.guest import Guest
from firmware_bridge.protocols.mavlink.messages import MESSAGE, read_messages
from firmware_bridge.protocols.mavlink.vehicle import Vehicle, vehicle_heartbeats
from firmware_bridge.recording import Recording
from firmware_bridge.samples import join, pick

# A message's meaning depends on who sends it, so messages wait for a heartbeat. A bare board sends none: each of these
# stands in for one after so many seconds, the longest where the heartbeat matters most.
_STAND_INS_S = {ids.HIGHRES_IMU: 1.5, ids.SCALED_IMU: 1.5, ids.RAW_IMU: 10.0, ids.GPS_RAW_INT: 10.0, ids.ATTITUDE: 10.0}
_LONGEST_WAIT_S, _MOST_WAITING = 15.0, 50_000
_NO_MESSAGES = np.zeros(0, MESSAGE)


class MavlinkDecoder:
    """A `Decoder`. Without a `guest` it only listens. `system` picks a vehicle; by default it is the first heard."""

    def __init__(
        self,
        guest: Guest | None = None,
        system: int | None = None,
        raw_scale: RawScale | None = None,
        tlog: bool = False,
    ) -> None:
        self.vehicle: Vehicle | None = None
        self.systems_heard: list[int] = []  # of every vehicle
        self.guest, self._system, self._raw_scale = guest, system, raw_scale
        self._finder = FrameFinder(tlog)
        self._converter: Converter | None = None
        self._waiting = _NO_MESSAGES
        self._put_by: list[np.ndarray] = []
        self.introduced = False  # the vehicle's heartbeat has been heard

    @property
    def counts(self) -> LinkCounts:
        return self._finder.counts(self.vehicle.sender if self.vehicle else None)

    def feed(self, data: bytes, host_s: float = math.nan) -> Recording:
        self.put_by(data, host_s)
        return self._decode(final=False)

    def put_by(self, data: bytes, host_s: float) -> None:
        """As `feed`, but the samples come with those of the next feed: much quicker, where nobody waits for them."""
        self._put_by.append(read_messages(*self._finder.find(data, host_s)))

    def flush(self) -> Recording:
        self._put_by.append(read_messages(*self._finder.find(b"", final=True)))
        return self._decode(final=True)

    def outgoing(self, host_s: float) -> bytes:
        return self.guest.outgoing(host_s) if self.guest else b""

    def farewell(self) -> bytes:
        return self.guest.farewell() if self.guest else b""

    def _decode(self, final: bool) -> Recording:
        messages, self._put_by = join(self._put_by), []
        if not self.vehicle:
            messages = self._waiting = join([self._still_waiting(), messages])
            self.vehicle = self._choose(messages, final)
        heartbeats = vehicle_heartbeats(messages)
        if len(heartbeats):
            self._meet(messages, heartbeats)
        if not self.vehicle:
            return Recording(format="MAVLink")
        if not self._converter:
            self._converter, self._waiting = Converter(self.vehicle, self._raw_scale), _NO_MESSAGES
        if self.guest:
            self.guest.hear(self.vehicle, messages)
        piece = self._converter.convert(messages, final)
        if self.guest:
            self.guest.see(piece)
        if self._system is None and (others := [each for each in self.systems_heard if each != self.vehicle.system]):
            ignored = [
                f"vehicle {other} was left out: to follow it instead, give --vehicle {other}" for other in others
            ]
            return replace(piece, warnings=piece.warnings + ignored)
        return piece

    def _still_waiting(self) -> np.ndarray:
        """Those that could yet prove to be the vehicle's."""
        waiting = self._waiting[-_MOST_WAITING:]
        stale = waiting["host_s"] < waiting["host_s"][-1:] - _LONGEST_WAIT_S
        strangers = self._system is not None and waiting["sender"] >> 8 != self._system
        return pick(waiting, (~(stale | strangers)).nonzero()[0])

    def _choose(self, messages: np.ndarray, final: bool) -> Vehicle | None:
        """The first sender to qualify, in the messages' own order: so a link and its tlog choose alike."""
        senders, hosts_s = messages["sender"], messages["host_s"]
        wanted = np.ones(len(messages), bool) if self._system is None else senders >> 8 == self._system
        heartbeats = vehicle_heartbeats(messages)
        choices = [(row, row) for row in heartbeats[wanted[heartbeats]][:1].tolist()]  # (when, who)
        end = choices[0][0] if choices else len(messages)
        for rank, (message_id, wait_s) in enumerate(_STAND_INS_S.items()):
            for first in ((messages["id"][:end] == message_id) & wanted[:end]).nonzero()[0][:1].tolist():
                late = (hosts_s[first:end] > hosts_s[first] + wait_s).nonzero()[0]
                if len(late) or final or end > _MOST_WAITING:
                    choices.append((first + int(late[0]) if len(late) else end + 1 + rank, first))
        return Vehicle(int(senders[min(choices)[1]])) if choices else None

    def _meet(self, messages: np.ndarray, heartbeats: np.ndarray) -> None:
        senders = messages["sender"][heartbeats]
        self.systems_heard = list(dict.fromkeys(self.systems_heard + (senders >> 8).tolist()))
        if self.vehicle and not self.introduced and len(own := heartbeats[senders == self.vehicle.sender]):
            heartbeat = messages["heartbeat"][own[0]]
            self.vehicle.introduce(int(heartbeat["autopilot"]), int(heartbeat["type"]))
            self.introduced = True
            if self._converter:
                self._converter.learn_vehicle()
