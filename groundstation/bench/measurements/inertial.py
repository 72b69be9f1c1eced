"""The gyro and the accelerometer at rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace

from firmware_bridge.recording import Recording
from firmware_bridge.samples import rate_hz
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.measurements import channel
from groundstation.bench.measurements.evidence import (
    FEWEST_SAMPLES,
    Evidence,
    Quantity,
    Reading,
    per_axis,
    reading,
    too_few,
)
from groundstation.bench.stillness import ACCEL, GYRO, channels, whole_samples

QUANTITIES = {
    "gyro_noise": Quantity("°/s/√Hz", "white noise density, 0.5 to 20 Hz", per_axis=True),
    "gyro_scatter": Quantity("°/s", "standard deviation of single samples", per_axis=True),
    "gyro_bias": Quantity("°/s", "mean rate", per_axis=True),
    "gyro_drift": Quantity("°/s", "largest change of the bias within a minute", per_axis=True),
    "gyro_spikes": Quantity("/min", "jumps of over 12 sigma and 2 °/s that come straight back", per_axis=True),
    "gyro_stuck": Quantity("s", "longest time at one value", per_axis=True),
    "gyro_tone": Quantity("°/s", "RMS of the strongest spectral peak", per_axis=True),
    "accel_noise": Quantity("µg/√Hz", "white noise density, 0.5 to 20 Hz", per_axis=True),
    "accel_scatter": Quantity("mg", "standard deviation of single samples", per_axis=True),
    "accel_gravity": Quantity("%", "error in the size of gravity"),
    "accel_drift": Quantity("mg", "largest change of the mean within a minute", per_axis=True),
    "accel_spikes": Quantity("/min", "jumps of over 12 sigma and 100 mg that come straight back", per_axis=True),
    "accel_stuck": Quantity("s", "longest time at one value", per_axis=True),
    "accel_tone": Quantity("mg", "RMS of the strongest spectral peak", per_axis=True),
    "imu_repeats": Quantity("%", "samples equal to the one before in all six channels, beyond chance"),
    "imu_warming": Quantity("°C", "change of temperature through the rest", optional=True),
}

_RAW_DATA = (
    "use --plan autopilot, which judges what it can show, "
    "or test a log of raw data, made with PX4's SDLOG_PROFILE raw FIFO bits or ArduPilot's INS_RAW_LOG_OPT"
)
_FILTERED = f"the autopilot filters and thins this stream: {_RAW_DATA}"
_CORRECTED = f"the autopilot takes the bias out of this stream: {_RAW_DATA}"
_IN_DEGREES = "on every axis: if the gyro is in deg/s or counts, set its `unit` in the board file or --csv-unit"
_NOISIER_THAN_ANY_PART = 0.12  # °/s/√Hz: what the quietest gyro shows if its degrees are taken for radians
_SAME_TONE_HZ = 0.6
_SMALLEST_SPIKES = (2.0,) * 3 + (100.0,) * 3  # °/s and mg: less can come from the room


def measure(evidence: Evidence) -> Iterator[Reading]:
    for sensor, rows in evidence.instances("imu", evidence.rest_s):
        imu = whole_samples(rows)
        if len(imu) < FEWEST_SAMPLES:
            yield from too_few(QUANTITIES, sensor)
            continue
        for each in _measure_imu(imu, evidence.gravity_m_s2):
            yield replace(each, sensor=sensor, **_doubts(each.quantity, evidence.recording))


def _measure_imu(imu: np.ndarray, gravity_m_s2: float) -> Iterator[Reading]:
    t_s, rate = imu["t_s"], rate_hz(imu) or 1.0
    raw = (channels(imu) * np.repeat([np.degrees(1), 1000 / STANDARD_GRAVITY_M_S2], 3)).T.copy()  # °/s and mg
    clean, spikes = zip(*map(channel.without_spikes, raw, _SMALLEST_SPIKES), strict=True)
    lines = [channel.strongest_line(values, rate) for values in clean]
    for kind, axes, others, density_scale in (("gyro", GYRO, ACCEL, 1), ("accel", ACCEL, GYRO, 1000)):
        densities = [density_scale * channel.noise_density(values, rate) for values in clean[axes]]
        in_degrees = kind == "gyro" and min(densities) > _NOISIER_THAN_ANY_PART
        yield from per_axis(f"{kind}_noise", densities, note=_IN_DEGREES if in_degrees else "")
        yield from per_axis(f"{kind}_scatter", map(channel.scatter, clean[axes]))
        yield from per_axis(f"{kind}_drift", [channel.drift(t_s, values) for values in clean[axes]])
        yield from per_axis(f"{kind}_spikes", np.array(spikes[axes]) * 60 / np.ptp(t_s))
        yield from _stuck(f"{kind}_stuck", t_s, raw[axes])
        yield from _tones(f"{kind}_tone", lines[axes], lines[others])
    means = np.mean(clean, axis=1)
    yield from per_axis("gyro_bias", means[GYRO])
    yield _gravity(float(np.linalg.norm(means[ACCEL])) / 1000 * STANDARD_GRAVITY_M_S2 / gravity_m_s2)
    repeated = np.diff(raw, axis=1) == 0
    yield reading("imu_repeats", 100 * max(repeated.all(axis=0).mean() - repeated.mean(axis=1).prod(), 0))
    if len(temperature_c := imu["temperature_c"][np.isfinite(imu["temperature_c"])]) >= FEWEST_SAMPLES:
        tenths = np.array_split(temperature_c, 10)
        yield reading("imu_warming", np.median(tenths[-1]) - np.median(tenths[0]))


def _gravity(measured_g: float) -> Reading:
    halved_or_doubled = measured_g > 0 and abs(abs(np.log2(measured_g)) - 1) < 0.1
    note = f"gravity reads {measured_g:.2f} g: check the range that the scale assumes" if halved_or_doubled else ""
    return reading("accel_gravity", 100 * (measured_g - 1), note=note)


def _stuck(quantity: str, t_s: np.ndarray, axes: np.ndarray) -> list[Reading]:
    if quantity == "gyro_stuck" and not axes.any():
        note = "every sample is zero: either the firmware zeroes a still gyro, or it is dead; the poses of a plan tell"
        return per_axis(quantity, [None] * 3, note=note)
    if any(map(channel.is_coarse, axes)):  # the other axes share its resolution, and may well never change
        return per_axis(quantity, [0.0] * 3, note="the sensor's steps are coarser than its noise")
    return per_axis(quantity, [channel.longest_frozen_s(t_s, values) for values in axes])


def _tones(quantity: str, lines: list[channel.Line], others: list[channel.Line]) -> Iterator[Reading]:
    for axis, line in zip("xyz", lines, strict=True):
        note = f"at {line.frequency_hz:.1f} Hz" if line.rms else ""
        shared = any(
            line.rms and other.rms and abs(other.frequency_hz - line.frequency_hz) < _SAME_TONE_HZ for other in others
        )
        if shared:
            note += ", in gyro and accelerometer alike: the bench may be vibrating; stop fans and pumps"
        yield reading(quantity, line.rms, axis=axis, note=note, can_fail=not shared)


def _doubts(quantity: str, recording: Recording) -> dict[str, Any]:
    """A processed stream flatters the board: what is bad in it is bad, but what is good proves nothing."""
    if not recording.imu_is_processed:
        return {}
    if quantity.endswith("_noise"):  # thinning folds noise down, so it may as well read too high
        return {"can_pass": False, "can_fail": False, "note": _FILTERED}
    if quantity.endswith(("_spikes", "_tone")):
        return {"can_pass": False, "note": _FILTERED}
    if quantity == "gyro_bias" or (quantity.endswith("_drift") and recording.imu_processing == "bias_removed"):
        return {"can_pass": False, "note": _CORRECTED}
    return {}
