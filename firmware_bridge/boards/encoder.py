"""Playing a bare board: samples to the frames that it would send."""

import math
from collections.abc import Iterator

import numpy as np

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import FIELDS, RECEIVER_FIELDS, Reading
from firmware_bridge.boards.scaling import conversions
from firmware_bridge.protocols.table import make_codec
from firmware_bridge.samples import Sensors
from firmware_bridge.units import STANDARD_GRAVITY_M_S2

# For frames that carry their scales: ranges of 2000 °/s and 16 g in 16 bits, and 0.05 µT.
_SCALES = {"gyro": math.radians(2000) / 32768, "accel": 16 * STANDARD_GRAVITY_M_S2 / 32768, "mag": 0.05}
_DEFAULT_START_UNIX_S = 1_700_000_000.0

# For each stream, the columns that make up each quantity.
_COLUMNS = {
    "imu": {"gyro": ["gyro_rad_s"], "accel": ["accel_m_s2"], "temperature": ["temperature_c"]},
    "gnss": {"position": ["lat_deg", "lon_deg"], "altitude": ["alt_m"], "velocity": ["velocity_ned_m_s"]},
    "baro": {"pressure": ["pressure_pa"], "temperature": ["temperature_c"]},
    "mag": {"mag": ["field_ut"]},
    "range": {"range": ["range_m"]},
}


class BoardEncoder:
    """Counters and batches run on from block to block. Streams that the protocol cannot carry are left out."""

    def __init__(self, board: Board) -> None:
        self._codec = make_codec(board)
        self._codec.become_board()
        self._to = conversions(self._codec.board)
        self._latest: Reading = dict.fromkeys(FIELDS, math.nan) | {"overflow": 0}
        for quantity, si_per_count in _SCALES.items():
            if f"{quantity}_scale" in self._codec.board.field_names():
                scale = si_per_count / self._to[quantity].factor
                self._latest[f"{quantity}_scale"] = float(np.float32(scale))
        self._scales = {name: value for name, value in self._latest.items() if name.endswith("_scale") and value > 0}

    @property
    def streams(self) -> tuple[str, ...]:
        return self._codec.streams

    def frames(self, sensors: Sensors) -> list[tuple[float, bytes]]:
        """Each frame with the time at which it is due, in order."""
        samples = [sample for stream in self.streams for sample in self._readings(stream, getattr(sensors, stream))]
        frames = []
        for due_s, stream, reading in sorted(samples, key=lambda sample: sample[0]):
            self._latest |= reading
            frames += [(due_s, frame) for frame in self._codec.pack(stream, self._latest)]
        return frames

    def hear(self, data: bytes) -> None:
        """Take in what the host sent."""
        self._codec.hear(data)

    def may_send(self) -> bool:
        """Ask once for each frame when it is due: a board that only answers polls sends it only if one is waiting."""
        return self._codec.may_send()

    def _readings(self, stream: str, rows: np.ndarray) -> Iterator[tuple[float, str, Reading]]:
        if not len(rows):
            return
        quantities = {
            self._to[quantity]: np.column_stack([rows[column] for column in columns]).tolist()
            for quantity, columns in (_COLUMNS[stream] | {"time": ["t_s"]}).items()
            if quantity in self._to
        }
        due_s = rows["t_s"] if stream == "imu" else np.maximum(rows["t_s"], rows["arrival_s"])
        for number, row in enumerate(rows):
            reading: Reading = {}
            for conversion, values in quantities.items():
                reading |= conversion.to_counts(values[number], self._scales)
            if stream == "gnss":
                reading |= {name: float(row[name]) for name in RECEIVER_FIELDS}
                if math.isnan(reading["unix_s"]):
                    reading["unix_s"] = _DEFAULT_START_UNIX_S + row["t_s"]
            yield float(due_s[number]), stream, reading
