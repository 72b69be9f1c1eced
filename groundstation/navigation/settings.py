"""Everything that can be said to the navigator. The defaults serve any vehicle."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_bridge.axes import body_from_board
from firmware_bridge.toml_files import Table

Positive = Annotated[float, Meta(gt=0, le=1e6)]
NotNegative = Annotated[float, Meta(ge=0, le=1e6)]
Offset = Annotated[float, Meta(ge=-100, le=100)]
SensorName = Literal["gnss", "baro", "mag", "range"]


class ImuSettings(Table, frozen=True):
    """The IMU at its quietest. Noise from vibration is measured as it comes, and added."""

    gyro_noise_rad_s_rthz: Positive = 2e-4
    gyro_bias_rad_s: Positive = 0.01
    gyro_bias_walk_rad_s_rts: NotNegative = 1e-4
    gyro_scale: NotNegative = 0.005
    gyro_misalignment_rad: NotNegative = 0.003
    accel_noise_m_s2_rthz: Positive = 0.005
    accel_bias_m_s2: Positive = 0.05
    accel_bias_walk_m_s2_rts: NotNegative = 1e-3
    accel_scale: NotNegative = 0.005
    integrated: bool | None = None  # each sample is the mean over the step before it; None: as the source says


class GnssSettings(Table, frozen=True):
    """The accuracies stand in for a receiver that reports none."""

    horizontal_accuracy_m: Positive = 1.5
    vertical_accuracy_m: Positive = 3.0
    speed_accuracy_m_s: Positive = 0.3
    correlation_s: Positive = 60.0
    delay_s: Annotated[float, Meta(ge=-1, le=1)] | None = None  # where learning starts; None: as the source says
    delay_sigma_s: NotNegative = 0.08
    antenna_m: tuple[Offset, Offset, Offset] | None = None  # from the IMU, in body axes; None: as the source says


class BaroSettings(Table, frozen=True):
    noise_m: Positive = 0.3
    error_m: Positive = 0.4  # gusts and propeller wash; more is learned
    correlation_s: Positive = 3.0
    drift_m_rts: NotNegative = 0.05
    scale: NotNegative = 0.04


class MagSettings(Table, frozen=True):
    noise_ut: Positive = 1.0
    hard_iron_ut: NotNegative = 1.5
    deviation_rad: Positive = 0.05  # the heading error that comes and goes with place and attitude
    correlation_s: Positive = 20.0
    declination_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None  # None: the World Magnetic Model's


class RangeSettings(Table, frozen=True):
    noise_m: Positive = 0.15
    scale: NotNegative = 0.02
    terrain_error_m: Positive = 3.0  # how far the ground departs from flat, or from the terrain grid
    terrain_correlation_m: Positive = 100.0


class MotionSettings(Table, frozen=True):
    """Which models of the vehicle's motion may be tried. Each must still prove itself on the data."""

    rest: bool = True
    rotor_drag: bool = True
    wheels: bool = True
    stays_near: bool = True
    wind_walk_m_s_rts: NotNegative = 0.2


class NavigatorSettings(Table, frozen=True):
    """The navigator's settings, as in the file given to `--settings`."""

    version: int = 1
    attitude: Literal["quaternion", "poisson", "euler", "separate"] = "quaternion"
    norm_gain_per_s: NotNegative = 0.5
    vertical: Literal["auto", "baro", "gnss", "combined"] = "auto"
    aiding: Literal["all", "none"] = "all"
    without: tuple[SensorName, ...] = ()
    deny_gnss_s: tuple[tuple[float, float], ...] = ()
    mount: str = "frd"  # where the board's x, y and z point: forward, back, right, left, down, up
    terrain: str | None = None  # an SRTM .hgt file
    imu: ImuSettings = ImuSettings()
    gnss: GnssSettings = GnssSettings()
    baro: BaroSettings = BaroSettings()
    mag: MagSettings = MagSettings()
    range: RangeSettings = RangeSettings()
    motion: MotionSettings = MotionSettings()

    def __post_init__(self) -> None:
        if self.mount != "frd":
            body_from_board(self.mount)
        for start_s, end_s in self.deny_gnss_s:
            if not start_s < end_s:
                raise ValueError(f"deny_gnss_s runs from {start_s:g} to {end_s:g} s: give the earlier time first")
