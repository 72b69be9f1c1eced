"""Everything that a plan can set a limit on. A module has `QUANTITIES`, and `measure`, which yields their readings."""

from groundstation.bench.measurements import agreement, barometer, gnss, inertial, link, magnetometer, poses
from groundstation.bench.measurements.evidence import Evidence, Reading

_MODULES = (inertial, agreement, barometer, magnetometer, gnss, link, poses)

QUANTITIES = {name: quantity for module in _MODULES for name, quantity in module.QUANTITIES.items()}


def measure(evidence: Evidence) -> list[Reading]:
    order = list(QUANTITIES)
    readings = [reading for module in _MODULES for reading in module.measure(evidence)]
    return sorted(readings, key=lambda reading: (order.index(reading.quantity), reading.sensor))
