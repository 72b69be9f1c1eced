"""A hardware-in-the-loop avionics ground station with its own strapdown navigator."""

from typing import TYPE_CHECKING

from firmware_bridge.lazy import lazy_exports

if TYPE_CHECKING:
    from groundstation.batch import navigate as navigate
    from groundstation.checks.run import check as check
    from groundstation.navigation.settings import NavigatorSettings as NavigatorSettings
    from groundstation.navigation.solution import Solution as Solution

__all__, __getattr__ = lazy_exports(
    __name__,
    check="groundstation.checks.run",
    NavigatorSettings="groundstation.navigation.settings",
    Solution="groundstation.navigation.solution",
    navigate="groundstation.batch",
)
