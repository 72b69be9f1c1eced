"""How a flight ends badly: a fall, an impact, and a vehicle left on its side or its back."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.attitudes import down_body
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import angle_deg, between, episodes, length, mean_around, median, peak
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2

_FALL_M_S = 7.0  # no stabilised mode of a multicopter descends so fast
_IMPACT_G = 8.0  # beyond any manoeuvre, and beyond a firm landing
_CRASH_M_S = 4.0  # what a drop of under a metre gives
_OVERTURNED_DEG = 60.0
_SETTLES_S = 10.0  # a wreck may bounce and thrash for this long


def fall(flight: Flight) -> Iterator[Finding]:
    t_s, sink_m_s = flight.t_s, -flight.climb_m_s
    if flight.recording.vehicle not in ("multicopter", "helicopter"):
        return
    falling = flight.flying(t_s, margin_s=3.0) & flight.stabilised(t_s) & (sink_m_s > _FALL_M_S / 2)
    for episode in episodes(t_s, falling, bridge_s=2.0):
        fast_s = t_s[episode.rows][sink_m_s[episode.rows] > _FALL_M_S]
        if len(fast_s) and np.ptp(fast_s) >= 0.5:
            fastest_m_s = peak(sink_m_s[episode.rows])
            drop_m = float(np.ptp(between(t_s, flight.height_m, episode.start_s - 1.0, episode.end_s + 1.0)))
            message = f"The vehicle falls {drop_m:.0f} m, at up to {fastest_m_s:.0f} m/s."
            evidence = {"drop_m": drop_m, "sink_m_s": fastest_m_s}
            yield Finding(episode.start_s, fast_s[0] + 0.5, "fall", "critical", message, episode.end_s, evidence)


def crash(flight: Flight) -> Iterator[Finding]:
    """A crash is a fast arrival after which the vehicle stays down, or any that leaves it overturned.

    Slow logs miss the blow itself, so the end of a fall and the start of lying overturned count as arrivals too.
    """
    blows, overturned = dict(_blows(flight)), list(_overturned_s(flight))
    stops = [each.end_s for each in fall(flight) if each.end_s and each.end_s < flight.t_s[-1] - 1.0]
    unfelt = [t_s for t_s in stops + overturned if not any(-1.0 < t_s - blow_s < _SETTLES_S for blow_s in blows)]
    settled_s = -np.inf
    for t_s in sorted([*blows, *unfelt]):
        if t_s < settled_s:
            continue
        flying = flight.flying(t_s, margin_s=3.0)
        before_m_s = peak(between(flight.t_s, flight.speed_m_s, t_s - 2.0, t_s))
        after_m_s = median(between(flight.t_s, flight.speed_m_s, t_s + 3.0, t_s + 8.0))
        upset = any(-1.0 <= each - t_s < _SETTLES_S for each in overturned)
        evidence = {"speed_m_s": before_m_s} | ({"peak_g": blows[t_s]} if t_s in blows else {})
        arrival = f"An impact of {blows[t_s]:.0f} g" if t_s in blows else "The vehicle comes down"
        stays_down = not after_m_s > 2.0 and not _hovers(flight, t_s + 5.0)
        if flying and (upset or (stays_down and _is_violent(flight, t_s, before_m_s, blows.get(t_s, 0.0)))):
            message = (
                f"{arrival} at {before_m_s:.0f} m/s, and {'it is left overturned' if upset else 'it flies no more'}."
            )
            yield Finding(t_s, t_s + 3.0, "crash", "critical", message, None, evidence)
            settled_s = t_s + _SETTLES_S
        elif t_s in blows and not after_m_s > before_m_s + 5.0:  # which would be a launch
            yield Finding(t_s, t_s, "impact", "warning" if flying else "info", f"{arrival}.", None, evidence)


def _hovers(flight: Flight, t_s: float) -> bool:
    return bool(flight.motors.lifting(np.array([t_s]))[0]) and flight.above_ground_m(t_s) > 3.0


def _is_violent(flight: Flight, t_s: float, speed_m_s: float, peak_g: float) -> bool:
    """A plane that lands on its belly also stops from speed with a jolt, but it does not arrive steeply."""
    if flight.recording.vehicle in ("plane", "vtol") and peak_g < 2 * _IMPACT_G:
        speed_m_s = peak(-between(flight.t_s, flight.climb_m_s, t_s - 2.0, t_s))
    return speed_m_s > _CRASH_M_S


def _blows(flight: Flight) -> Iterator[tuple[float, float]]:
    """The time and size in g of each peak that stands clear of the vibration before it."""
    t_s = flight.recording.imu["t_s"]
    force_g = length(flight.recording.imu["accel_m_s2"]) / STANDARD_GRAVITY_M_S2
    for episode in episodes(t_s, force_g > _IMPACT_G, bridge_s=3.0):
        before_g = peak(between(t_s, force_g, episode.start_s - 3.0, episode.start_s - 0.3))
        if (peak_g := peak(force_g[episode.rows])) > 1.5 * before_g:
            yield episode.start_s, peak_g


def _overturned_s(flight: Flight) -> Iterator[float]:
    """When the vehicle comes to lie still on its side or back. At rest the accelerometer shows that by itself."""
    t_s, imu = flight.t_s, flight.recording.imu
    if flight.recording.vehicle not in ("multicopter", "helicopter", "plane"):  # a tailsitter rests on its tail
        return
    if len(imu):
        down = -mean_around(t_s, imu["t_s"], imu["accel_m_s2"], 1.0)
        still = (flight.turn_rate_deg_s < 20.0) & (np.abs(length(down) - STANDARD_GRAVITY_M_S2) < 1.5)
        still &= flight.speed_m_s < 8.0  # loosely, since a blow upsets the velocity
    else:
        down, still = down_body(flight.attitude(t_s)), flight.speed_m_s < 2.0
    for episode in episodes(t_s, still & (angle_deg(down, np.array([0.0, 0.0, 1.0])) > _OVERTURNED_DEG), 1.0):
        if flight.armed(episode.start_s - 2.0):  # and not picked up after a landing
            yield episode.start_s
