"""How the window opens things."""

from dataclasses import dataclass, field

from firmware_bridge.calibration import Calibration
from groundstation.acquisition.options import SourceOptions
from groundstation.navigation.settings import NavigatorSettings


@dataclass
class Setup:
    """From the command line at first. The menu changes it, for whatever is opened next."""

    settings: NavigatorSettings = field(default_factory=NavigatorSettings)
    options: SourceOptions = field(default_factory=SourceOptions)
    calibration: Calibration | None = None
