"""Everything that can be said to the navigator. The defaults serve any vehicle."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_bridge.toml_files import Table

Positive = Annotated[float, Meta(gt=0, le=1e6)]
SensorName = Literal["gnss", "baro", "mag", "range"]


class NavigatorSettings(Table, frozen=True):
    """The navigator's settings, as in the file given to `--settings`."""

    version: int = 1
    attitude: Literal["quaternion", "poisson", "euler", "separate"] = "quaternion"
    norm_gain_per_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.5
    vertical: Literal["auto", "baro", "gnss", "combined"] = "auto"
    aiding: Literal["all", "none"] = "all"
    without: tuple[SensorName, ...] = ()
    deny_gnss_s: tuple[tuple[float, float], ...] = ()
    mount: str = "frd"  # where the board's x, y and z point: forward, back, right, left, down, up
