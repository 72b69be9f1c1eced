"""The last step of reading a file: samples that cannot be right are set aside, and what was lost is put in words."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from firmware_bridge.compiled import kernel
from firmware_bridge.logs.records import SPARE_KIND_BYTES, Loss, Pile
from firmware_bridge.logs.timeline import Timeline
from firmware_bridge.recording import Note, Recording
from firmware_bridge.samples import IMU, Sensors, stream

# Far beyond any sensor: a value outside is damage, or the mark of a sensor that has nothing to say.
_LIMITS = {
    "gyro_rad_s": (-1e6, 1e6),
    "accel_m_s2": (-1e6, 1e6),
    "field_ut": (-1e6, 1e6),
    "pressure_pa": (1.0, 1e7),
    "range_m": (0.0, 1e6),
    "lat_deg": (-90.0, 90.0),
    "lon_deg": (-180.0, 360.0),
}
_PLACES_NAMED = 3


def sensor_recording(instances: dict[str, list[np.ndarray]], fast_imu: np.ndarray | None = None) -> Recording:
    """A recording of each kind of sensor's instances, in order. The first that has samples leads."""
    first, others, dropped, warnings = {}, {}, Counter[str](), []
    for kind, streams in instances.items():
        for number, rows in enumerate(streams, 1):
            name = kind if number == 1 else f"{kind}{number}"
            sound = sound_samples(rows)
            dropped[name] = len(rows) - len(sound)
            if len(sound) and kind in first:
                others[name] = sound
            elif len(sound):
                first[kind] = sound
                warnings += [f"the first {kind} gave nothing usable, so {name} is read in its place"] * (number > 1)
    if fast_imu is not None and len(sound := sound_samples(fast_imu)):
        dropped["imu_fast"] = len(fast_imu) - len(sound)
        if first.setdefault("imu", sound) is not sound:
            others["imu_fast"] = sound
    if counts := ", ".join(f"{count:,} of {name}" for name, count in dropped.items() if count):
        warnings.append(f"samples dropped for a missing or impossible value: {counts}")
    return Recording(Sensors(**first), other_sensors=others, warnings=warnings)


def sound_samples(rows: np.ndarray) -> np.ndarray:
    """The samples whose every measured value is a possible number."""
    numbers = np.ascontiguousarray(rows).view(np.float64).reshape(len(rows), rows.itemsize // 8)
    sound = _within(numbers, *_limits_by_column(rows.dtype))
    return rows if sound.all() else rows.compress(sound)


@cache
def _limits_by_column(dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """With a sample seen as a row of floats: the columns that have limits, and those limits."""
    limits = {
        offset // 8 + axis: _LIMITS[name]
        for name, (field_type, offset, *_) in (dtype.fields or {}).items()
        for axis in range(field_type.itemsize // 8 if name in _LIMITS else 0)
    }
    return np.array(list(limits), np.int64), np.array(list(limits.values()))


@kernel
def _within(numbers: np.ndarray, columns: np.ndarray, limits: np.ndarray) -> np.ndarray:
    sound = np.empty(len(numbers), np.bool_)
    for row in range(len(numbers)):
        within = True
        for index in range(len(columns)):
            value = numbers[row, columns[index]]
            within &= (value >= limits[index, 0]) & (value <= limits[index, 1])
        sound[row] = within
    return sound


def with_history(recording: Recording, timeline: Timeline, losses: Sequence[Loss] = ()) -> Recording:
    """The recording with its notes in order, and with what happened to the file's clock and bytes."""
    notes, places, lost_bytes = [*recording.notes, *timeline.notes], [], Counter[tuple[float, float]]()
    for loss in losses:
        lost_bytes[timeline.around(loss.position)] += loss.byte_count
    for (start_s, end_s), byte_count in lost_bytes.items():
        if start_s < end_s:
            notes.append(Note(start_s, "data_lost", f"{byte_count:,} bytes are unreadable, up to {end_s:.3f} s"))
            places.append(f"from {start_s:.3f} s to {end_s:.3f} s")
        else:
            places.append(f"after {end_s:.3f} s" if end_s == timeline.t_s[-1] else f"before {start_s:.3f} s")
    warnings = []
    if losses:
        more = f" and in {len(places) - _PLACES_NAMED:,} more places" if len(places) > _PLACES_NAMED else ""
        byte_count = lost_bytes.total()
        warnings.append(f"{byte_count:,} damaged or cut bytes were skipped, {', '.join(places[:_PLACES_NAMED])}{more}")
    notes.sort(key=lambda note: note.t_s)
    return replace(recording, notes=notes, warnings=[*warnings, *timeline.warnings(), *recording.warnings])


def cut_warnings(piles: Iterable[Pile]) -> list[str]:
    names = ", ".join(dict.fromkeys(pile.name for pile in piles if pile.cut))
    return (
        [f"only the first {SPARE_KIND_BYTES >> 20} MiB of {names} were kept; --use imu_fast reads all"] if names else []
    )


def held(t_s: np.ndarray, known_s: np.ndarray, values: np.ndarray, before: float = np.nan) -> np.ndarray:
    """At each time, the latest of `values` known by then."""
    return np.append(before, values)[np.searchsorted(known_s, t_s, "right")]


def between(t_s: np.ndarray, known_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Columns of `values`, interpolated at other times; NaN if there are none."""
    if not len(known_s):
        return np.full((len(t_s), *values.shape[1:]), np.nan)
    if values.ndim == 1:
        return np.interp(t_s, known_s, values)
    return np.column_stack([np.interp(t_s, known_s, column) for column in values.T])


def paired_imu(gyro_s: np.ndarray, rates: np.ndarray, accel_s: np.ndarray, forces: np.ndarray) -> np.ndarray:
    """An IMU on the gyro's stamps, for as long as its accelerometer, which is logged apart, was logged too."""
    first, end = np.searchsorted(gyro_s, [accel_s[0] - 0.1, accel_s[-1] + 0.1]) if len(accel_s) else (0, 0)
    t_s = gyro_s[first:end]
    return stream(IMU, t_s=t_s, gyro_rad_s=rates[first:end], accel_m_s2=between(t_s, accel_s, forces))


def positive(values: np.ndarray) -> np.ndarray:
    """For the many fields in which zero or less means "not known"."""
    return np.where(values > 0, values, np.nan)


def changes(values: np.ndarray) -> np.ndarray:
    """Which values are new: the first, and each that differs from the one before."""
    return np.append(True, values[1:] != values[:-1])[: len(values)]
