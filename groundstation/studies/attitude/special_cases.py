"""What Table 1 leaves out: a wrong start, a loop past the vertical, a rigid body's motion, and the norm."""

import numpy as np
from scipy.spatial.transform import Rotation

from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.attitude.integration import METHODS, Turning, forward_euler_norms, integrate
from groundstation.studies.attitude.settings import AttitudeStudy
from groundstation.studies.outcome import Row
from hil.vehicles.airplane.vehicle import FixedWing
from hil.world.wind import Wind

_LOOP_RATE_RAD_S, _LOOP_S = (0.0, 1.0, 0.001), 3.0
_RIGID_BODY_S = 60.0
_LONG_NORM, _NORM_RATE_RAD_S = 1.21, 1.0
_ERROR_AXIS = Axis("error", "rad", log=True, limits=(1e-15, 4.0))
_FLOWN_METHODS = METHODS[:-1]


def special_cases(study: AttitudeStudy) -> tuple[list[Row], Section]:
    sines = Turning.of_sines(study.amplitudes[0], study.duration_s, study.step_s)
    wrong = Rotation.from_euler("ZYX", study.start_error_deg[::-1], degrees=True).as_quat(scalar_first=True)
    cases = {
        "wrong_start": (sines, wrong),
        "loop": (Turning.steady(_LOOP_RATE_RAD_S, _LOOP_S, study.step_s), None),
        "rigid_body": (_flown(study.step_s), None),
    }
    rows: list[Row] = []
    plots = []
    for name, (truth, start) in cases.items():
        gyro_rad_s = truth.gyro_rad_s(exact=name != "rigid_body")
        tracks = {
            method: integrate(method, truth, gyro_rad_s, study.norm_gain_per_s, start) for method in _FLOWN_METHODS
        }
        rows += [
            {
                "case": name,
                "method": method,
                "start_error_rad": float(track["error_rad"][0]),
                "final_error_rad": float(track["error_rad"][-1]),
                "peak_error_rad": float(track["error_rad"].max()),
                "flagged": bool(track["singular"][-1]),
            }
            for method, track in tracks.items()
        ]
        lines = [Series(method, truth.t_s, track["error_rad"].clip(1e-15)) for method, track in tracks.items()]
        plots.append(Plot(name.replace("_", " ").capitalize(), Axis("time", "s"), _ERROR_AXIS, lines))
    words = (
        "A wrong start stays as it is: no method has anything to correct it by. In a loop past the vertical only the "
        "Euler angles fail, with what is formed from them, and they are flagged. "
        "The rigid body is the small UAV on its circuit."
    )
    header = ["case", "method", "error at start, rad", "at end", "peak", "flagged"]
    return rows, Section("Other cases", [words, Table(header, [list(row.values()) for row in rows]), *plots])


def norm_cases(study: AttitudeStudy) -> tuple[list[Row], Section]:
    """The squared norm at a steady rate: a wrong length under RK4, and the growth that forward Euler causes."""
    truth, long_start = (
        Turning.steady((_NORM_RATE_RAD_S, 0, 0), 5.0, study.step_s),
        np.array([_LONG_NORM**0.5, 0, 0, 0]),
    )
    gain, steps = study.norm_gain_per_s, round(100 / study.step_s)
    rows: list[Row] = []
    plots = []
    for scheme, title in (("rk4", "RK4"), ("forward_euler", "forward Euler")):
        lines = []
        for used in (gain, 0.0):
            if scheme == "rk4":
                norms = integrate("quaternion", truth, truth.gyro_rad_s(exact=True), used, long_start)["squared_norm"]
            else:
                norms = forward_euler_norms(1.0, _NORM_RATE_RAD_S, used, study.step_s, steps)
            t_s = np.arange(len(norms)) * study.step_s
            lines.append(Series(f"gain {used:g} /s", t_s, norms - 1))
            rows.append(
                {
                    "scheme": scheme,
                    "gain_per_s": used,
                    "duration_s": float(t_s[-1]),
                    "start_norm_error": float(norms[0] - 1),
                    "final_norm_error": float(norms[-1] - 1),
                }
            )
        plots.append(Plot(f"The norm under {title}", Axis("time", "s"), Axis("|q|² - 1"), lines))
    words = (
        "The correction repairs the quaternion's length, with a time constant of 1 / (2 gain), and never its attitude."
    )
    header = ["scheme", "gain, 1/s", "time, s", "|q|² - 1 at start", "at end"]
    return rows, Section(
        "The norm, with and without correction", [words, Table(header, [list(row.values()) for row in rows]), *plots]
    )


def _flown(step_s: float) -> Turning:
    aircraft = FixedWing().build(step_s / 2, Wind(), np.random.default_rng(0))
    motion = aircraft.advance(2 * round(_RIGID_BODY_S / step_s) + 1)
    return Turning(step_s, motion["quaternion"], motion["rate_body_rad_s"])
