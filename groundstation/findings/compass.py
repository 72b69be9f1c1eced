"""A compass disturbed by the motors: a field, fixed in the body, that grows with their current."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.attitudes import ned_from_body
from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import at, evenly, length, mean_around, median

# Of the Earth's field. ArduPilot's guidance accepts interference up to 30 %.
_NOTABLE, _HARMFUL = 0.15, 0.3
_EXPLAINED = 0.2  # of what is left once the vehicle's turning is accounted for
_OFFSET_STEADY_S = 15.0


def compass_interference(flight: Flight) -> Iterator[Finding]:
    mag, battery = flight.recording.sensors.mag, flight.recording.onboard.battery
    mag = mag[evenly(mag["t_s"], 0.1)]
    t_s = mag["t_s"]
    load = at(t_s, battery["t_s"], battery["current_a"])
    measured = np.sum(load > np.fmin.reduce(load, initial=np.nan) + 2.0) > 0.02 * len(load)
    if not measured:  # current goes about as the square of the output
        load = at(t_s, flight.motors.t_s, flight.motors.mean) ** 2
    attitude = flight.attitude(t_s)
    usable = np.isfinite(load + attitude[:, 0]) & (length(mag["field_ut"]) > 0) & flight.flying(t_s, margin_s=15.0)
    if np.sum(usable) < 50:
        return
    t_s, load, field_ut = t_s[usable], load[usable], mag["field_ut"][usable]
    low, high = np.percentile(load, [2, 98])
    per_load_ut, explained = _fit(t_s, field_ut, attitude[usable], load)
    size_ut = float(length(per_load_ut) * (high - low))
    share = size_ut / median(length(field_ut))
    if share > _NOTABLE and explained > _EXPLAINED:
        loaded_s = t_s[load > (low + high) / 2]
        with_what = f"the battery's current (up to {high:.0f} A)" if measured else "the throttle"
        yield Finding(
            float(loaded_s[0]),
            float(t_s[-1]),
            "compass_interference",
            "warning" if share > _HARMFUL else "info",
            f"The motors disturb the compass: its reading moves with {with_what} "
            f"by {size_ut:.0f} µT, {share:.0%} of the field.",
            float(loaded_s[-1]),
            {"field_ut": size_ut, "share_of_field": share, "share_explained": explained},
        )


def _fit(t_s: np.ndarray, field_ut: np.ndarray, attitude: np.ndarray, load: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit reading = the Earth's field turned into the body + a vector times the load + an offset.

    Returns that vector, and the share of the squared residual that its term takes away. The offset may wander, as it
    does when the autopilot learns it in flight: so each term is fitted less its own running mean.
    """

    def changes(values: np.ndarray) -> np.ndarray:
        columns = values.reshape(len(t_s), -1)
        return (columns - mean_around(t_s, t_s, columns, _OFFSET_STEADY_S)).reshape(values.shape)

    terms = [ned_from_body(attitude).transpose(0, 2, 1), np.eye(3) * load[:, None, None]]
    design, readings = changes(np.concatenate(terms, axis=2)).reshape(-1, 6), changes(field_ut).ravel()
    with_load, without = (np.linalg.lstsq(design[:, :count], readings)[0] for count in (6, 3))
    left, before = (np.sum((design[:, : len(fit)] @ fit - readings) ** 2) for fit in (with_load, without))
    return with_load[3:], float(1 - left / before)
