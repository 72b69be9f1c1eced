"""The settings as a record that kernels can read, with what the source says filled in where the user did not."""

import math

import msgspec
import numpy as np

from firmware_bridge.samples import Installation
from groundstation.navigation.records import FLAG, FLOAT, INT, VECTOR, Record, layout
from groundstation.navigation.settings import NavigatorSettings

USUAL_GNSS_DELAY_S = 0.1
VERTICAL_FILTERS = ("baro", "gnss", "combined")
_TABLES = ("imu", "gnss", "baro", "mag", "range", "motion")


def _layout_of(table: msgspec.Struct) -> np.dtype:
    special = {"antenna_m": VECTOR, "integrated": FLAG}
    values = msgspec.structs.asdict(table)
    return layout(
        **{key: special.get(key, FLAG if isinstance(value, bool) else FLOAT) for key, value in values.items()}
    )


TUNING = layout(
    **{name: _layout_of(getattr(NavigatorSettings(), name)) for name in _TABLES},
    vertical_filter=INT,  # whose height is given
    aided=FLAG,
    height_aided=FLAG,
    smoothing=FLAG,
)


def fill_tuning(tuning: Record, settings: NavigatorSettings) -> None:
    for name in _TABLES:
        for key, value in msgspec.structs.asdict(getattr(settings, name)).items():
            if value is not None:
                tuning[name][key] = value
    if settings.mag.declination_deg is None:
        tuning.mag.declination_deg = math.nan
    tuning.vertical_filter = VERTICAL_FILTERS.index("combined" if settings.vertical == "auto" else settings.vertical)
    tuning.aided = settings.aiding == "all"
    tuning.height_aided = settings.aiding == "all" or settings.vertical != "auto"


def fill_installation(tuning: Record, settings: NavigatorSettings, installation: Installation) -> None:
    if settings.imu.integrated is None:
        tuning.imu.integrated = bool(installation.imu_integrated)
    if settings.gnss.delay_s is None:
        told_s = installation.gnss_delay_s
        tuning.gnss.delay_s = told_s if told_s is not None and abs(told_s) <= 1.0 else USUAL_GNSS_DELAY_S
    if settings.gnss.antenna_m is None and np.all(np.abs(installation.gnss_antenna_m or np.nan) <= 100.0):
        tuning.gnss.antenna_m = installation.gnss_antenna_m
