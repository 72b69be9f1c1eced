"""What a scenario expects of an estimator. `groundstation check` does the measuring."""

from typing import Annotated

from msgspec import Meta

from firmware_bridge.toml_files import Table
from hil.records import NonNegative, Positive

QUANTITIES = ("tilt_deg", "yaw_deg", "horizontal_m", "alt_m", "height_m", "velocity_m_s")
SIGMAS = {
    "tilt_deg": "sigma_tilt_deg",
    "yaw_deg": "sigma_yaw_deg",
    "horizontal_m": "sigma_horizontal_m",
    "alt_m": "sigma_alt_m",
}


class Recovery(Table, frozen=True):
    """No later than `within_s` after the last fault is over, the error is `below` this for good."""

    below: Positive
    within_s: NonNegative


class ErrorLimits(Table, frozen=True):
    """Limits on the size of one quantity's error, in the unit that its name ends in."""

    rms: Positive | None = None
    max: Positive | None = None
    sigma_ratio: tuple[NonNegative, Positive] | None = None  # the RMS of error over sigma, which is ideally 1
    recover: Recovery | None = None

    def __post_init__(self) -> None:
        if not (self.rms or self.max or self.sigma_ratio or self.recover):
            raise ValueError("give at least one of `rms`, `max`, `sigma_ratio` and `recover`")
        if self.sigma_ratio and self.sigma_ratio[0] >= self.sigma_ratio[1]:
            raise ValueError("`sigma_ratio` is [lowest, highest]")


class Detection(Table, frozen=True):
    """A finding of this kind is raised no later than `within_s` after a fault begins."""

    kind: str
    within_s: Positive
    fault: Annotated[int, Meta(ge=1)] = 1  # counted from the top of the file


class Expectations(Table, frozen=True):
    """A scenario's `[expect]`."""

    from_s: NonNegative = 20.0  # errors before this are not scored, so that an estimator has time to settle
    known_share: Annotated[float, Meta(gt=0, le=1)] = 0.95  # of the scored time for which each quantity is given
    tilt_deg: ErrorLimits | None = None
    yaw_deg: ErrorLimits | None = None
    horizontal_m: ErrorLimits | None = None
    alt_m: ErrorLimits | None = None
    height_m: ErrorLimits | None = None
    velocity_m_s: ErrorLimits | None = None
    findings: tuple[Detection, ...] = ()
    false_alarms: Annotated[int, Meta(ge=0)] | None = None  # warnings raised before any fault began

    def __post_init__(self) -> None:
        for quantity, limits in self.limits.items():
            if limits.sigma_ratio and quantity not in SIGMAS:
                raise ValueError(f"a solution has no sigma for `{quantity}`: remove its `sigma_ratio`")

    @property
    def limits(self) -> dict[str, ErrorLimits]:
        return {quantity: limits for quantity in QUANTITIES if (limits := getattr(self, quantity))}
