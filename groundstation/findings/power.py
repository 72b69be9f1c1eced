"""Lost power: a supply that collapses, and a log that stops while the vehicle is in the air."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import at, episodes, mean_around, median, peak

_COLLAPSED = 0.72  # of the voltage some seconds before; a punch of throttle sags a healthy pack by a fifth at most
_AIRBORNE_M = 3.0


def power_loss(flight: Flight) -> Iterator[Finding]:
    battery = flight.recording.onboard.battery
    t_s, voltage_v = battery["t_s"], battery["voltage_v"]
    before_v = mean_around(t_s - 10.0, t_s, voltage_v, 16.0)
    collapsed = flight.flying(t_s, margin_s=1.0) & (before_v > 3.0) & (voltage_v < _COLLAPSED * before_v)
    for episode in episodes(t_s, collapsed, bridge_s=5.0):
        if episode.duration_s > 0 or episode.rows.stop == len(t_s):  # a lone reading may be a glitch, unless the last
            from_v, to_v = before_v[episode.rows.start], -peak(-voltage_v[episode.rows])
            flies_on = flight.flying(episode.start_s + 15.0)
            yield Finding(
                episode.start_s,
                episode.start_s,
                "power_loss",
                "warning" if flies_on else "critical",
                f"The supply {'sags' if flies_on else 'collapses'} in flight, from {from_v:.1f} V to {to_v:.1f} V.",
                episode.end_s,
                {"before_v": from_v, "lowest_v": to_v},
            )


def log_ends_in_flight(flight: Flight) -> Iterator[Finding]:
    end_s = float(flight.t_s[-1])
    if not flight.notes("armed") or not flight.armed(end_s + 1.0) or flight.recording.vehicle in ("rover", "submarine"):
        return
    height_m, climb_m_s, speed_m_s = (
        flight.above_ground_m(end_s),
        float(flight.climb_m_s[-1]),
        median(flight.speed_m_s[-3:]),
    )
    hovering = flight.is_multicopter and flight.motors.lifting(flight.t_s[-5:]).any() and height_m > _AIRBORNE_M
    if not (flight.flying(end_s, margin_s=1.0) and (hovering or speed_m_s > 5.0)):
        return
    falling = climb_m_s < -5.0 and (flight.is_multicopter or height_m < -5.0 * climb_m_s)  # a plane may dive, high up
    if falling:
        reason = "the impact itself was not saved"
    elif flight.is_onboard_log:
        reason = "the autopilot lost power, or the file is cut short"
    else:
        reason = "the link was lost, or the recording was stopped"
    battery = flight.recording.onboard.battery
    evidence = {"height_m": height_m, "speed_m_s": speed_m_s, "climb_m_s": climb_m_s}
    evidence["voltage_v"] = float(at(np.array([end_s]), battery["t_s"], battery["voltage_v"])[0])
    motion = f"falling at {-climb_m_s:.0f} m/s" if falling else f"moving at {speed_m_s:.0f} m/s"
    yield Finding(
        end_s,
        end_s,
        "log_ends_in_flight",
        "critical" if falling else "warning" if flight.is_onboard_log else "info",
        f"The log ends with the vehicle armed, {height_m:.0f} m up and {motion}: {reason}.",
        evidence=evidence,
    )
