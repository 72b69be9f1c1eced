"""The table of faults, and a typical one of each for a person to try."""

import math
from typing import Any

from firmware_bridge.toml_files import convert
from hil.faults.delivery import Delay, Dropout
from hil.faults.fault import Fault
from hil.faults.link import BaudLimit, Bursts, ClockWrap, Corruption, Loss, Reboot, Unplug
from hil.faults.readings import BiasStep, Clipping, Drift, Noise, Scale, Spikes, Stuck
from hil.faults.surroundings import GnssJump, GnssOutage, GnssSpoof, GroundEffect, MagDisturbance

AnyFault = (
    (BiasStep | Drift | Scale | Noise | Stuck | Dropout | Spikes | Clipping | Delay)
    | (GnssOutage | GnssJump | GnssSpoof | GroundEffect | MagDisturbance)
    | (Loss | Corruption | Bursts | BaudLimit | Unplug | Reboot | ClockWrap)
)

# By group, then by label. A clock wrap is not here: it must be arranged before the device starts.
READY_MADE: dict[str, dict[str, Fault]] = {
    "GNSS": {
        "Outage, 15 s": GnssOutage(duration_s=15),
        "Jump of 40 m": GnssJump(north_m=40, duration_s=5),
        "Slow spoof": GnssSpoof(east_m_s=1, duration_s=30),
        "Half a second late": Delay(sensor="gnss", delay_s=0.5, duration_s=15),
    },
    "Barometer": {
        "Step of 15 m": BiasStep(sensor="baro", size=-180, duration_s=20),
        "Drift": Drift(sensor="baro", size=-4, duration_s=30),
        "Stuck": Stuck(sensor="baro", duration_s=15),
        "Spikes": Spikes(sensor="baro", size=300, share=0.05, duration_s=10),
        "Ground effect": GroundEffect(),
    },
    "Magnetometer": {
        "Disturbance": MagDisturbance(duration_s=10),
        "Dropout": Dropout(sensor="mag", duration_s=15),
    },
    "IMU": {
        "Gyro bias of 1 °/s": BiasStep(sensor="gyro", size=(math.radians(1), 0, 0), duration_s=30),
        "Gyro scale 5 % high": Scale(sensor="gyro", factor=1.05, duration_s=20),
        "Accelerometer noise": Noise(sensor="accel", size=3, duration_s=10),
        "Accelerometer clipping": Clipping(sensor="accel", limit=9.5, duration_s=5),
        "Gap of 1 s": Dropout(sensor="imu", duration_s=1),
    },
    "Link": {
        "Loss of 20 %": Loss(share=0.2, duration_s=10),
        "Corruption": Corruption(duration_s=10),
        "Bursts": Bursts(duration_s=10),
        "57600 baud": BaudLimit(duration_s=10),
        "Unplug, 3 s": Unplug(duration_s=3),
        "Reboot": Reboot(),
    },
}


def make_fault(kind: str, **keys: Any) -> Fault:
    """A fault from the keys that it would have in a scenario file, checked in the same way."""
    return convert({"kind": kind, **keys}, AnyFault, "fault")  # type: ignore[arg-type]
