"""What really happened, in the columns of a solution table."""

import numpy as np

from firmware_bridge.samples import stream
from hil.records import floats, vectors

QUATERNION = ("qw", "qx", "qy", "qz")
VELOCITY = ("vn_m_s", "ve_m_s", "vd_m_s")
TRUTH_COLUMNS = (
    *("t_s", *QUATERNION, "roll_deg", "pitch_deg", "yaw_deg"),
    *("lat_deg", "lon_deg", "alt_m", "height_m", *VELOCITY),
)
TRUTH = np.dtype(
    floats(*TRUTH_COLUMNS, "clearance_m") + vectors("rate_body_rad_s", "force_body_m_s2", "position_ned_m")
)

AIRBORNE_M = 0.01  # of clearance, which is the height above the ground


def truth_rows(quaternion: np.ndarray, velocity_ned_m_s: np.ndarray, **columns: np.ndarray) -> np.ndarray:
    """`TRUTH` rows. The angles follow from the quaternion; any other column that is not given is unknown."""
    w, x, y, z = quaternion.T
    return stream(
        TRUTH,
        len(quaternion),
        roll_deg=np.degrees(np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))),
        pitch_deg=np.degrees(np.arcsin(np.clip(2 * (w * y - x * z), -1, 1))),
        yaw_deg=np.degrees(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))),
        **dict(zip(QUATERNION, quaternion.T, strict=True)),
        **dict(zip(VELOCITY, velocity_ned_m_s.T, strict=True)),
        **columns,
    )
