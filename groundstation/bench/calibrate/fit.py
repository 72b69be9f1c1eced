"""What every calibration gives, and how it declines."""

from dataclasses import dataclass, field

import msgspec
import numpy as np

from firmware_bridge.calibration import Correction


class PoorCoverage(Exception):
    """The recording cannot support this calibration. The message says what is missing."""


@dataclass(frozen=True)
class Fit:
    correction: Correction
    method: str
    residual: float  # RMS, after the correction
    residual_before: float
    unit: str
    caveats: list[str] = field(default_factory=list)


def correction(offset: np.ndarray, matrix: np.ndarray) -> Correction:
    try:
        return msgspec.convert({"offset": offset.tolist(), "matrix": matrix.tolist()}, Correction)
    except msgspec.ValidationError as error:
        raise PoorCoverage("the readings are impossible: check the units, and the board with `bench run`") from error


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
