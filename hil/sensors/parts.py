"""Choosing a vehicle's sensors, each from a preset or a sensor file."""

from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import Table
from hil.sensors.gnss import Offset
from hil.sensors.models import SensorModels, load_sensor_models
from hil.sensors.slow import Delay, Rate


class SensorParts(Table, frozen=True):
    """A scenario's `[sensors]`. A part is a preset, a sensor file or "none"; a figure given here overrides its own."""

    imu: str = "consumer"
    mag: str = "consumer"
    baro: str = "consumer"
    gnss: str = "consumer"
    range: str = "none"
    imu_rate_hz: Annotated[float, Meta(ge=10, le=10_000)] = 250.0
    mag_rate_hz: Rate | None = None
    baro_rate_hz: Rate | None = None
    gnss_rate_hz: Rate | None = None
    range_rate_hz: Rate | None = None
    gnss_delay_s: Delay | None = None
    gnss_antenna_m: Offset | None = None

    def models(self, folder: Path = Path()) -> SensorModels:
        """The chosen parts' figures. Relative paths start from `folder`."""
        if self.imu == "none":
            raise InputError("sensors: every vehicle needs an `imu`: name a preset, such as `consumer`")
        return SensorModels(
            gyro=sensor_part(self.imu, folder, "gyro"),
            accel=sensor_part(self.imu, folder, "accel"),
            temperature=sensor_part(self.imu, folder, "temperature"),
            mag=sensor_part(self.mag, folder, "mag", rate_hz=self.mag_rate_hz),
            baro=sensor_part(self.baro, folder, "baro", rate_hz=self.baro_rate_hz),
            gnss=sensor_part(
                self.gnss,
                folder,
                "gnss",
                rate_hz=self.gnss_rate_hz,
                delay_s=self.gnss_delay_s,
                antenna_m=self.gnss_antenna_m,
            ),
            range=sensor_part(self.range, folder, "range", rate_hz=self.range_rate_hz),
        )


def sensor_part(source: str, folder: Path, sensor: str, **overrides: Any) -> Any:
    """One sensor's table from a preset or a sensor file, with the overrides that are not None."""
    if source == "none":
        return None
    model = getattr(load_sensor_models(source, folder), sensor)
    if model is None:
        raise InputError(f"sensors: `{source}` has no [{sensor}] table: name a preset or a file that has one")
    return replace(model, **{name: value for name, value in overrides.items() if value is not None})
