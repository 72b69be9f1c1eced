"""The strapdown study's tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_bridge.recording import Recording
from firmware_bridge.samples import rate_hz
from groundstation.jobs import Workers
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Mark, Plot, Series
from groundstation.studies.outcome import Outcome, Progress, Row
from groundstation.studies.strapdown.at_rest import divergence_case, schuler_cases
from groundstation.studies.strapdown.drift import drift_cases
from groundstation.studies.strapdown.settings import StrapdownStudy
from groundstation.studies.strapdown.spectra import Span, Window, windows_of
from hil.sensors.models import SensorModels, load_sensor_models
from hil.sensors.suite import SensorSuite
from hil.sensors.triad import TriadModel
from hil.vehicles.airplane.routes import Route
from hil.vehicles.airplane.vehicle import FixedWing
from hil.world.site import Site
from hil.world.wind import Wind

_PAPER_SPANS_S = ((180.0, 190.0), (290.0, 300.0), (340.0, 350.0), (410.0, 420.0))
_SLOW_HZ = 90.0
_NORMAL = 5  # the column of the accelerometer's z axis; the paper's normal acceleration is its negative


@dataclass(frozen=True)
class Spectra:
    source: str
    windows: list[Window]
    warnings: Sequence[str] = ()

    @property
    def noise_model(self) -> SensorModels:
        """An ordinary board, with the white noise of the median window."""
        gyro, accel = np.median([window.noise_density for window in self.windows], axis=0).reshape(2, 3).tolist()
        return SensorModels(
            description=f"White noise fitted to the spectra of {self.source}",
            base="consumer",
            gyro=TriadModel(noise_density=tuple(gyro)),
            accel=TriadModel(noise_density=tuple(accel)),
        )


def spectra_of_log(name: str, recording: Recording, spans_s: Sequence[Span], low_pass_hz: float | None) -> Spectra:
    warnings = list(recording.warnings)
    if recording.imu_is_processed:
        warnings.append("the autopilot filtered this IMU before logging it, so the fit is not the bare sensor's noise")
    if (rate := rate_hz(recording.imu) or math.inf) < _SLOW_HZ:
        warnings.append(f"the IMU was logged at only {rate:.3g} Hz, so faster motion may have folded into the fit")
    windows = windows_of(recording.imu, spans_s, low_pass_hz)
    densities = [window.noise_density[_NORMAL] for window in windows]
    if max(densities) > 3 * min(densities):
        warnings.append(
            "the noise differs over threefold between windows, as from rest to flight: choose with --window"
        )
    return Spectra(name, windows, warnings)


def spectra_of_emulated_flight(seed: int, spans_s: Sequence[Span], low_pass_hz: float | None) -> Spectra:
    """The paper's own log is not public, so the small UAV flies straight through light turbulence in its place."""
    step_s, (wind_rng, sensor_rng) = 0.01, np.random.default_rng(seed).spawn(2)
    route = Route(height_m=100, speed_m_s=18, duration_s=_PAPER_SPANS_S[-1][1], lead_in_s=0)
    aircraft = FixedWing(route=route).build(step_s, Wind(gust_sigma_m_s=(0.6, 0.6, 0.4)), wind_rng)
    suite = SensorSuite(load_sensor_models("consumer"), Site(), step_s, sensor_rng)
    sensors, _ = suite.measure(aircraft.advance(round(route.total_s / step_s)))
    return Spectra(
        "an emulated UAV in straight flight", windows_of(sensors.imu, spans_s or _PAPER_SPANS_S, low_pass_hz)
    )


def strapdown_study(
    study: StrapdownStudy, spectra: Spectra, runs: int, seed: int, workers: Workers, progress: Progress = None
) -> Outcome:
    parts = [drift_cases(study, runs, seed, workers, progress), schuler_cases(study), divergence_case(study)]
    window_rows = [_window_row(window) for window in spectra.windows]
    model = spectra.noise_model
    fitted = {name: {"noise_density": getattr(model, name).noise_density} for name in ("gyro", "accel")}
    tables = [
        Table(
            ["from, s", "to, s", "low-pass, Hz", "σ before, m/s²", "σ after, m/s²", "white noise, m/s²/√Hz"],
            [list(row.values()) for row in window_rows],
            "The normal acceleration",
        ),
        Table(
            ["", "x", "y", "z"],
            [
                ["gyro, rad/s/√Hz", *fitted["gyro"]["noise_density"]],
                ["accel, m/s²/√Hz", *fitted["accel"]["noise_density"]],
            ],
            "The white noise above the filter's cut. In flight it includes turbulence and broad vibration",
        ),
    ]
    return Outcome(
        "The free-running strapdown system",
        f"After Gridnev, Paltsev and Melnik, who print no figures: ours stand beside theory. {runs} runs, seed {seed}.",
        [row for rows, _ in parts for row in rows],
        [*(section for _, section in parts), Section(f"Spectra of {spectra.source}", tables)],
        [_window_section(window) for window in spectra.windows],
        {"windows": window_rows, "noise_model": fitted},
        spectra.warnings,
    )


def _window_row(window: Window) -> Row:
    return {
        "start_s": float(window.t_s[0]),
        "end_s": float(window.t_s[-1]),
        "low_pass_hz": window.low_pass_hz,
        "sigma_m_s2": float(window.raw[:, _NORMAL].std()),
        "filtered_sigma_m_s2": float(window.filtered[:, _NORMAL].std()),
        "noise_density": float(window.noise_density[_NORMAL]),
    }


def _window_section(window: Window) -> Section:
    signals = [
        Series(name, window.t_s, -values[:, _NORMAL])
        for name, values in (("before", window.raw), ("after", window.filtered))
    ]
    densities = [
        Series(name, window.frequency_hz, values[:, _NORMAL])
        for name, values in (("before", window.raw_density), ("after", window.filtered_density))
    ]
    highest = float(window.raw_density[:, _NORMAL].max()) or 1.0
    marks = [
        Mark("x", window.low_pass_hz, label="low-pass"),
        Mark("y", 2 * window.noise_density[_NORMAL] ** 2, label="white noise"),
    ]
    return Section(
        f"From {window.t_s[0]:.0f} to {window.t_s[-1]:.0f} s",
        [
            Plot("Normal acceleration", Axis("time", "s"), Axis("acceleration", "m/s²"), signals),
            Plot(
                "Its spectrum",
                Axis("frequency", "Hz", log=True),
                Axis("density", "(m/s²)²/Hz", log=True, limits=(1e-10 * highest, 10 * highest)),
                densities,
                marks,
            ),
        ],
    )
