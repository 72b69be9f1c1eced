"""The calibration file, and applying it: `corrected = matrix (reading - offset - thermal offset)`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.samples import Sensors
from firmware_bridge.toml_files import Table, read_toml

VERSION = 1

Finite = Annotated[float, Meta(ge=-1e12, le=1e12)]
Vector = tuple[Finite, Finite, Finite]
Matrix = tuple[Vector, Vector, Vector]


class Thermal(Table, frozen=True):
    """How the offset moves with temperature: a polynomial that is zero at `reference_c`."""

    reference_c: Finite
    range_c: tuple[Finite, Finite]  # what was measured; outside it the nearer end's value holds
    coefficients: Annotated[tuple[Vector, ...], Meta(min_length=1, max_length=5)]  # per °C, per °C², ...

    def __post_init__(self) -> None:
        if self.range_c[0] >= self.range_c[1]:
            raise ValueError("`range_c` must be the lowest temperature, then the highest")

    def offset(self, temperature_c: np.ndarray) -> np.ndarray:
        """One row a sample; zero where the temperature is not known."""
        warmer_c = np.nan_to_num(np.clip(temperature_c.astype(float), *self.range_c) - self.reference_c)[:, None]
        total = np.zeros((len(warmer_c), 3))
        for coefficient in reversed(self.coefficients):
            total = (total + coefficient) * warmer_c
        return total


class Correction(Table, frozen=True, omit_defaults=True):
    """For one three-axis sensor. `offset` is in the unit of the reading."""

    offset: Vector = (0.0, 0.0, 0.0)
    matrix: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    thermal: Thermal | None = None

    def __post_init__(self) -> None:
        if np.linalg.matrix_rank(self.matrix) < 3:
            raise ValueError("`matrix` would flatten an axis: give one that can be inverted")

    def apply(self, readings: np.ndarray, temperature_c: np.ndarray | None = None) -> np.ndarray:
        centred = readings - self.offset
        if self.thermal is not None and temperature_c is not None:
            centred -= self.thermal.offset(temperature_c)
        # Not `@`: BLAS rounds differently for blocks of different lengths, and replay must equal live.
        x, y, z = np.transpose(self.matrix)
        return centred[:, 0:1] * x + centred[:, 1:2] * y + centred[:, 2:3] * z


class Calibration(Table, frozen=True, omit_defaults=True):
    """One board's corrections. A sensor without one is left as it is."""

    version: Literal[1] = 1
    board: str = ""
    gyro: Correction | None = None
    accel: Correction | None = None
    mag: Correction | None = None

    def __post_init__(self) -> None:
        if self.mag is not None and self.mag.thermal is not None:
            raise ValueError("`mag.thermal` cannot be applied, as a magnetometer sample has no temperature: remove it")

    def apply(self, sensors: Sensors) -> Sensors:
        """A corrected copy. Each sample is corrected alone, so the way they are cut into blocks does not matter."""
        imu, mag = sensors.imu, sensors.mag
        if len(imu) and (self.gyro or self.accel):
            imu = imu.copy()
            for column, correction in (("gyro_rad_s", self.gyro), ("accel_m_s2", self.accel)):
                if correction:
                    imu[column] = correction.apply(imu[column], imu["temperature_c"])
        if len(mag) and self.mag:
            mag = mag.copy()
            mag["field_ut"] = self.mag.apply(mag["field_ut"])
        return replace(sensors, imu=imu, mag=mag)


def read_calibration(path: Path) -> Calibration:
    calibration = read_toml(path, Calibration, VERSION)
    if not (calibration.gyro or calibration.accel or calibration.mag):
        raise InputError(f"{path} corrects nothing: give a file with a `[gyro]`, `[accel]` or `[mag]` table")
    return calibration


def write_calibration(path: Path, calibration: Calibration) -> None:
    heading = f"# corrected = matrix (reading - offset - thermal offset)\nversion = {VERSION}\n"
    with whole_file(path) as scratch:
        scratch.write_bytes(heading.encode() + msgspec.toml.encode(calibration))
