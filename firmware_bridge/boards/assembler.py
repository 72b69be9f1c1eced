"""From a board's readings to rows in SI units and body axes, which do not yet have their times."""

import math
from collections import Counter

import numpy as np

from firmware_bridge.boards.fields import QUANTITIES, RECEIVER_FIELDS, Reading
from firmware_bridge.boards.scaling import conversions
from firmware_bridge.protocols.codec import Codec
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, RANGE

STREAMS = {"imu": IMU, "gnss": GNSS, "baro": BARO, "mag": MAG, "range": RANGE}
OVERFLOW = len(STREAMS)  # a row of this kind marks the place where the board says that it lost samples
_KINDS = {name: kind for kind, name in enumerate(STREAMS)}
_WIDTH = 11

# One shape for every stream, so that rows keep their order of arrival while they wait for their times.
ROW = np.dtype(
    [
        ("t_s", "f8"),  # the board's stamp; NaN if it sent none
        ("number", "f8"),  # of a leading row in the count of samples, lost ones included
        ("kind", "u1"),  # its place in STREAMS
        ("leads", "?"),
        ("values", "f8", _WIDTH),  # the stream's columns after its times, in order
    ],
    align=True,
)
_HOTTEST_C = 1000
_MOST_PA = 200_000  # more than any air: the field holds Pa where hPa were promised


