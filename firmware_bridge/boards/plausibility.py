"""Naming units that cannot be right, with the setting that mends them."""

import math
from collections.abc import Callable

import numpy as np

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.scaling import si_per_count
from firmware_bridge.samples import Sensors
from firmware_bridge.units import STANDARD_GRAVITY_M_S2, UNITS

SAMPLES_TO_JUDGE = 20
CLOCK_SPAN_S = 3.0

_GRAVITY_IN = {
    'accel = { unit = "g" }': 1.0,
    'accel = { unit = "m/s2" }': STANDARD_GRAVITY_M_S2,
    'accel = { unit = "mg" }': 1e3,
}
_GRAVITY_IN |= {f'accel = {{ unit = "g", counts_per_unit = {2**bits} }}': 2.0**bits for bits in range(6, 20)}


class UnitWatch:
    """Judges each sensor once, by the median of its first samples."""

    def __init__(self) -> None:
        self._sizes: dict[str, list[float]] = {stream: [] for stream in _JUDGES}
        self._first: tuple[float, float] | None = None  # an IMU sample's time, and the host's
        self._clock_judged = False

    def see(self, sensors: Sensors, board: Board, host_s: float) -> list[str]:
        warnings = [self._judge_clock(sensors.imu, board, host_s)]
        for stream in [stream for stream in self._sizes if len(getattr(sensors, stream))]:
            column, judge = _JUDGES[stream]
            values = getattr(sensors, stream)[column][:SAMPLES_TO_JUDGE]
            self._sizes[stream] += np.hypot.reduce(np.abs(values.reshape(len(values), -1)), axis=1).tolist()
            if len(self._sizes[stream]) >= SAMPLES_TO_JUDGE:
                warnings.append(judge(float(np.median(self._sizes.pop(stream)[:SAMPLES_TO_JUDGE])), board))
        return [warning for warning in warnings if warning]

    def _judge_clock(self, imu: np.ndarray, board: Board, host_s: float) -> str | None:
        if self._clock_judged or not len(imu) or not board.time:
            return None
        self._first = self._first or (imu["t_s"][-1], host_s)
        if not host_s - self._first[1] >= CLOCK_SPAN_S:
            return None
        self._clock_judged = True
        pace = (imu["t_s"][-1] - self._first[0]) / (host_s - self._first[1])
        unit = _nearest(si_per_count(board, "time") / pace, UNITS["time"], 1.3) if pace > 0 else None
        if unit and not 0.01 < pace < 100:
            return f'the board\'s clock runs at {pace:.3g} times real time: set `time = {{ unit = "{unit}" }}`'
        return None


def _judge_gravity(norm_m_s2: float, board: Board) -> str | None:
    if 0.7 < norm_m_s2 / STANDARD_GRAVITY_M_S2 < 1.4:
        return None
    problem = f"gravity reads {norm_m_s2:.5g} m/s², not 9.81"
    counts = norm_m_s2 / si_per_count(board, "accel")
    if "accel_scale" in board.field_names():
        return f"{problem}: correct the `accel_scale` that the firmware sends"
    if setting := _nearest(counts, _GRAVITY_IN, 1.12):
        return f"{problem}: set `{setting}` in the board file, and check the gyro's unit too"
    if norm_m_s2 < STANDARD_GRAVITY_M_S2 / 10:
        return f"{problem}: the board seems to take gravity out; have it send its raw acceleration"
    return f'{problem}: if the board lay still, set `accel = {{ unit = "g", counts_per_unit = {counts:.4g} }}`'


def _judge_pressure(pressure_pa: float, board: Board) -> str | None:
    if 20e3 < pressure_pa < 120e3:
        return None
    unit = _nearest(pressure_pa / si_per_count(board, "pressure"), {"Pa": 9e4, "hPa": 900, "kPa": 90}, 1.5)
    cure = f'set `pressure = {{ unit = "{unit}" }}`' if unit else "check `pressure.unit` and its scale"
    return f"the pressure reads {pressure_pa:.5g} Pa, where air has about 100000: {cure} in the board file"


def _judge_field(norm_ut: float, board: Board) -> str | None:
    if 5 < norm_ut < 400:  # wide, for iron that has not been calibrated out
        return None
    return f"the magnetic field reads {norm_ut:.3g} µT, where the Earth's is 25 to 65: check `mag.unit` and its scale"


def _nearest(value: float, choices: dict[str, float], within: float) -> str | None:
    """The choice that is nearest in ratio, if that ratio is under `within`."""
    if not 0 < value < math.inf:
        return None
    distance, name = min((abs(math.log(value / size)), name) for name, size in choices.items())
    return name if distance < math.log(within) else None


_JUDGES: dict[str, tuple[str, Callable[[float, Board], str | None]]] = {
    "imu": ("accel_m_s2", _judge_gravity),
    "baro": ("pressure_pa", _judge_pressure),
    "mag": ("field_ut", _judge_field),
}
