"""The solution of a log without an IMU: the track as its receiver gave it."""

from dataclasses import replace

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from groundstation.findings.heights import pressure_altitudes_m
from groundstation.findings.series import within
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution


def track(recording: Recording, settings: NavigatorSettings) -> Solution:
    """A row for each fix, or failing that for each pressure. Nothing is filtered, and attitude is not known."""
    sensors = replace(recording.sensors, **{name: getattr(recording.sensors, name)[:0] for name in settings.without})
    gnss = sensors.gnss[~within(sensors.gnss["t_s"], settings.deny_gnss_s)]
    if len(gnss):
        gnss = gnss[np.unique(gnss["t_s"], return_index=True)[1]]
        return Solution.of(
            ["the log has no IMU: the solution is its GNSS track, a row for each fix, without attitude"],
            **{name: gnss[name] for name in ("t_s", "lat_deg", "lon_deg", "alt_m")},
            **dict(zip(("vn_m_s", "ve_m_s", "vd_m_s"), gnss["velocity_ned_m_s"].T, strict=True)),
            sigma_horizontal_m=gnss["horizontal_accuracy_m"],
            sigma_alt_m=gnss["vertical_accuracy_m"],
        )
    if len(sensors.baro):
        baro = sensors.baro[np.unique(sensors.baro["t_s"], return_index=True)[1]]
        warning = "the log has neither an IMU nor a GNSS fix: the solution is its pressure altitude alone"
        return Solution.of([warning], t_s=baro["t_s"], alt_m=pressure_altitudes_m(baro["pressure_pa"]))
    raise InputError("there is no IMU, GNSS fix or barometer to navigate on: `groundstation info` shows what there is")
