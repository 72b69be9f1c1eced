"""All of a vehicle's sensors, run over its motion."""

import numpy as np

from firmware_bridge.samples import Installation, Sensors
from hil.sensors.barometer import Barometer
from hil.sensors.gnss import Receiver
from hil.sensors.inertial import Imu
from hil.sensors.magnetometer import Magnetometer
from hil.sensors.models import SensorModels
from hil.sensors.range_finder import RangeFinder
from hil.sensors.slow import SlowSensor
from hil.sensors.triad import TriadModel
from hil.world.earth import Globe
from hil.world.site import Site


class SensorSuite:
    """Turns successive chunks of `MOTION`, a row every `step_s`, into samples. How they are cut changes nothing.

    Each sensor has a random stream of its own, so fitting or changing one leaves the others' errors as they were.
    """

    def __init__(self, models: SensorModels, site: Site, step_s: float, rng: np.random.Generator) -> None:
        imu_rng, mag_rng, baro_rng, gnss_rng, range_rng = rng.spawn(5)
        thermal = models.temperature
        self._globe = Globe(site.lat_deg, site.lon_deg, site.alt_m)
        self._imu = Imu(models.gyro or TriadModel(), models.accel or TriadModel(), thermal, step_s, imu_rng)
        self._slow: dict[str, SlowSensor] = {}
        self.installation = Installation(imu_integrated=False)
        if models.mag:
            self._slow["mag"] = Magnetometer(models.mag, thermal, site, step_s, mag_rng)
        if models.baro:
            self._slow["baro"] = Barometer(models.baro, thermal, site.weather, step_s, baro_rng)
        if models.gnss:
            self._slow["gnss"] = Receiver(models.gnss, site.unix_s, step_s, gnss_rng)
            self.installation = Installation(self._slow["gnss"].delay_s, models.gnss.antenna_m, imu_integrated=False)
        if models.range:
            self._slow["range"] = RangeFinder(models.range, site.terrain, step_s, range_rng)

    def measure(self, motion: np.ndarray) -> tuple[Sensors, np.ndarray]:
        """What the sensors give during these rows, and the truth on the ellipsoid: a row of `ON_EARTH` for each."""
        on_earth = self._globe.follow(motion)
        slow = {name: sensor.measure(motion, on_earth) for name, sensor in self._slow.items()}
        return Sensors(imu=self._imu.measure(motion, on_earth), **slow), on_earth
