"""An autopilot on a MAVLink link: it streams its messages, each at its rate, and answers requests."""

from collections import deque
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.encoder import Batch, MavlinkEncoder
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.samples import Sensors
from firmware_bridge.toml_files import nearest
from hil.autopilots.device import Boot, Device, DeviceTable
from hil.autopilots.requests import Answerer
from hil.autopilots.schedule import Schedule
from hil.autopilots.telemetry import Firmware, Knowledge
from hil.frames import frames_of

_AUTOPILOT_COMPONENT = 1


class MavlinkTable(DeviceTable, frozen=True):
    system_id: Annotated[int, Meta(ge=1, le=254)] = 1
    rates_hz: dict[str, Annotated[float, Meta(ge=0)]] = {}  # by message, as at boot; inf is every sample  # noqa: RUF012

    def firmware(self, boot: Boot) -> Firmware:
        raise NotImplementedError

    def build(self, boot: Boot) -> Device:
        firmware = self.firmware(boot)
        for name in self.rates_hz.keys() - firmware.messages.keys():
            hint = nearest(name, firmware.messages)
            raise InputError(f"this autopilot does not stream `{name}`, which is in `autopilot.rates_hz`{hint}")
        return MavlinkDevice(firmware, boot, self.system_id, Schedule(firmware, self.rates_hz))


class MavlinkDevice:
    def __init__(self, firmware: Firmware, boot: Boot, system_id: int, schedule: Schedule) -> None:
        self.carries = boot.craft.fitted
        self._firmware, self._schedule = firmware, schedule
        self._knowledge = Knowledge(boot)
        self._finder = FrameFinder()
        self._answerer = Answerer(firmware, boot, system_id, schedule)
        self._encoder = MavlinkEncoder(system_id, _AUTOPILOT_COMPONENT)
        self._requests: deque[Any] = deque()  # filled by whichever thread hears

    def hear(self, data: bytes) -> None:
        self._requests.extend(self._finder.messages(data))

    def may_send(self) -> bool:
        return True

    def frames(self, sensors: Sensors, truth: np.ndarray) -> np.ndarray:
        self._knowledge.learn(sensors, truth)
        answers = list(self._answers(truth["t_s"][:1])) if len(truth) else []
        return frames_of(*self._encoder.encode([*answers, *self._streams(sensors, truth)]))

    def _answers(self, t_s: np.ndarray) -> Iterator[Batch]:
        while self._requests:
            for name, fields in self._answerer.answers(self._requests.popleft(), t_s):
                yield Batch(name, t_s, fields)

    def _streams(self, sensors: Sensors, truth: np.ndarray) -> Iterator[Batch]:
        for name, message in self._firmware.messages.items():
            rows = self._schedule.due(name, truth if message.driver == "truth" else getattr(sensors, message.driver))
            if len(rows) and message.only:
                rows = rows[message.only(self._knowledge, rows)]
            if len(rows):
                # A sample goes out when it arrived, which in a log need not be at its stamp.
                sent_s = rows["t_s" if message.driver in ("truth", "imu") else "arrival_s"]
                yield Batch(message.sent_as or name, sent_s, message.fill(self._knowledge, rows))
