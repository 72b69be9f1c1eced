"""Faults that change whether and when a sensor's samples come."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from firmware_bridge.samples import join
from hil.faults.fault import Injection, SensorFault, Share


class _Delivery(SensorFault, frozen=True, kw_only=True):
    sensor: Literal["imu", "mag", "baro", "range", "gnss"]


class Dropout(_Delivery, frozen=True, kw_only=True, tag="dropout"):
    share: Share = 1.0  # of the samples that are lost

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        return thinned(rows, self.share, injection)


class Delay(_Delivery, frozen=True, kw_only=True, tag="delay"):
    """Samples come late, and are stamped as they come, so nothing tells their age."""

    delay_s: Annotated[float, Meta(gt=0, le=60)]

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        late = self.covers(rows["t_s"])
        injection.count(rows["t_s"][late])
        for time in {"t_s", "arrival_s"} & set(rows.dtype.names or ()):
            rows[time][late] += self.delay_s
        waiting = rows[late] if injection.memory is None else join([injection.memory, rows[late]])
        waiting = waiting[waiting["t_s"] < self.end_s]  # the rest are overtaken by fresh samples
        due = waiting["t_s"] <= truth["t_s"].max(initial=-np.inf)
        injection.memory = waiting[~due]
        rows = join([waiting[due], rows[~late]])
        return rows[np.argsort(rows["t_s"], kind="stable")]


def thinned(rows: np.ndarray, share: float, injection: Injection) -> np.ndarray:
    """Samples or frames, less a random share of those that the fault covers."""
    lost = injection.fault.covers(rows["t_s"])
    lost[lost] = injection.rng.random(np.count_nonzero(lost)) < share
    injection.count(rows["t_s"][lost])
    return rows[~lost]
