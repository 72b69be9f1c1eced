"""Comparing columns of attitudes, each a quaternion that turns body into north-east-down."""

import numpy as np


def ned_from_body(quaternions: np.ndarray) -> np.ndarray:
    """Rotation matrices (n, 3, 3). Their last rows are the downward direction in body axes."""
    w, x, y, z = quaternions.T
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
    return np.moveaxis(np.array(rows), -1, 0)


def down_body(quaternions: np.ndarray) -> np.ndarray:
    """Which way is down, in body axes: all of an attitude but its heading."""
    return ned_from_body(quaternions)[:, 2]


def heading_between_deg(ahead: np.ndarray, behind: np.ndarray) -> np.ndarray:
    """How far one attitude is turned about the vertical from another. Unlike yaw, it holds at any pitch."""
    turn = ned_from_body(ahead) @ ned_from_body(behind).transpose(0, 2, 1)
    return np.degrees(np.arctan2(turn[:, 1, 0] - turn[:, 0, 1], turn[:, 0, 0] + turn[:, 1, 1]))


def wrapped_deg(angle_deg: np.ndarray) -> np.ndarray:
    return (angle_deg + 180) % 360 - 180
