"""The attitude papers' test motion: three sine generators give the true angles, and the rates follow from them."""

from typing import Annotated

import numpy as np
from msgspec import Meta

# Of roll, pitch and yaw. The papers omit them; these give the peak rates of their table.
_AMPLITUDES_RAD = np.array([0.05, 0.08, -0.7])
_FREQUENCIES_RAD_S = np.array([2.0, 3.0, 1.0])

Amplitude = Annotated[float, Meta(ge=0, le=19)]  # pitch stays short of the vertical


def sine_motion(amplitude: float, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roll, pitch and yaw, and the body's rates against the navigation axes: a row of each for each time."""
    phases = np.outer(t_s, _FREQUENCIES_RAD_S)
    angles_rad = amplitude * _AMPLITUDES_RAD * np.sin(phases)
    roll, pitch, _ = angles_rad.T
    roll_rate, pitch_rate, yaw_rate = (amplitude * _AMPLITUDES_RAD * _FREQUENCIES_RAD_S * np.cos(phases)).T
    rates_rad_s = [
        roll_rate - yaw_rate * np.sin(pitch),
        pitch_rate * np.cos(roll) + yaw_rate * np.cos(pitch) * np.sin(roll),
        yaw_rate * np.cos(pitch) * np.cos(roll) - pitch_rate * np.sin(roll),
    ]
    return angles_rad, np.column_stack(rates_rad_s)
