"""An attitude that does not follow its demand.

The autopilot's own estimate is held against its own demand: the question is whether its controller had authority.
"""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.attitudes import down_body, heading_between_deg, wrapped_deg
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import angle_deg, at, episodes, onset_s, peak, usual_step_s
from groundstation.navigation.geometry import euler_deg

_LAG_S = 0.5  # a sound loop is at most this far behind its demand
# The error in degrees that must last so many seconds. Wings answer slowly, and gusts hold them off for longer.
_MULTICOPTER_TILT, _OTHER_TILT, _MULTICOPTER_HEADING = (20.0, 0.3), (30.0, 3.0), (45.0, 2.0)
_LOST_DEG = 45.0
_NEVER_DEMANDED_DEG = 80.0  # the most tilt that either autopilot can be set to ask of a multicopter


def attitude_not_followed(flight: Flight) -> Iterator[Finding]:
    attitude, demand = flight.recording.onboard.attitude, flight.recording.onboard.demanded_attitude
    if flight.recording.vehicle in ("rover", "submarine"):
        return
    t_s, actual = attitude["t_s"], attitude["quaternion"]
    controlled = flight.flying(t_s) & flight.stabilised(t_s)
    if not len(demand):
        yield from _tumbles(flight, t_s, actual, controlled) if flight.is_multicopter else ()
        return
    # The error is that from the closest recent demand. Slow telemetry adds a sample's doubt about which came first.
    step_s = usual_step_s(demand["t_s"])
    recent = [
        at(t_s - lag_s, demand["t_s"], demand["quaternion"]) for lag_s in np.linspace(-step_s, _LAG_S + step_s, 8)
    ]
    tilt_deg = np.fmin.reduce([angle_deg(down_body(actual), down_body(each)) for each in recent])
    off_deg = np.abs(wrapped_deg(euler_deg(actual) - euler_deg(at(t_s, demand["t_s"], demand["quaternion"]))))

    limit_deg, least_s = _MULTICOPTER_TILT if flight.is_multicopter else _OTHER_TILT
    for episode in episodes(t_s, controlled & (tilt_deg > limit_deg), least_s, bridge_s=2.0):
        axis = "Pitch" if off_deg[episode.rows.start, 1] > off_deg[episode.rows.start, 0] else "Roll"
        error_deg = peak(tilt_deg[episode.rows])
        yield Finding(
            onset_s(t_s, ~(tilt_deg > limit_deg / 4), episode, back_s=2.0),
            episode.start_s + least_s,
            "attitude_not_followed",
            "critical" if error_deg > _LOST_DEG else "warning",
            f"{axis} leaves its demand: the attitude is up to {error_deg:.0f}° from it for {episode.duration_s:.1f} s.",
            episode.end_s,
            {"error_deg": error_deg},
        )

    limit_deg, least_s = _MULTICOPTER_HEADING
    heading_deg = np.fmin.reduce([np.abs(heading_between_deg(actual, each)) for each in recent])
    adrift = flight.is_multicopter & controlled & flight.motors.lifting(t_s) & (heading_deg > limit_deg)
    for episode in episodes(t_s, adrift & (tilt_deg < _MULTICOPTER_TILT[0]), max(least_s, 3 * step_s)):
        error_deg = peak(heading_deg[episode.rows])
        message = f"Heading leaves its demand, by up to {error_deg:.0f}° for {episode.duration_s:.1f} s."
        span = episode.start_s, episode.start_s + least_s
        yield Finding(*span, "attitude_not_followed", "warning", message, episode.end_s, {"error_deg": error_deg})


def _tumbles(flight: Flight, t_s: np.ndarray, actual: np.ndarray, controlled: np.ndarray) -> Iterator[Finding]:
    """For a log without the demand."""
    tilt_deg = angle_deg(down_body(actual), np.array([0.0, 0.0, 1.0]))
    for episode in episodes(t_s, controlled & (tilt_deg > _NEVER_DEMANDED_DEG), 0.2, bridge_s=5.0):
        most_deg = peak(tilt_deg[episode.rows])
        yield Finding(
            onset_s(t_s, tilt_deg < _LOST_DEG, episode, back_s=2.0),
            episode.start_s,
            "attitude_not_followed",
            "critical",
            f"The vehicle tumbles, tilting to {most_deg:.0f}°: more than a stabilised mode ever demands.",
            episode.end_s,
            {"tilt_deg": most_deg},
        )
