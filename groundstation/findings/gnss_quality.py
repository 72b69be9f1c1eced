"""A receiver that gives fixes, but poor ones: by its own account, or by a height that wanders."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.heights import BARO_SCALE_ERROR, pressure_altitudes_m
from groundstation.findings.series import episodes, mean_around, median, peak

_POOR_ACCURACY_M = 5.0  # what ArduPilot asks before it navigates by a receiver
_WANDER_M = 15.0


def gnss_degraded(flight: Flight) -> Iterator[Finding]:
    gnss, baro = flight.recording.sensors.gnss, flight.recording.sensors.baro
    for start_s, end_s in flight.flights:
        fixes = gnss[(gnss["t_s"] >= start_s) & (gnss["t_s"] <= end_s)]
        t_s, accuracy_m = fixes["t_s"], fixes["horizontal_accuracy_m"]
        baro_m = mean_around(t_s, baro["t_s"], pressure_altitudes_m(baro["pressure_pa"]), 2.0)
        gnss_m = mean_around(t_s, t_s, fixes["alt_m"], 2.0)
        # Of two heights that part, the one that moves the more is at fault.
        gnss_moved_m, baro_moved_m = (values - median(values[:10]) for values in (gnss_m, baro_m))
        apart_m = np.abs(gnss_moved_m - baro_moved_m)
        wanders = (apart_m > _WANDER_M + BARO_SCALE_ERROR * np.abs(baro_moved_m)) & (
            np.abs(gnss_moved_m) > 3 * np.abs(baro_moved_m)
        )
        wanders &= _span(gnss_m) > 3 * _span(baro_m) > 0
        for episode in episodes(t_s, wanders | (accuracy_m > _POOR_ACCURACY_M), least_s=10.0, bridge_s=20.0):
            faults, evidence = [], {}
            if wanders[episode.rows].any():
                faults.append(
                    f"its height wanders over {_span(gnss_m):.0f} m while the barometer's spans {_span(baro_m):.0f} m"
                )
                evidence["height_span_m"] = _span(gnss_m)
            if (worst_m := peak(accuracy_m[episode.rows])) > _POOR_ACCURACY_M:
                faults.append(f"it puts its own horizontal error at up to {worst_m:.0f} m")
                evidence["horizontal_accuracy_m"] = worst_m
            message = f"GNSS is poor for {episode.duration_s:.0f} s: {', and '.join(faults)}."
            yield Finding(
                episode.start_s, episode.start_s + 10.0, "gnss_degraded", "warning", message, episode.end_s, evidence
            )


def _span(values: np.ndarray) -> float:
    return peak(values) + peak(-values)
