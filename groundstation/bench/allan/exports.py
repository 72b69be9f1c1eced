"""Noise terms as a page, and for the programs that need them: Kalibr, our emulator and our navigator."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from firmware_bridge.files import whole_file
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.allan.analysis import Noise, spoken_time
from groundstation.bench.allan.deviation import CONFIDENCE
from groundstation.bench.allan.terms import TERMS, AxisNoise
from groundstation.bench.wording import number_text
from groundstation.reports.page import Page, Section, Table, write_page
from groundstation.reports.plot import Axis, Plot, Series
from hil.sensors.models import SensorModels, write_sensor_models
from hil.sensors.triad import TriadModel

_MICRO_G = 1e6 / STANDARD_GRAVITY_M_S2
_AS_ON_DATA_SHEETS = {  # for each of TERMS: the factor from SI, and the unit
    "gyro": ((np.degrees(1), "°/s/√Hz"), (np.degrees(3600), "°/h"), (np.degrees(3600 * 60), "°/h/√h")),
    "accel": ((_MICRO_G, "µg/√Hz"), (_MICRO_G, "µg"), (_MICRO_G * 60, "µg/√h")),
}


def terms_table(noise: Noise) -> Table:
    rows = [
        [f"{sensor} {name}", *(_term_text(sensor, axis, term) for term in TERMS)]
        for sensor, axes in noise.sensors.items()
        for name, axis in axes.items()
    ]
    return Table(["Axis", "Noise density", "Bias instability", "Bias random walk"], rows)


def write_noise_page(path: Path, noise: Noise, title: str) -> None:
    plots = [
        Plot(
            f"Allan deviation: {sensor}",
            Axis("averaging time", "s", log=True),
            Axis("deviation", unit, log=True),
            [Series(name, axis.tau_s, axis.adev, band=(axis.adev_low, axis.adev_high)) for name, axis in axes.items()],
            caption=f"Overlapping estimate; the bands are {100 * CONFIDENCE:.0f} % confidence.",
        )
        for (sensor, axes), unit in zip(noise.sensors.items(), ("rad/s", "m/s²"), strict=True)
    ]
    sections = [Section("Noise terms", [terms_table(noise), *noise.warnings]), Section("Curves", plots)]
    write_page(
        path, Page(f"Allan analysis: {title}", sections, f"{spoken_time(noise.duration_s)} at {noise.rate_hz:.4g} Hz")
    )


def write_kalibr(path: Path, noise: Noise) -> None:
    """Kalibr needs every key, so a random walk that was not measured is given as its upper bound, and marked."""
    lines = ["# The worst axis of each sensor, in SI units."]
    for sensor, key in (("accel", "accelerometer"), ("gyro", "gyroscope")):
        walk, remark = noise.worst(sensor, "bias_random_walk"), ""
        if walk is None:
            walk, remark = noise.worst(sensor, "bias_random_walk_at_most"), "  # not measured: an upper bound"
        lines += [
            f"{key}_noise_density: {noise.worst(sensor, 'noise_density'):.4e}",
            f"{key}_random_walk: {walk:.4e}{remark}",
        ]
    _write_text(path, "\n".join([*lines, "rostopic: /imu0", f"update_rate: {noise.rate_hz:.1f}", ""]))


def write_navigator_settings(path: Path, noise: Noise) -> None:
    """A term that was not measured is left to the navigator's default."""
    imu = {
        "gyro_noise_rad_s_rthz": noise.worst("gyro", "noise_density"),
        "gyro_bias_walk_rad_s_rts": noise.worst("gyro", "bias_random_walk"),
        "accel_noise_m_s2_rthz": noise.worst("accel", "noise_density"),
        "accel_bias_walk_m_s2_rts": noise.worst("accel", "bias_random_walk"),
    }
    _write_text(path, tomli_w.dumps({"version": 1, "imu": {key: value for key, value in imu.items() if value}}))


def write_sensor_model(path: Path, noise: Noise, description: str) -> None:
    triads: dict[str, Any] = {sensor: _triad(noise, sensor) for sensor in noise.sensors}
    write_sensor_models(path, SensorModels(description=description, **triads))


def _triad(noise: Noise, sensor: str) -> TriadModel:
    axes = noise.sensors[sensor].values()
    return TriadModel(
        noise_density=tuple(axis.noise_density or 0.0 for axis in axes),
        bias_instability=tuple(axis.flicker for axis in axes),
        bias_random_walk=tuple(axis.bias_random_walk or 0.0 for axis in axes),
    )


def _term_text(sensor: str, axis: AxisNoise, term: str) -> str:
    if (value := getattr(axis, term)) is None:
        return f"not measured (needs {spoken_time(axis.needed_s[term])})"
    factor, unit = _AS_ON_DATA_SHEETS[sensor][TERMS.index(term)]
    return f"{number_text(value * factor)} {unit}"


def _write_text(path: Path, text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
