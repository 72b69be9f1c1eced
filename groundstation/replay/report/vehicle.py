"""Plots of what the vehicle logged: motors, power, raw sensors, their spectra, and how evenly they came."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.flight import Flight
from groundstation.findings.series import length
from groundstation.findings.vibration import vibration_level
from groundstation.replay.report.curves import curve, over_time
from groundstation.reports.plot import Axis, Mark, Plot, Series
from groundstation.reports.signals import spectrum

_MOST_MODES = 30


def motors_and_power(flight: Flight) -> Iterator[Plot]:
    onboard = flight.recording.onboard
    t_s, pwm_us, battery = onboard.motors["t_s"], onboard.motors["pwm_us"], onboard.battery
    series = [curve(f"output {number}", t_s, pwm_us[:, number - 1]) for number in flight.motors.numbers]
    modes = [Mark("x", note.t_s, label=note.text) for note in flight.notes("mode")[:_MOST_MODES]]
    yield over_time("Motor outputs and flight modes", Axis("Output", "µs"), series, modes)
    for title, column, unit in (("Voltage", "voltage_v", "V"), ("Current", "current_a", "A")):
        if np.any(battery[column] > 0):
            yield over_time(
                f"Battery {title.lower()}", Axis(title, unit), [curve("battery", battery["t_s"], battery[column])]
            )


def sensors(flight: Flight) -> Iterator[Plot]:
    imu, mag, gnss = flight.recording.imu, flight.recording.sensors.mag, flight.recording.sensors.gnss
    yield over_time("Specific force", Axis("Force", "m/s²"), _axes(imu["t_s"], imu["accel_m_s2"]))
    yield over_time("Rate of turn", Axis("Rate", "°/s"), _axes(imu["t_s"], np.degrees(imu["gyro_rad_s"])))
    level = vibration_level(flight.recording)
    limits = [
        Mark("y", level.fine_m_s2, label="raised", tone="warning"),
        Mark("y", level.bad_m_s2, label="severe", tone="bad"),
    ]
    yield over_time("Vibration", Axis("Level", "m/s²"), [curve(level.name, level.t_s, level.level_m_s2)], limits)
    strength = curve("strength", mag["t_s"], length(mag["field_ut"]), colour=6)
    yield over_time("Magnetic field", Axis("Field", "µT"), [*_axes(mag["t_s"], mag["field_ut"]), strength])
    accuracies = [curve(way, gnss["t_s"], gnss[f"{way}_accuracy_m"]) for way in ("horizontal", "vertical")]
    yield over_time("GNSS accuracy, by the receiver's own account", Axis("Accuracy", "m"), accuracies)


def spectra(flight: Flight) -> Iterator[Plot]:
    others = flight.recording.other_sensors
    for title, column, bursts, unit in (
        ("Accelerometer", "accel_m_s2", "accel_bursts", "m/s²/√Hz"),
        ("Gyro", "gyro_rad_s", "gyro_bursts", "rad/s/√Hz"),
    ):
        name = next((name for name in (bursts, "imu_fast") if name in others), "imu")
        rows = others.get(name, flight.recording.imu)
        flying = flight.flying(rows["t_s"])
        when = "in flight" if flying.any() else "over the whole log"
        rows = rows[flying] if flying.any() else rows
        series = [
            Series(axis, *spectrum(rows["t_s"], values)) for axis, values in zip("xyz", rows[column].T, strict=True)
        ]
        caption = (
            f"From the stream {name}. Vibration above half its rate is folded into this band, or was filtered out."
        )
        yield Plot(f"{title} {when}", Axis("Frequency", "Hz"), Axis("Density", unit, log=True), series, caption=caption)


def arrivals(flight: Flight) -> Iterator[Plot]:
    series = [Series(name, rows["t_s"][1:], np.diff(rows["t_s"])) for name, rows in flight.recording.sensors.items()]
    marks = [Mark("x", note.t_s, tone="warning") for note in flight.notes("data_lost", "clock_reset")[:200]]
    caption = "A peak is data that was lost or never sent. Amber lines also mark damage and restarts of the clock."
    yield over_time("Time from each sample to the next", Axis("Interval", "s", log=True), series, marks, caption)


def _axes(t_s: np.ndarray, vectors: np.ndarray) -> list[Series]:
    return [curve(axis, t_s, values) for axis, values in zip("xyz", vectors.T, strict=True)]
