"""The six ways in which a box can lie."""

from typing import Literal

import numpy as np

from groundstation.bench.stillness import angle_rad

Face = Literal["nose_down", "nose_up", "right_side_down", "left_side_down", "level", "upside_down"]

# Where gravity points in body axes. Opposite faces follow each other, in the order x, y, z.
DOWN: dict[Face, tuple[float, float, float]] = {
    "nose_down": (1, 0, 0),
    "nose_up": (-1, 0, 0),
    "right_side_down": (0, 1, 0),
    "left_side_down": (0, -1, 0),
    "level": (0, 0, 1),
    "upside_down": (0, 0, -1),
}
_NEAR_RAD = np.radians(25)  # room for a faulty sensor's offset, as well as for the operator's hand


def face_of(force: np.ndarray) -> Face | None:
    """The face on which a still board lies, if on any, by its accelerometer."""
    angles_rad = angle_rad(-force, np.array(list(DOWN.values())))
    return list(DOWN)[angles_rad.argmin()] if angles_rad.min() < _NEAR_RAD and force.any() else None


def spoken(face: Face) -> str:
    return face.replace("_", " ")
