"""Telling a board that lies still from one that is handled, even when its sensors are faulty.

All of it works on short windows of samples, whose levels are blind to spikes and whose thresholds rise with the
sensor's own noise. Channels are the gyro's x, y and z, then the accelerometer's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_bridge.samples import IMU, join, rate_hz

GYRO, ACCEL = slice(0, 3), slice(3, 6)
WINDOW = np.dtype(
    [
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("temperature_c", "f8"),
        ("level", "f8", 6),  # the mean without the extremes
        ("level_noise", "f8", 6),  # how much noise alone moves the level
        ("burst", "f8", 6),  # the largest departure from the level that rings on for three samples
    ]
)
FLOORS = np.repeat([np.radians(0.7), 0.06], 3)  # smaller changes are no movement, however quiet the sensor

_WINDOW_S = 0.25
_PARTS = 8  # of a window; their means give the noise of a filtered sensor, which single steps would understate
_GROUP = 4  # windows whose levels must agree
_BATCH = 128  # windows summed up at once: few enough to stay in the processor's cache
_RATE_SAMPLES = 32
_SIGMAS = 8.0
_STEADIED_BY_HAND = 3.0  # times the floors: a bare board does not stand on its edge alone
_KNOCK_M_S2 = 1.0  # footsteps beside a bench give half of it


class Windows:
    """Sums up an IMU stream as it comes. The rows do not depend on how the stream was cut."""

    def __init__(self) -> None:
        self.rows = np.zeros(0, WINDOW)
        self._waiting = np.zeros(0, IMU)
        self._size = 0

    def add(self, imu: np.ndarray) -> bool:
        """Whether these samples completed a window."""
        self._waiting = join([self._waiting, whole_samples(imu)])
        if not self._size and len(self._waiting) >= _RATE_SAMPLES:
            samples = (rate_hz(self._waiting[:_RATE_SAMPLES]) or 0.0) * _WINDOW_S
            self._size = _PARTS * int(np.clip(round(samples / _PARTS), 1, 256))
        if not self._size or len(self._waiting) < self._size:
            return False
        used = len(self._waiting) // self._size * self._size
        batches = np.split(self._waiting[:used], range(_BATCH * self._size, used, _BATCH * self._size))
        self.rows = join([self.rows, *(_sum_up(batch, self._size) for batch in batches)])
        self._waiting = self._waiting[used:]
        return True


def windows_of(imu: np.ndarray) -> np.ndarray:
    windows = Windows()
    windows.add(imu)
    return windows.rows


def channels(imu: np.ndarray) -> np.ndarray:
    return np.hstack([imu["gyro_rad_s"], imu["accel_m_s2"]])


def whole_samples(imu: np.ndarray) -> np.ndarray:
    """The samples in which every channel is a number."""
    whole = np.isfinite(channels(imu)).all(axis=1)
    return imu if whole.all() else imu[whole]


def unsteady(windows: np.ndarray, floors: np.ndarray = FLOORS) -> np.ndarray:
    """For each window and channel: whether it is part of a second or so in which the level changed."""
    if len(windows) < _GROUP:
        return np.ones((len(windows), 6), bool)
    changed = np.ptp(sliding_window_view(windows["level"], _GROUP, axis=0), axis=2) > _thresholds(windows, floors)
    groups = sliding_window_view(np.pad(changed, [(_GROUP - 1,) * 2, (0, 0)]), _GROUP, axis=0)
    return np.asarray(groups.any(axis=2))


def lying_still(windows: np.ndarray) -> np.ndarray:
    """For each window. A gyro axis that lies level has no say, as any turn about it shows in the accelerometer."""
    changing, force = unsteady(windows, _STEADIED_BY_HAND * FLOORS), np.abs(windows["level"][:, ACCEL])
    upright = force > 0.5 * force.max(axis=1, keepdims=True)
    return np.asarray(~(changing[:, ACCEL] | (changing[:, GYRO] & upright)).any(axis=1))


def spans(mask: np.ndarray) -> np.ndarray:
    """The first and the one-past-last index of each run of True, a run a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def first_movement(windows: np.ndarray) -> tuple[float, str] | None:
    """When and how a board that should have lain still was moved.

    A change that one sensor reports and the other should have confirmed, and did not, is that sensor's fault.
    """
    if len(windows) < 2 * _GROUP:
        return None
    thresholds, changing = _thresholds(windows, FLOORS), unsteady(windows)
    signs = {
        "knocked": _knocked(windows),
        "pushed": _pushed(windows["level"][:, ACCEL], thresholds[ACCEL]),
        "moved": changing[:, GYRO].any(axis=1) & changing[:, ACCEL].any(axis=1),
        "tilted": _tilted(windows),
        "turned": _turned(windows, thresholds[GYRO]),
    }
    return min(
        ((float(windows["start_s"][sign.argmax()]), how) for how, sign in signs.items() if sign.any()), default=None
    )


