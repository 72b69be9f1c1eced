"""The autopilot's estimate less ours, for each of four quantities, at the autopilot's own times."""

from dataclasses import dataclass

import numpy as np

from groundstation.findings.attitudes import down_body, heading_between_deg, wrapped_deg
from groundstation.findings.flight import Flight
from groundstation.findings.heights import BARO_SCALE_ERROR
from groundstation.findings.series import at, evenly, length, median
from groundstation.navigation.geometry import north_east_m

_STEP_S = 0.04
_ATTITUDE_SKEW_S, _POSITION_SKEW_S = 0.05, 0.3  # how far apart in time the two estimates may be stamped
_MOST_TRIM_DEG = 10.0  # that an autopilot can be set to add between its IMU and its airframe


@dataclass(frozen=True)
class Comparison:
    """Vector columns have a row for each time. NaN marks what either side does not know."""

    quantity: str
    unit: str
    t_s: np.ndarray
    difference: np.ndarray  # a vector
    sigma: np.ndarray  # of our side
    slack: np.ndarray  # what the vehicle's motion alone may put between two sound estimates
    judgeable: np.ndarray
    own_step: np.ndarray  # how far the autopilot's estimate moved from the sample before
    reset: np.ndarray  # its reset counter moved there; NaN if it has none

    @property
    def size(self) -> np.ndarray:
        return length(self.difference)

    @property
    def step(self) -> np.ndarray:
        """How far the difference moved from the sample before."""
        change = _change(self.difference)
        return length(wrapped_deg(change) if self.quantity == "heading" else change)


def compare(flight: Flight) -> list[Comparison]:
    attitude, position = (
        rows[evenly(rows["t_s"], _STEP_S)]
        for rows in (flight.recording.onboard.attitude, flight.recording.onboard.position)
    )
    return [
        *(_attitudes(flight, attitude) if len(attitude) else ()),
        *(_places(flight, position) if len(position) else ()),
    ]


def _attitudes(flight: Flight, onboard: np.ndarray) -> tuple[Comparison, Comparison]:
    t_s, theirs = onboard["t_s"], onboard["quaternion"]
    ours = flight.ours(t_s, "qw", "qx", "qy", "qz")
    sigma_tilt_deg, sigma_yaw_deg, lat_deg = flight.ours(t_s, "sigma_tilt_deg", "sigma_yaw_deg", "lat_deg").T
    judgeable, reset = flight.judgeable(t_s), _resets(onboard)
    slack_deg = _ATTITUDE_SKEW_S * at(t_s, flight.t_s, flight.turn_rate_deg_s)

    # The chord between the two verticals, scaled to the angle: a vector, so that a constant trim can be taken out.
    chord = down_body(theirs) - down_body(ours)
    trim = np.array([median(axis[judgeable & (length(chord) < np.radians(_MOST_TRIM_DEG))]) for axis in chord.T])
    chord -= np.nan_to_num(trim)
    tilt_deg = np.degrees(chord) / np.sinc(np.arcsin(np.minimum(length(chord) / 2, 1)) / np.pi)[:, None]
    tilt_step_deg = np.degrees(length(_change(down_body(theirs))))

    # Without a place we have no declination, which the autopilot may have been given.
    heading_deg = np.where(np.isfinite(lat_deg), heading_between_deg(theirs, ours), np.nan)[:, None]
    heading_step_deg = np.append(np.nan, np.abs(heading_between_deg(theirs[1:], theirs[:-1])))
    return (
        Comparison("tilt", "°", t_s, tilt_deg, sigma_tilt_deg, slack_deg, judgeable, tilt_step_deg, reset),
        Comparison("heading", "°", t_s, heading_deg, sigma_yaw_deg, slack_deg, judgeable, heading_step_deg, reset),
    )


def _places(flight: Flight, onboard: np.ndarray) -> tuple[Comparison, Comparison]:
    t_s, lat_deg, lon_deg = onboard["t_s"], onboard["lat_deg"], onboard["lon_deg"]
    ours = flight.ours(t_s, "lat_deg", "lon_deg", "height_m", "sigma_horizontal_m").T
    judgeable, reset = flight.judgeable(t_s), _resets(onboard)
    apart_m = north_east_m(lat_deg, lon_deg, ours[:2])
    step_m = np.append(np.nan, length(north_east_m(lat_deg[1:], lon_deg[1:], np.array([lat_deg, lon_deg])[:, :-1])))
    slack_m = _POSITION_SKEW_S * at(t_s, flight.t_s, flight.ground_speed_m_s)

    # The two heights have different datums, and an autopilot moves its own on arming: each flight starts level.
    higher_m, risen_m = onboard["height_m"] - ours[2], ours[2]
    datum_m, ground_m = np.full((2, len(t_s)), np.nan)
    for start_s, end_s in flight.armed_spans:
        armed = (t_s > start_s + 1.0) & (t_s <= end_s) & np.isfinite(higher_m)
        opening = armed & (t_s <= t_s[armed.argmax()] + 3.0)
        datum_m[armed], ground_m[armed] = median(higher_m[opening]), median(risen_m[opening])
    higher_m, risen_m = higher_m - datum_m, risen_m - ground_m
    slack_up_m = _POSITION_SKEW_S * np.abs(at(t_s, flight.t_s, flight.climb_m_s)) + BARO_SCALE_ERROR * np.abs(risen_m)
    step_up_m = np.abs(_change(onboard["height_m"]))
    return (
        Comparison("position", " m", t_s, apart_m, ours[3], slack_m, judgeable, step_m, reset),
        Comparison("height", " m", t_s, higher_m[:, None], np.zeros(len(t_s)), slack_up_m, judgeable, step_up_m, reset),
    )


def _change(values: np.ndarray) -> np.ndarray:
    return np.diff(values, axis=0, prepend=np.nan)


def _resets(onboard: np.ndarray) -> np.ndarray:
    """A counter may be logged a sample before or after the step that it announces."""
    moved = np.abs(_change(onboard["reset_count"]))
    return np.fmax.reduce([moved, np.roll(moved, 1), np.roll(moved, -1)])
