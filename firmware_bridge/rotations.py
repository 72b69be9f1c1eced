"""The rotations that it takes to bring an autopilot's data into our conventions."""

import numpy as np


def quaternions_from_euler(roll_rad: np.ndarray, pitch_rad: np.ndarray, yaw_rad: np.ndarray) -> np.ndarray:
    """Rows of (w, x, y, z) that turn body into north-east-down, from yaw, then pitch, then roll."""
    halves = np.array([roll_rad, pitch_rad, yaw_rad], float) / 2
    (cos_roll, cos_pitch, cos_yaw), (sin_roll, sin_pitch, sin_yaw) = np.cos(halves), np.sin(halves)
    return np.stack(
        [
            cos_roll * cos_pitch * cos_yaw + sin_roll * sin_pitch * sin_yaw,
            sin_roll * cos_pitch * cos_yaw - cos_roll * sin_pitch * sin_yaw,
            cos_roll * sin_pitch * cos_yaw + sin_roll * cos_pitch * sin_yaw,
            cos_roll * cos_pitch * sin_yaw - sin_roll * sin_pitch * cos_yaw,
        ],
        axis=-1,
    )


def rotate(quaternion: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Rows of `vectors`, each turned by one unit quaternion."""
    twice_cross = 2 * np.cross(quaternion[1:], vectors)
    return vectors + quaternion[0] * twice_cross + np.cross(quaternion[1:], twice_cross)
