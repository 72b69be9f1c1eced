"""Perfect sensors at rest, and one wrong initial value: the Schuler oscillation, and the diverging height."""

import math

import numpy as np

from groundstation.navigation.attitude.integrator import new_integrator
from groundstation.navigation.earth import SPHERE, WGS84, Earth
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.outcome import Row
from groundstation.studies.strapdown.free_run import Start, run_free
from groundstation.studies.strapdown.settings import LONG_STEP_S, StrapdownStudy
from hil.world.earth import EQUATORIAL_RADIUS_M, ROTATION_RAD_S, STANDARD_GRAVITY_M_S2, gravity_m_s2

_SPHERES = {"schuler": SPHERE, "schuler_misprinted_radius": SPHERE._replace(semi_major_axis_m=3_671_300.0)}
_SCHULER_S, _DIVERGENCE_S = 6000.0, 1800.0


def schuler_cases(study: StrapdownStudy) -> tuple[list[Row], Section]:
    rows, series = [], []
    for case, earth in _SPHERES.items():
        start = Start(study.lat_deg, velocity_ned_m_s=(study.speed_error_m_s, 0.0, 0.0))
        t_s, states = _stand(study, earth, STANDARD_GRAVITY_M_S2, start, _SCHULER_S, hold_height=True)
        north_m = (states["lat_rad"] - math.radians(study.lat_deg)) * earth.semi_major_axis_m
        back = 1 + np.argmax(north_m[1:] < 0)
        frequency_rad_s = math.sqrt(STANDARD_GRAVITY_M_S2 / earth.semi_major_axis_m)
        rows += [
            _row(case, "peak_north_error_m", north_m[:back].max(), study.speed_error_m_s / frequency_rad_s),
            _row(case, "peak_time_s", t_s[north_m[:back].argmax()], math.pi / 2 / frequency_rad_s),
            _row(case, "period_min", 2 * t_s[back] / 60, 2 * math.pi / frequency_rad_s / 60),
        ]
        series.append(Series(f"radius {earth.semi_major_axis_m / 1000:g} km", t_s / 60, north_m))
    words = (
        f"A speed error of {study.speed_error_m_s:g} m/s tilts the computed vertical until gravity pulls it all "
        "back. The paper prints the Earth's radius as 3671.3 km, with two digits swapped."
    )
    plot = Plot("North error", Axis("time", "min"), Axis("error", "m"), series)
    return rows, Section("The Schuler oscillation", [words, _table(rows), plot])


def divergence_case(study: StrapdownStudy) -> tuple[list[Row], Section]:
    gravity = gravity_m_s2(math.sin(math.radians(study.lat_deg)), 0.0)
    t_s, states = _stand(study, WGS84, gravity, Start(study.lat_deg, study.height_error_m), _DIVERGENCE_S)
    constant_s = math.sqrt(EQUATORIAL_RADIUS_M / (2 * gravity))
    expected_m = study.height_error_m * np.cosh(t_s / constant_s)
    rows = [
        _row("height", "time_constant_s", t_s[-1] / math.acosh(states["alt_m"][-1] / study.height_error_m), constant_s),
        _row("height", "error_after_30_min_m", states["alt_m"][-1], expected_m[-1]),
    ]
    words = (
        f"A system that starts {study.height_error_m:g} m too high takes gravity to be too weak, and so climbs ever "
        "faster. This is why the vertical channel needs a filter."
    )
    lines = [Series("WGS-84", t_s / 60, states["alt_m"]), Series("theory", t_s / 60, expected_m, "dashed")]
    plot = Plot("Height error", Axis("time", "min"), Axis("error", "m"), lines)
    return rows, Section("The diverging height", [words, _table(rows), plot])


def _stand(
    study: StrapdownStudy, earth: Earth, gravity: float, start: Start, duration_s: float, hold_height: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    t_s, lat_rad = np.arange(round(duration_s / LONG_STEP_S) + 1) * LONG_STEP_S, math.radians(start.lat_deg)
    gyro_rad_s = np.tile([ROTATION_RAD_S * math.cos(lat_rad), 0, -ROTATION_RAD_S * math.sin(lat_rad)], (len(t_s), 1))
    accel_m_s2 = np.tile([0, 0, -gravity], (len(t_s), 1))
    attitude = new_integrator(study.attitude, study.norm_gain_per_s)
    return t_s, run_free(attitude, earth, start, gyro_rad_s, accel_m_s2, LONG_STEP_S, hold_height)


def _row(case: str, quantity: str, value: float, theory: float) -> Row:
    return {"case": case, "quantity": quantity, "value": float(value), "theory": float(theory)}


def _table(rows: list[Row]) -> Table:
    return Table(list(rows[0]), [list(row.values()) for row in rows])
