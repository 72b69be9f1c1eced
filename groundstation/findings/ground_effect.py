"""Ground effect: near the ground a rotor's wash raises the pressure, and the barometer reads below the ground."""

from collections.abc import Iterator

from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.heights import pressure_altitudes_m
from groundstation.findings.series import between, mean_around, median, peak

_NOTABLE_M, _HARMFUL_M = 1.5, 4.0
_NEAR_S = 4.0


def ground_effect(flight: Flight) -> Iterator[Finding]:
    if flight.recording.vehicle not in ("multicopter", "helicopter", "vtol"):
        return
    baro = flight.recording.sensors.baro
    t_s = baro["t_s"]
    height_m = mean_around(t_s, t_s, pressure_altitudes_m(baro["pressure_pa"]), 0.4)
    for take_off_s, landing_s in flight.flights:
        # The ground's level is what the barometer reads with the motors idle: before a take-off, after a landing.
        for moment, when_s, idle_s in (
            ("take-off", take_off_s, take_off_s - 8.0),
            ("landing", landing_s, landing_s + 1.5),
        ):
            ground_m = median(between(t_s, height_m, idle_s, idle_s + 6.5))
            near = abs(t_s - when_s) < _NEAR_S
            dip_m = peak(ground_m - height_m[near])
            # If it stays down, the vehicle has left a roof or a hill.
            recovers = peak(between(t_s, height_m, when_s - _NEAR_S, when_s + 2 * _NEAR_S)) > ground_m + 0.5
            if dip_m > _NOTABLE_M and recovers:
                dipped_s = t_s[near & (ground_m - height_m > dip_m / 2)]
                yield Finding(
                    float(dipped_s[0]),
                    float(dipped_s[-1]),
                    "ground_effect",
                    "warning" if dip_m > _HARMFUL_M else "info",
                    f"At {moment} the rotors' wash makes the barometer read {dip_m:.1f} m below the ground.",
                    float(dipped_s[-1]),
                    {"dip_m": dip_m},
                )
