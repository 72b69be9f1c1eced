"""The scenario file's tables."""

from typing import Annotated

from msgspec import Meta

from firmware_bridge.toml_files import Table
from hil.autopilots.ardupilot import ArduPilot
from hil.autopilots.bare_board import BareBoard
from hil.autopilots.px4 import Px4
from hil.faults.kinds import AnyFault
from hil.scenarios.expectations import Expectations
from hil.sensors.parts import SensorParts
from hil.vehicles.airplane.vehicle import Aircraft, FixedWing
from hil.vehicles.multirotor import Multirotor
from hil.vehicles.rate_table import RateTable, Rest
from hil.world.site import Site
from hil.world.wind import Wind

VERSION = 1

AnyVehicle = Multirotor | Aircraft | FixedWing | RateTable | Rest
AnyDevice = Px4 | ArduPilot | BareBoard


class Scenario(Table, frozen=True):
    version: int = VERSION
    name: str = ""  # the file's own, unless it says otherwise
    description: str = ""
    seed: Annotated[int, Meta(ge=0)] = 1
    duration_s: Annotated[float, Meta(gt=0, le=1e7)] | None = None  # the whole route or log, unless given
    log: str | None = None  # a real log, in place of the four tables that follow
    vehicle: AnyVehicle = Multirotor()
    sensors: SensorParts = SensorParts()
    site: Site = Site()
    wind: Wind = Wind()
    autopilot: AnyDevice = Px4()
    faults: tuple[AnyFault, ...] = ()
    expect: Expectations = Expectations()

    def __post_init__(self) -> None:
        for detection in self.expect.findings:
            if detection.fault > len(self.faults):
                raise ValueError(f"`expect.findings` names fault {detection.fault}, and there are {len(self.faults)}")
        if not self.faults and any(limits.recover for limits in self.expect.limits.values()):
            raise ValueError("`expect` has a `recover`, and there is no fault to recover from")
        if self.log is None and (self.duration_s or 0) > self.vehicle.duration_s and not self.vehicle.endless:
            raise ValueError(f"`duration_s` is longer than the route, which takes {self.vehicle.duration_s:g} s")
