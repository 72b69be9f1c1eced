"""True motion: what a vehicle hands to the sensor models, and what a solution is scored against."""

import numpy as np

# One row an instant, at even steps. Rate and specific force are those of the frame that the vehicle moves in.
MOTION = np.dtype(
    [
        ("t_s", "f8"),
        ("position_ned_m", "f8", 3),  # from the scenario's origin
        ("velocity_ned_m_s", "f8", 3),
        ("quaternion", "f8", 4),  # scalar first, body to north-east-down
        ("rate_body_rad_s", "f8", 3),
        ("force_body_m_s2", "f8", 3),  # specific force, vibration included
        ("air_velocity_body_m_s", "f8", 3),  # of the vehicle through the air
    ],
    align=True,
)
