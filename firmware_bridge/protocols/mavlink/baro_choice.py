"""Which of two messages is the barometer.

SCALED_PRESSURE is the sensor's own reading. To the one in HIGHRES_IMU, PX4 adds an offset, which it may fit to GNSS. So
the first is preferred; and since the two are metres apart, the choice is made once, before either reaches a navigator.
"""

import math

import numpy as np

from firmware_bridge.samples import BARO, join

_WAIT_S = 1.2  # where PX4 sends SCALED_PRESSURE unasked, it does so once a second
_OUTAGE_S = 3.0  # a longer step, in which neither could have come, hardly counts towards that wait
_NO_ROWS = np.zeros(0, BARO)


class BaroChoice:
    def __init__(self) -> None:
        self._chosen: str | None = None
        self._held = _NO_ROWS

    def arrange(self, streams: dict[str, np.ndarray], patient: bool, end_s: float | None) -> None:
        """Make `baro` the chosen one of `baro` and `baro_highres`; the other keeps or gets a name of its own.

        Without `patient` the first heard is taken. `end_s` is the newest IMU sample's time, if no more will come.
        """
        scaled, highres = streams.pop("baro", _NO_ROWS), streams.pop("baro_highres", _NO_ROWS)
        if self._chosen is None:
            highres = self._choose(scaled, join([self._held, highres]), _WAIT_S if patient else 0.0, end_s)
        named = (
            {"baro": highres, "baro_scaled": scaled}
            if self._chosen == "highres"
            else {"baro": scaled, "baro_highres": highres}
        )
        streams |= {name: rows for name, rows in named.items() if len(rows)}

    def _choose(self, scaled: np.ndarray, highres: np.ndarray, wait_s: float, end_s: float | None) -> np.ndarray:
        """Returns the rows of HIGHRES_IMU that need wait no longer."""
        steps_s = np.diff(highres["t_s"], prepend=highres["t_s"][:1])
        overdue = highres["arrival_s"][np.cumsum(np.where(steps_s < _OUTAGE_S, steps_s, _OUTAGE_S / 100)) >= wait_s]
        decided_s = overdue[0] if len(overdue) else math.inf
        if len(scaled) and scaled["arrival_s"][0] < decided_s:
            self._chosen = "scaled"
        elif len(overdue) or end_s is not None:
            self._chosen = "highres"
            highres["arrival_s"] = np.maximum(highres["arrival_s"], overdue[0] if len(overdue) else end_s or 0.0)
        self._held = _NO_ROWS if self._chosen else highres
        return highres if self._chosen else _NO_ROWS
