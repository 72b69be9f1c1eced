"""The navigator's events in words: faults of the sensors, and every reset and change of source or datum."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from groundstation.findings.finding import Finding, Severity
from groundstation.navigation.events import Event, Source

_SENSORS = {
    Source.GYRO: "gyro",
    Source.ACCEL: "accelerometer",
    Source.GNSS_POSITION: "GNSS position",
    Source.GNSS_HEIGHT: "GNSS height",
    Source.BARO: "barometer",
    Source.RANGE: "range finder",
    Source.MAG: "magnetometer",
    Source.ROTOR_DRAG: "rotor drag",
    Source.WHEELS: "wheels",
}
_UNITS = {Source.GYRO: "rad/s", Source.ACCEL: "m/s²"}
_MOVING_M_S, _NOTABLE_GAP_S = 0.5, 0.25


class _Words(NamedTuple):
    kind: str
    severity: Severity
    message: str
    evidence: dict[str, float]


def why_not_gravity(norm_m_s2: float) -> str:
    """The likely cause of an accelerometer that does not read 9.8 m/s², with its cure."""
    if 0.8 < norm_m_s2 < 1.25:
        cause = "it is probably in g: declare that unit in the board file or the CSV mapping"
    elif norm_m_s2 < 0.8:
        cause = "gravity has probably been removed: log the raw specific force"
    elif norm_m_s2 > 100:
        cause = "it is probably in mg or raw counts: give its scale in the board file or the CSV mapping"
    else:
        cause = "check its scale in the board file or the CSV mapping"
    return f"cannot align: the accelerometer reads {norm_m_s2:.3g} m/s² where gravity is 9.81; {cause}"


def _heading_set(source: Source, turn_rad: float, sigma_rad: float) -> _Words:
    turn_deg = (math.degrees(turn_rad) + 180) % 360 - 180
    if source == Source.GNSS_POSITION:
        message = f"Heading went from magnetic to true: the declination here is {turn_deg:+.1f}°."
    else:
        origin = "the magnetometer" if source == Source.MAG else "motion against GNSS"
        message = f"Heading was found from {origin}, to within {math.degrees(sigma_rad):.0f}°."
    return _Words("heading_set", "info", message, {"turn_deg": turn_deg})


def _attitude_reset(source: Source, size: float, _: float) -> _Words:
    if source == Source.GYRO:
        message = f"Attitude was aligned again after {size:.1f} s that the gyro did not cover."
        return _Words("attitude_reset", "info", message, {"gap_s": size})
    if source == Source.GNSS_VELOCITY:
        return _Words("attitude_reset", "warning", "The IMU kept contradicting GNSS, so the filter started again.", {})
    message = f"At rest, our attitude proved {math.degrees(size):.0f}° off, and was aligned again."
    return _Words("attitude_reset", "info", message, {"error_deg": math.degrees(size)})


def _imu_gap(_: Source, gap_s: float, speed_m_s: float) -> _Words:
    still = speed_m_s < _MOVING_M_S
    message = f"The IMU gave nothing for {gap_s:.2f} s" + (" while the vehicle stood still." if still else ".")
    return _Words("imu_gap", "info" if still or gap_s < _NOTABLE_GAP_S else "warning", message, {"gap_s": gap_s})


def _level_reset(source: Source, step_m: float, _: float) -> _Words:
    if source == Source.RANGE:
        return _Words("ground_step", "info", f"The ground below stepped by {-step_m:+.1f} m.", {"step_m": -step_m})
    message = f"GNSS held to its new height, so altitude moved by {step_m:+.1f} m. Height above the start did not."
    return _Words("datum_change", "info", message, {"step_m": step_m})


# Each takes the event's source, size and evidence.
_WORDS: dict[Event, Callable[[Source, float, float], _Words]] = {
    Event.ALIGNMENT_REFUSED: lambda _, norm, __: _Words(
        "alignment_refused", "critical", f"The navigator {why_not_gravity(norm)}.", {"norm_m_s2": norm}
    ),
    Event.ATTITUDE_RESET: _attitude_reset,
    Event.HEADING_SET: _heading_set,
    Event.HEADING_WRONG: lambda _, turn, sigma: _Words(
        "heading_reset",
        "warning",
        f"Motion against GNSS showed our heading to be {abs(math.degrees(turn)):.0f}° off, and it was corrected.",
        {"turn_deg": math.degrees(turn), "sigma_deg": math.degrees(sigma)},
    ),
    Event.GYRO_BIAS_RESET: lambda _, size, __: _Words(
        "gyro_bias_reset",
        "info",
        f"At rest the gyro read {math.degrees(size):.1f}°/s more than expected; that is now taken as its bias.",
        {"change_rad_s": size},
    ),
    Event.EULER_SINGULAR: lambda *_: _Words(
        "euler_singular", "warning", "The Euler angles failed near vertical pitch: use `--attitude quaternion`.", {}
    ),
    Event.IMU_GAP: _imu_gap,
    Event.IMU_SLOW: lambda _, rate, __: _Words(
        "imu_slow",
        "info",
        f"The IMU comes at {rate:.1f} Hz, too seldom to navigate on: position and height follow GNSS and the "
        "barometer, and attitude is only the direction of the force. Use the onboard log, or a faster stream.",
        {"rate_hz": rate},
    ),
    Event.IMU_CLIPPING: lambda source, limit, _: _Words(
        "imu_clipping",
        "warning",
        f"The {_SENSORS[source]} clipped"
        + (f" at {limit:.1f} {_UNITS.get(source)}." if math.isfinite(limit) else ", by its own flag."),
        {"limit": limit},
    ),
    Event.STUCK: lambda source, _, count: _Words(
        "stuck_sensor",
        "critical" if source in _UNITS else "warning",
        f"The {_SENSORS[source]} froze: it gave one value {count:.0f} times running, and is no longer trusted.",
        {"repeats": count},
    ),
    Event.FIRST_FIX: lambda _, accuracy, __: _Words(
        "first_fix", "info", f"GNSS gave a position, good to {accuracy:.2g} m.", {"accuracy_m": accuracy}
    ),
    Event.GNSS_OUTAGE: lambda _, interval, __: _Words(
        "gnss_outage", "warning", f"GNSS stopped, after a fix every {interval:.2g} s.", {"interval_s": interval}
    ),
    Event.GNSS_JUMP: lambda source, size, sigmas: _Words(
        "gnss_jump",
        "warning",
        f"The {_SENSORS[source]} jumped by {abs(size):.1f} m ({sigmas:.0f} sigma) with no such move of the IMU, "
        "and was left out.",
        {"jump_m": size, "sigmas": sigmas},
    ),
    Event.POSITION_RESET: lambda _, size, sigmas: _Words(
        "position_reset", "info", f"Position was moved {size:.1f} m, onto GNSS.", {"step_m": size, "sigmas": sigmas}
    ),
    Event.VELOCITY_RESET: lambda _, size, __: _Words(
        "velocity_reset",
        "warning",
        f"The IMU and GNSS stayed {size:.1f} m/s apart in velocity, and GNSS was believed.",
        {"step_m_s": size},
    ),
    Event.POSITION_LOST: lambda _, unaided, sigma: _Words(
        "position_lost",
        "warning",
        f"After {unaided:.0f} s without GNSS, position is no longer known.",
        {"unaided_s": unaided, "sigma_m_s": sigma},
    ),
    Event.MAG_DISTURBANCE: lambda _, size, field: _Words(
        "mag_disturbance",
        "warning",
        f"The magnetic field is off by {size:.0f} µT in {field:.0f} µT, and the compass was left out.",
        {"disturbance_ut": size, "field_ut": field},
    ),
    Event.MAG_RELEARNED: lambda _, size, __: _Words(
        "mag_relearned",
        "info",
        f"The field stayed {size:.0f} µT off: hard iron is being learned anew.",
        {"size_ut": size},
    ),
    Event.BARO_STEP: lambda _, step, climb: _Words(
        "baro_step",
        "warning",
        f"The barometer stepped by {step:+.1f} m with no such move of the IMU"
        f"{' or GNSS' if math.isfinite(climb) else ''}. Height did not follow.",
        {"step_m": step, "gnss_climb_m_s": climb},
    ),
    Event.HEIGHT_DRIFT: lambda source, size, accuracy: _Words(
        "baro_drift" if source == Source.BARO else "gnss_height_drift",
        "warning",
        f"The barometer and GNSS parted by {abs(size):.0f} m in height. By the IMU, it was the {_SENSORS[source]} "
        f"that went {'up' if size > 0 else 'down'}.",
        {"drift_m": size, "gnss_accuracy_m": accuracy},
    ),
    Event.HEIGHT_RESET: lambda _, step, __: _Words(
        "height_reset",
        "info",
        f"The IMU had lost height by {step:+.1f} m; the barometer was believed.",
        {"step_m": step},
    ),
    Event.DATUM_SET: lambda _, step, __: _Words(
        "datum_change", "info", f"Altitude went from pressure to GNSS, a step of {step:+.1f} m.", {"step_m": step}
    ),
    Event.LEVEL_RESET: _level_reset,
    Event.SOURCE_SILENT: lambda source, *_: _Words(
        "sensor_silent", "warning", f"The {_SENSORS[source]} stopped giving usable readings.", {}
    ),
    Event.MODEL_PROVEN: lambda source, misfit, _: _Words(
        "motion_model",
        "info",
        f"The model of {_SENSORS[source]} fits this vehicle, and will bound its drift without GNSS.",
        {"misfit": misfit},
    ),
}
KINDS = (*sorted({words(source, 1.0, 1.0).kind for words in _WORDS.values() for source in _SENSORS}), "recovered")
_ENDINGS = {
    Event.GNSS_OUTAGE: "GNSS is back.",
    Event.IMU_SLOW: "The IMU is now fast enough to navigate on.",
    Event.MODEL_PROVEN: "The model of {sensor} no longer fits, and is off.",
}


def sensor_findings(events: np.ndarray) -> list[Finding]:
    """A finding for each event, in order of detection.

    The end of a condition becomes its finding's `end_s`. Live, where that finding has already been given out, it is
    a finding of its own, of the kind `recovered`.
    """
    findings: list[Finding] = []
    lasting: dict[tuple[int, int], list[int]] = {}
    for t_s, detected_s, size, evidence, event, source, ended in events.tolist():
        if not ended:
            words = _WORDS[Event(event)](Source(source), size, evidence)
            lasting.setdefault((event, source), []).append(len(findings))
            findings.append(
                Finding(t_s, detected_s, words.kind, words.severity, words.message, evidence=words.evidence)
            )
        elif (event, source) in lasting:
            for index in lasting.pop((event, source)):
                findings[index] = replace(findings[index], end_s=max(t_s, findings[index].t_s))
        else:
            ending = _ENDINGS.get(Event(event), "The {sensor} is sound again.")
            findings.append(
                Finding(t_s, detected_s, "recovered", "info", ending.format(sensor=_SENSORS[Source(source)]))
            )
    return findings
