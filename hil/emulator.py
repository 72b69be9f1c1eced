"""A scenario run on the sample clock: source, sensor faults, imitated device, link faults, bytes."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from firmware_bridge.clock import MICROS_WRAP_S
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.layouts import dialect
from firmware_bridge.samples import Sensors, join
from hil.autopilots.device import Boot, Device
from hil.faults.fault import Fault, Injection, LinkFault, SensorFault
from hil.faults.link import ClockWrap, Reboot, Unplug
from hil.frames import frames_of
from hil.scenarios.scenario import Scenario
from hil.sources import LogSource, Simulation, Source, shifted
from hil.truth import TRUTH

BULK_STEP_S = 10.0  # long enough to hide Python's overhead, short enough to keep memory small


@dataclass(frozen=True)
class Step:
    """One span of a run."""

    sensors: Sensors  # with their faults, on the IMU's clock
    truth: np.ndarray  # a row of `TRUTH` for each tick of the IMU, on the same clock
    frames: np.ndarray  # what was sent, timed from the scenario's start


class Emulator:
    """The seed and what the device hears fix every byte, however the run is cut into steps.

    `hear`, `inject` and `clear_faults` may be called from any thread, and take effect from the next step.
    """

    def __init__(
        self, scenario: Scenario, seed: int | None = None, duration_s: float | None = None, *, endless: bool = False
    ) -> None:
        """An `endless` run goes on past the route's end, if the vehicle can and no duration is given."""
        self.scenario, self.seed = scenario, scenario.seed if seed is None else seed
        source_rng, self._device_rng, self._fault_rng = np.random.default_rng(self.seed).spawn(3)
        self.source = _source(scenario, source_rng)
        can_go_on = scenario.log is None and scenario.vehicle.endless
        self._usual_end_s = scenario.duration_s or self.source.craft.duration_s
        wanted_s = duration_s or (math.inf if endless and not scenario.duration_s else self._usual_end_s)
        self.duration_s = wanted_s if can_go_on else min(wanted_s, self.source.craft.duration_s)
        self.now_s = self._sent_until_s = 0.0
        self.board = scenario.autopilot.board
        wraps_s = [fault.at_s for fault in scenario.faults if isinstance(fault, ClockWrap)]
        self.clock_start_s = -wraps_s[0] % MICROS_WRAP_S if wraps_s else 0.0  # the IMU's clock at scenario time zero
        self.device = self._boot(-self.clock_start_s)
        self.injections: list[Injection] = []
        for number, fault in enumerate(scenario.faults, 1):
            if obstacle := self._obstacle(fault) or self._too_late(fault):
                raise InputError(f"{scenario.name}: fault {number}, {fault.label}, cannot be applied: {obstacle}")
            self.injections.append(self._injection(fault))
        self._orders: deque[Callable[[], object]] = deque()
        self._sensed: list[tuple[Sensors, np.ndarray]] = []
        self._unsent = frames_of()

    @property
    def finished(self) -> bool:
        return self.now_s >= self.duration_s

    def is_plugged(self, t_s: float) -> bool:
        return not self._any_covers(Unplug, t_s)

    def is_spent(self, fault: Fault) -> bool:
        """Whether a fault has had all the time that the scenario gives it."""
        return self.now_s >= min(fault.end_s, self._usual_end_s)

    def hear(self, data: bytes) -> None:
        """Take bytes from the host."""
        if data and not self._any_covers((Unplug, Reboot), self.now_s):
            self.device.hear(data)

    def ask_for_parameters(self) -> None:
        """As a ground station does when it connects. They say how late the fixes are, and where the antenna is."""
        if not self.board:
            station = dialect.MAVLink(None, 255, dialect.MAV_COMP_ID_MISSIONPLANNER)
            self.hear(station.param_request_list_encode(0, 0).pack(station))

    def inject(self, fault: Fault) -> Injection:
        """Start a fault `fault.at_s` from now. What is returned tells whether it has fired."""
        if obstacle := "it must be in the scenario" if isinstance(fault, ClockWrap) else self._obstacle(fault):
            raise InputError(f"{fault.label} cannot be applied: {obstacle}")
        injection = self._injection(fault)
        self._orders.append(partial(self._begin, injection))
        return injection

    def clear_faults(self) -> None:
        """End every fault that is under way, but for a reboot, which has to finish."""
        self._orders.append(self._end_faults)

    def steps(self, span_s: float = BULK_STEP_S) -> Iterator[Step]:
        """The rest of the run, as fast as it can be made."""
        while not self.finished:
            yield self.advance(self.now_s + span_s)

    def advance(self, until_s: float) -> Step:
        """All that happens from now until this scenario time."""
        self.sense(until_s)
        return self.transmit()

    def sense(self, until_s: float) -> tuple[Sensors, np.ndarray]:
        """The first half of a step: samples with their faults, and the truth, both in scenario time."""
        while self._orders:
            self._orders.popleft()()
        until_s = min(until_s, self.duration_s)
        sensors, truth = self.source.advance(until_s)
        for injection in self.injections:
            if isinstance(injection.fault, SensorFault) and self._is_near(injection.fault, until_s):
                sensors = injection.fault.apply(sensors, truth, injection)
        self.now_s = until_s
        self._sensed.append((sensors, truth))
        return sensors, truth

    def transmit(self) -> Step:
        """The second half: the device sends all that was sensed since it last did."""
        blocks, self._sensed = self._sensed, []
        sensors = Sensors.concatenate([sensors for sensors, _ in blocks])
        truth = join([np.zeros(0, TRUTH), *(truth for _, truth in blocks)])
        frames = self._through_link(self._device_frames(sensors, truth))
        self._sent_until_s = self.now_s
        if self.clock_start_s:
            sensors, truth = shifted(sensors, self.clock_start_s), truth.copy()
            truth["t_s"] += self.clock_start_s
        return Step(sensors, truth, frames)

    def _device_frames(self, sensors: Sensors, truth: np.ndarray) -> np.ndarray:
        """The block is cut wherever a reboot ends, and a new device takes over."""
        frames = []
        for injection in sorted(self.injections, key=lambda each: each.fault.end_s):
            if isinstance(reboot := injection.fault, Reboot) and self._sent_until_s <= reboot.end_s < self.now_s:
                cut = np.searchsorted(truth["t_s"], reboot.end_s)
                frames.append(self.device.frames(sensors.between(-math.inf, reboot.end_s), truth[:cut]))
                sensors, truth = sensors.between(reboot.end_s, math.inf), truth[cut:]
                self.device = self._boot(reboot.at_s)
                injection.count(np.array([reboot.at_s]))
        return np.concatenate([*frames, self.device.frames(sensors, truth)])

    def _through_link(self, frames: np.ndarray) -> np.ndarray:
        # A reboot goes last, so that a power cycle's unplug still has something to stop.
        for injection in sorted(self.injections, key=lambda each: isinstance(each.fault, Reboot)):
            if isinstance(injection.fault, LinkFault):
                frames = injection.fault.spoil(frames, injection)
        frames = np.concatenate([self._unsent, frames])
        frames["t_s"] = np.maximum.accumulate(frames["t_s"])  # no packet overtakes one that was held up
        due = len(frames) if self.finished else np.searchsorted(frames["t_s"], self.now_s)
        self._unsent = frames[due:]
        return frames[:due]

    def _boot(self, zero_s: float) -> Device:
        boot = Boot(zero_s, bool(self.clock_start_s), self.source.craft, self._device_rng.spawn(1)[0])
        return self.scenario.autopilot.build(boot)

    def _injection(self, fault: Fault) -> Injection:
        return Injection(fault, self._fault_rng.spawn(1)[0])

    def _begin(self, injection: Injection) -> None:
        injection.fault = replace(injection.fault, at_s=self.now_s + injection.fault.at_s)
        self.injections.append(injection)

    def _end_faults(self) -> None:
        for injection in self.injections:
            fault = injection.fault
            if fault.at_s <= self.now_s < fault.end_s and not isinstance(fault, Reboot | ClockWrap):
                injection.fault = replace(fault, duration_s=self.now_s - fault.at_s)

    def _is_near(self, fault: Fault, until_s: float) -> bool:
        """Whether a fault may touch this block. A log's samples can arrive a little before or after their stamps."""
        return fault.at_s < until_s + 1 and self.now_s < fault.end_s + 1

    def _any_covers(self, kinds: type[Fault] | tuple[type[Fault], ...], t_s: float) -> bool:
        faults = (injection.fault for injection in self.injections)
        return any(isinstance(fault, kinds) and fault.at_s <= t_s < fault.end_s for fault in faults)

    def _obstacle(self, fault: Fault) -> str | None:
        if isinstance(fault, SensorFault) and fault.stream not in self.source.craft.fitted:
            return f"there is no `{fault.stream}` sensor; fit one in [sensors]"
        if isinstance(fault, SensorFault) and fault.stream not in self.device.carries:
            return f"this device does not send `{fault.stream}`; choose another in [autopilot]"
        return self._why_no_wrap(fault) if isinstance(fault, ClockWrap) else None

    def _why_no_wrap(self, wrap: ClockWrap) -> str | None:
        if not self.scenario.autopilot.clock_can_wrap:
            return "this device has no 32-bit clock; choose `ardupilot`, or a board that counts microseconds"
        if wrap.at_s == 0 or -wrap.at_s % MICROS_WRAP_S != self.clock_start_s:
            return "a scenario may have one, with an `at_s` after its start"
        if any(isinstance(fault, Reboot) and fault.at_s <= wrap.at_s for fault in self.scenario.faults):
            return "an earlier reboot sets the clock to zero; put the reboot after it"
        return None

    def _too_late(self, fault: Fault) -> str | None:
        end_s = self._usual_end_s
        return f"the scenario ends at {end_s:g} s, before its `at_s`" if fault.at_s >= end_s else None


def _source(scenario: Scenario, rng: np.random.Generator) -> Source:
    if scenario.log is not None:
        return LogSource(Path(scenario.log), scenario.site.unix_s)
    integrated = scenario.autopilot.integrates_imu
    return Simulation(scenario.vehicle, scenario.sensors, scenario.site, scenario.wind, integrated, rng)
