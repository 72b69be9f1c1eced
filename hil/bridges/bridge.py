"""What every bridge looks like, and the loop that it closes."""

import threading
import time
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from firmware_bridge.samples import Sensors
from hil.bridges.reports import Reports
from hil.emulator import Emulator, Step
from hil.faults.delivery import Delay, Dropout
from hil.faults.fault import Fault, SensorFault
from hil.scenarios.scenario import Scenario
from hil.sources import Craft, Simulation
from hil.vehicles.multirotor import FlyingMultirotor, Multirotor

POLL_S = 0.1  # no wait is longer, so that Ctrl-C is heard
MOTORS_OFF = (0.0, 0.0, 0.0, 0.0)

_TELEMETRY_STEP_S = 0.04
_MOST_CAUGHT_UP_S = 0.1  # any more time that was lost is given up, or it would be made good in one long burst


class PeerLost(Exception):
    """The firmware never came, stalled or went away. The message says which, and what to do."""


@dataclass(frozen=True)
class Patience:
    start_s: float = 120.0  # for the firmware to connect, and again to boot
    stall_s: float = 5.0  # for each answer after that


@dataclass(frozen=True)
class Needs:
    """What a firmware's interface dictates."""

    imu_rate_hz: float
    gnss_delay_s: float | None = None  # what it assumes, if the scenario does not say
    streams: tuple[str, ...] = ("imu", "gnss", "baro", "mag", "range")  # the sensors that reach it


class Bridge(Protocol):
    name: str  # where the firmware is awaited
    needs: Needs
    reports: Reports  # its own estimate, if that comes over this link

    def connect(self, craft: Craft, stop: threading.Event) -> None:
        """Wait for the firmware."""

    def exchange(self, sensors: Sensors, truth: np.ndarray) -> Sequence[float]:
        """Send one tick, and return the four throttles for the next."""

    def close(self) -> None: ...


class Pacer:
    """Holds ticks to the wall clock, and measures how late each one is let go."""

    def __init__(self, speed: float = 1.0) -> None:
        self._speed = speed
        self._start_s: float | None = None
        self._late_s = array("f")

    def wait(self, t_s: float) -> None:
        if self._start_s is None:
            self._start_s = time.perf_counter() - t_s / self._speed
        due_s = self._start_s + t_s / self._speed
        if (left_s := due_s - time.perf_counter()) > 0:
            time.sleep(left_s)
        self._late_s.append(late_s := time.perf_counter() - due_s)
        if late_s > _MOST_CAUGHT_UP_S:
            self._start_s += late_s

    def jitter_ms(self) -> dict[str, float]:
        figures = np.percentile(self._late_s or [np.nan], [50, 99, 100]) * 1e3
        return dict(zip(("p50", "p99", "max"), figures.tolist(), strict=True))


def fitted_to(scenario: Scenario, needs: Needs) -> Scenario:
    """The scenario as firmware can fly it. A fault that would not reach the firmware is refused."""
    if scenario.log is not None or not isinstance(scenario.vehicle, Multirotor):
        raise InputError(f'firmware can fly only the multirotor: give {scenario.name} [vehicle] kind = "multirotor"')
    for number, fault in enumerate(scenario.faults, 1):
        if obstacle := _obstacle(fault, needs):
            raise InputError(
                f"{scenario.name}: fault {number}, {fault.label}, cannot be applied: {obstacle}; remove it"
            )
    delay_s = needs.gnss_delay_s if scenario.sensors.gnss_delay_s is None else scenario.sensors.gnss_delay_s
    return replace(scenario, sensors=replace(scenario.sensors, imu_rate_hz=needs.imu_rate_hz, gnss_delay_s=delay_s))


def closed_loop(emulator: Emulator, bridge: Bridge, pacer: Pacer, stop: threading.Event) -> Iterator[Step]:
    """Fly tick by tick on the firmware's throttles. The steps hold the emulator's usual telemetry of that flight."""
    assert isinstance(emulator.source, Simulation) and isinstance(emulator.source.vehicle, FlyingMultirotor)
    vehicle, tick_s, ticks = emulator.source.vehicle, 1 / bridge.needs.imu_rate_hz, 0
    vehicle.drive(MOTORS_OFF)
    while not (emulator.finished or stop.is_set()):
        ticks += 1
        sensors, truth = emulator.sense(ticks * tick_s)
        if len(truth):
            pacer.wait(truth["t_s"][0])
            vehicle.drive(bridge.exchange(sensors, truth))
        if ticks % round(_TELEMETRY_STEP_S / tick_s) == 0:
            yield emulator.transmit()
    yield emulator.transmit()


def polls(limit_s: float, stop: threading.Event | None = None) -> Iterator[float]:
    """How long to wait next, again and again, until `limit_s` has passed or `stop` is set."""
    deadline_s = time.monotonic() + limit_s
    while (left_s := deadline_s - time.monotonic()) > 0 and not (stop and stop.is_set()):
        yield min(left_s, POLL_S)


def _obstacle(fault: Fault, needs: Needs) -> str | None:
    if not isinstance(fault, SensorFault):
        return "the link to the firmware is a real one"
    if fault.stream not in needs.streams:
        return f"this firmware makes its own `{fault.stream}` from the true state"
    if isinstance(fault, Dropout | Delay) and fault.stream == "imu":
        return "the IMU's samples are the firmware's clock"
    return None