class Assembler:
    """Each gyro reading makes an IMU row, with the latest acceleration and time that came with it or before it."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self._adopt_board()
        self._rows: list[tuple[float, float, int, bool, list[float]]] = []
        self._stamp_s = self._temperature_c = math.nan
        self._accel: list[float] | None = None
        self._accel_clipped = False
        self._last_place: list[float] = []
        self._last_stamped: tuple[float, list[float]] | None = None
        self._number = 0.0
        self._frames = 0  # received and lost
        self._set_aside: Counter[str] = Counter()  # leading samples, by reason

    def count_frame(self, lost_before: int, after_damage: bool) -> None:
        """Call before a frame's readings are added."""
        if lost_before or after_damage:  # what was held may belong to an earlier sample than the next gyro reading
            self._accel, self._stamp_s = None, math.nan
        self._number += lost_before * self._number / max(1, self._frames)
        self._frames += lost_before + 1

    def add(self, reading: Reading) -> None:
        if self._codec.board is not self._board:
            self._adopt_board()
        if "time" in reading:
            self._stamp_s = self._value("time", reading)
        if "temperature" in reading:
            temperature_c = self._value("temperature", reading)
            self._temperature_c = temperature_c if abs(temperature_c) < _HOTTEST_C else math.nan
        if reading.get("overflow"):
            self._rows.append((self._stamp_s, math.nan, OVERFLOW, False, [math.nan] * _WIDTH))
        if "ax" in reading:
            self._accel, self._accel_clipped = self._to["accel"].to_si(reading), self._clipped(reading, "accel")
        if "gx" in reading:
            self._add_imu(reading)
        if "mx" in reading and self._is_scaled("mag"):
            self._add("mag", self._to["mag"].to_si(reading), 3)
        if "pressure" in reading and self._is_scaled("pressure"):
            self._add("baro", [self._pressure_pa(reading), self._temperature_c], 1)
        if "range" in reading and self._is_scaled("range") and (range_m := self._value("range", reading)) > 0:
            self._add("range", [range_m], 1)
        if "lat" in reading and (fix := self._fix(reading)) and fix[:3] != self._last_place:
            self._last_place = fix[:3]  # a board repeats its last fix until the next comes
            self._add("gnss", fix, 3)

    def receiver_fix(self, reading: Reading) -> np.ndarray:
        """A reading with `gnss_time_s` as a GNSS stream of one row on that clock, or of none if it is unusable."""
        fix = self._fix(reading)
        usable = fix and math.isfinite(sum(fix[:3]))
        rows = np.array([(reading["gnss_time_s"], math.nan, _KINDS["gnss"], False, fix)] if usable else [], ROW)
        return stream_of("gnss", rows, rows["t_s"])

    def take(self) -> np.ndarray:
        rows, self._rows = self._rows, []
        return np.array(rows, ROW)

    def warnings(self) -> list[str]:
        """What was set aside so far."""
        return [f"samples set aside for {reason}: {count}" for reason, count in self._set_aside.items()]

    def _adopt_board(self) -> None:
        self._board, self._to = self._codec.board, conversions(self._codec.board)
        self._leader = next(iter(self._codec.streams), "imu")

    def _fix(self, reading: Reading) -> list[float] | None:
        """The values of a GNSS row, if the reading holds a place on Earth."""
        if not (self._is_scaled("position") and self._is_scaled("altitude")):
            return None
        lat_deg, lon_deg = self._to["position"].to_si(reading)
        if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 180 and (lat_deg or lon_deg)):
            return None
        velocity = self._to["velocity"].to_si(reading) if "velocity" in self._to else [math.nan] * 3
        rest = [reading.get(name, math.nan) for name in RECEIVER_FIELDS]
        return [lat_deg, lon_deg, self._value("altitude", reading), *velocity, *rest]

    def _add_imu(self, reading: Reading) -> None:
        clipped = self._accel_clipped or self._clipped(reading, "gyro")
        accel = self._accel or [math.nan] * 3
        self._add("imu", [*self._to["gyro"].to_si(reading), *accel, self._temperature_c, clipped], 6)

    def _add(self, stream: str, values: list[float], needed: int) -> None:
        """The first `needed` values must be numbers."""
        leads = stream == self._leader
        self._number += leads
        if leads and (flaw := self._flaw(values[:needed])):
            self._set_aside[flaw] += 1
        elif math.isfinite(sum(values[:needed])):  # otherwise this sensor had nothing new for the line
            padded = values + [0] * (_WIDTH - len(values))
            self._rows.append((self._stamp_s, self._number, _KINDS[stream], leads, padded))

    def _flaw(self, values: list[float]) -> str | None:
        """Why a leading sample cannot be used, if it cannot."""
        if not math.isfinite(sum(values)):
            return "a value that is missing or not a number"
        if not math.isfinite(self._stamp_s):
            return "a missing stamp" if self._last_stamped else None
        repeated, self._last_stamped = self._last_stamped == (self._stamp_s, values), (self._stamp_s, values)
        return "being sent twice" if repeated else None  # the clock would take it for a second sample in one tick

    def _value(self, quantity: str, reading: Reading) -> float:
        return self._to[quantity].to_si(reading)[0] if self._is_scaled(quantity) else math.nan

    def _pressure_pa(self, reading: Reading) -> float:
        if (pressure_pa := self._value("pressure", reading)) > _MOST_PA and pressure_pa / 100 < _MOST_PA:
            self._codec.warnings.add(
                'the pressure is 100 times too high, and was read as Pa: set `pressure.unit = "Pa"`'
            )
            return pressure_pa / 100
        return pressure_pa

    def _clipped(self, reading: Reading, quantity: str) -> bool:
        limit = self._codec.full_scale
        return limit is not None and max(abs(reading[name]) for name in QUANTITIES[quantity]) >= limit

    def _is_scaled(self, quantity: str) -> bool:
        if quantity not in self._to:
            fields = ", ".join(QUANTITIES[quantity])
            self._codec.warnings.add(
                f"{fields}: not read, as the unit is not known; give `{quantity}.unit` in a board file"
            )
        return quantity in self._to


def stream_of(name: str, rows: np.ndarray, arrivals_s: np.ndarray) -> np.ndarray:
    """The rows of one kind as the stream of that name."""
    chosen = rows["kind"] == _KINDS[name]
    values = rows["values"][chosen]
    samples = np.zeros(len(values), STREAMS[name])
    samples["t_s"] = rows["t_s"][chosen]
    place = 0
    for column in samples.dtype.names[1:]:  # type: ignore[index]
        if column == "arrival_s":
            samples[column] = arrivals_s[chosen]
        elif samples[column].ndim > 1:
            samples[column], place = values[:, place : place + 3], place + 3
        else:
            samples[column], place = values[:, place], place + 1
    return samples
