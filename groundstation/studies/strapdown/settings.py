"""Everything that the strapdown study can be told."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_bridge.toml_files import Table
from groundstation.navigation.attitude.quaternion import check_norm_gain
from groundstation.studies.sine_motion import Amplitude
from hil.records import NonNegative, Positive

LONG_STEP_S = 0.1  # of the two runs at rest, which last an hour and more


class StrapdownStudy(Table, frozen=True):
    version: int = 1
    attitude: Literal["euler", "poisson", "quaternion", "separate"] = "euler"
    norm_gain_per_s: NonNegative = 0.5
    lat_deg: Annotated[float, Meta(ge=-85, le=85)] = 54.0
    amplitude: Amplitude = 1.0
    duration_s: Annotated[float, Meta(ge=1, le=600)] = 60.0
    step_s: Annotated[float, Meta(ge=0.001, le=0.1)] = 0.01
    # The noise's sigma at a signal-to-noise ratio of 1 is 0.1 rad/s and 1 m/s².
    gyro_snr: Annotated[float, Meta(ge=0.01, le=1e18)] = 10_000.0
    accel_snr: Annotated[float, Meta(ge=0.01, le=1e18)] = 1000.0
    noise_time_s: Positive = 0.1
    speed_error_m_s: Annotated[float, Meta(ge=0.001, le=10)] = 0.1  # northward, which starts the Schuler oscillation
    height_error_m: Annotated[float, Meta(ge=0.001, le=100)] = 1.0

    def __post_init__(self) -> None:
        check_norm_gain(self.norm_gain_per_s, max(self.step_s, LONG_STEP_S))

    @property
    def gyro_sigma_rad_s(self) -> float:
        return 0.1 / self.gyro_snr**0.5

    @property
    def accel_sigma_m_s2(self) -> float:
        return 1.0 / self.accel_snr**0.5
