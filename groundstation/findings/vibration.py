"""Vibration in flight, and the clipping that the autopilot counts at its sensor's full rate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firmware_bridge.recording import Recording
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import episodes, evenly, length, mean_around, peak, usual_step_s

_LEAST_S = 3.0
_MANY_CLIPS = 100  # ArduPilot's guidance; a touchdown alone gives some tens


class Level(NamedTuple):
    """A measure of vibration over time, with its limits."""

    name: str
    t_s: np.ndarray
    level_m_s2: np.ndarray
    fine_m_s2: float
    bad_m_s2: float


def vibration_level(recording: Recording) -> Level:
    """The autopilot's own measure, taken before its filters; failing that, PX4's measure on the logged samples."""
    logged, imu = recording.onboard.vibration, recording.imu
    px4_limits = (4.905, 9.81)  # Flight Review's
    if np.any(logged["level_m_s2"] > 0):
        if recording.firmware.startswith("PX4"):
            return Level("PX4's metric", logged["t_s"], logged["level_m_s2"], *px4_limits)
        return Level("ArduPilot's VIBE", logged["t_s"], logged["level_m_s2"], 30.0, 60.0)
    if usual_step_s(imu["t_s"]) > 0.2:  # from one such sample to the next, manoeuvres count as much as vibration
        imu = imu[:0]
    t_s = imu["t_s"][evenly(imu["t_s"], 0.25)]
    steps_m_s2 = length(np.diff(imu["accel_m_s2"], axis=0))
    return Level("mean step between samples", t_s, mean_around(t_s, imu["t_s"][1:], steps_m_s2, 1.0), *px4_limits)


def vibration(flight: Flight) -> Iterator[Finding]:
    name, t_s, level_m_s2, fine_m_s2, bad_m_s2 = vibration_level(flight.recording)
    flying = flight.flying(t_s)
    for episode in episodes(t_s, flying & (level_m_s2 > fine_m_s2), _LEAST_S, bridge_s=10.0):
        bad = flying[episode.rows] & (level_m_s2[episode.rows] > bad_m_s2)
        is_bad = np.sum(bad) * usual_step_s(t_s) >= _LEAST_S
        most_m_s2 = peak(level_m_s2[episode.rows])
        yield Finding(
            episode.start_s,
            episode.start_s + _LEAST_S,
            "vibration",
            "warning" if is_bad else "info",
            f"Vibration is {'severe' if is_bad else 'raised'} for {episode.duration_s:.0f} s, "
            f"up to {most_m_s2:.0f} m/s² ({name}: fine below {fine_m_s2:.2g}, bad above {bad_m_s2:.2g}).",
            episode.end_s,
            {"level_m_s2": most_m_s2, "limit_m_s2": bad_m_s2},
        )


def counted_clipping(flight: Flight) -> Iterator[Finding]:
    """The logged samples are filtered, so they seldom show what this counter does."""
    logged = flight.recording.onboard.vibration
    t_s, clips = logged["t_s"][1:], np.diff(logged["clip_count"])
    for episode in episodes(t_s, flight.flying(t_s) & (clips > 0), bridge_s=20.0):
        count = float(np.nansum(np.maximum(clips[episode.rows], 0)))
        yield Finding(
            episode.start_s,
            episode.start_s,
            "imu_clipping",
            "warning" if count >= _MANY_CLIPS and episode.duration_s > 1.0 else "info",
            f"The autopilot counts clipped accelerometer samples in flight: {count:.0f}.",
            episode.end_s,
            {"clipped_samples": count},
        )