def angle_rad(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.sum(first * second, axis=-1))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _sum_up(imu: np.ndarray, size: int) -> np.ndarray:
    samples = channels(imu).reshape(-1, size, 6).transpose(0, 2, 1).copy()  # numpy is fastest along the last axis
    windows = np.zeros(len(samples), WINDOW)
    windows["start_s"], windows["end_s"] = imu["t_s"][::size], imu["t_s"][size - 1 :: size]
    temperature_c = imu["temperature_c"].astype(float).reshape(-1, size)
    windows["temperature_c"] = (np.fmin.reduce(temperature_c, axis=1) + np.fmax.reduce(temperature_c, axis=1)) / 2
    windows["level"] = np.sort(samples)[..., size // _PARTS : -(size // _PARTS)].mean(axis=2)
    parts = np.einsum("wcps->wcp", samples.reshape(len(samples), 6, _PARTS, -1)) * (_PARTS / size)
    windows["level_noise"] = np.maximum(_noise_of_mean(parts), _noise_of_mean(samples))
    away = np.abs(samples - windows["level"][..., None])
    first, second, third = away[..., :-2], away[..., 1:-1], away[..., 2:]
    peak, least = np.maximum(np.maximum(first, second), third), np.minimum(np.minimum(first, second), third)
    windows["burst"] = np.minimum(peak, 4 * least).max(axis=2)
    return windows


def _noise_of_mean(samples: np.ndarray) -> np.ndarray:
    """From second differences, which hold six variances of the noise and little of any movement."""
    bends = np.diff(samples, n=2)
    return np.sqrt(np.einsum("wcs,wcs->wc", bends, bends) / bends.shape[2] / 6 / samples.shape[2])


def _thresholds(windows: np.ndarray, floors: np.ndarray) -> np.ndarray:
    # The quietest third stands for the sensor, so that handling does not raise its own threshold.
    return np.maximum(floors, _SIGMAS * 1.3 * np.quantile(windows["level_noise"], 1 / 3, axis=0))


def _knocked(windows: np.ndarray) -> np.ndarray:
    burst = windows["burst"][:, ACCEL]
    jolted = (burst > np.maximum(_KNOCK_M_S2, _SIGMAS * np.median(burst, axis=0))).any(axis=1)
    # A step in the accelerometer's offset is a burst too, but does not come back.
    around = np.pad(windows["level"][:, ACCEL], [(1, 1), (0, 0)], mode="edge")
    return jolted & (np.abs(around[2:] - around[:-2]).max(axis=1) < burst.max(axis=1) / 2)


def _pushed(force: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """A running median follows steps and drift, which leaves what comes and goes."""
    around = sliding_window_view(np.pad(force, [(_GROUP, _GROUP), (0, 0)], mode="edge"), 2 * _GROUP + 1, axis=0)
    return (np.abs(force - np.median(around, axis=2)) > thresholds).any(axis=1)


def _tilted(windows: np.ndarray) -> np.ndarray:
    """Too slowly to show within a second. A steady turn looks like gyro offset, so a large tilt needs no witness."""
    rate, force = windows["level"][:, GYRO], windows["level"][:, ACCEL]
    start = np.median(force[:_GROUP], axis=0)
    tilt_rad = angle_rad(force, start)
    steps_s = np.gradient(windows["start_s"])[:, None]
    turn_rad = np.cumsum((rate - np.median(rate, axis=0)) * steps_s, axis=0)
    witnessed = np.linalg.norm(np.cross(turn_rad, unit(start)), axis=1) > tilt_rad / 2
    noise_rad = _thresholds(windows, FLOORS)[ACCEL].max() / max(np.linalg.norm(start), 1e-9)
    return (tilt_rad > max(np.radians(1), noise_rad)) & (witnessed | (tilt_rad > np.radians(10)))


def _turned(windows: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """About the vertical, where the accelerometer cannot confirm it. Steady warm-up drift is allowed for."""
    vertical = unit(np.median(windows["level"][:, ACCEL], axis=0))
    rate, t_s = windows["level"][:, GYRO] @ vertical, windows["start_s"]
    half = len(rate) // 2
    drift = np.median((rate[-half:] - rate[:half]) / (t_s[-half:] - t_s[:half]))
    rate = rate - drift * (t_s - t_s[0])
    return np.abs(rate - np.median(rate)) > np.linalg.norm(thresholds * vertical)
