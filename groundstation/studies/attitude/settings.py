"""Everything that the attitude study can be told."""

from typing import Annotated

from msgspec import Meta

from firmware_bridge.toml_files import Table
from groundstation.navigation.attitude.quaternion import check_norm_gain
from groundstation.studies.sine_motion import Amplitude
from hil.records import NonNegative, Positive

Angle = Annotated[float, Meta(ge=-80, le=80)]


class AttitudeStudy(Table, frozen=True):
    version: int = 1
    duration_s: Annotated[float, Meta(ge=1, le=600)] = 10.0
    step_s: Annotated[float, Meta(ge=0.0005, le=0.2)] = 0.01
    norm_gain_per_s: NonNegative = 0.5
    amplitudes: Annotated[tuple[Amplitude, ...], Meta(min_length=1)] = (1.0, 10.0)
    snrs: Annotated[tuple[Annotated[float, Meta(ge=0.01, le=1e18)], ...], Meta(min_length=1)] = (1.0, 10.0)
    noise_sigma_rad_s: Annotated[float, Meta(gt=0, le=1)] = 0.1  # at a signal-to-noise ratio of 1
    noise_time_s: Positive = 0.1
    start_error_deg: tuple[Angle, Angle, Angle] = (2.0, -1.0, 5.0)  # of roll, pitch and yaw, in the case that has one

    def __post_init__(self) -> None:
        check_norm_gain(self.norm_gain_per_s, self.step_s)
        for name in ("amplitudes", "snrs"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                raise ValueError(f"`{name}` holds a value twice")
