"""What the autopilot believed and did. It is shown and diagnosed, and never reaches the navigator."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.samples import Streams, empty_stream

MAX_OUTPUTS = 16

ATTITUDE = np.dtype(
    [
        ("t_s", "f8"),
        ("quaternion", "f8", 4),  # scalar first, body to north-east-down
        ("reset_count", "f8"),  # steps when the estimator jumps on purpose
    ]
)
POSITION = np.dtype(
    [
        ("t_s", "f8"),
        ("lat_deg", "f8"),
        ("lon_deg", "f8"),
        ("alt_m", "f8"),  # above mean sea level
        ("height_m", "f8"),  # above the autopilot's home or origin
        ("velocity_ned_m_s", "f8", 3),
        ("reset_count", "f8"),
    ]
)
OUTPUTS = np.dtype([("t_s", "f8"), ("pwm_us", "f4", MAX_OUTPUTS)])  # about 1000 to 2000; NaN for an unused channel
BATTERY = np.dtype([("t_s", "f8"), ("voltage_v", "f8"), ("current_a", "f8")])
AIRSPEED = np.dtype([("t_s", "f8"), ("airspeed_m_s", "f8")])
VIBRATION = np.dtype([("t_s", "f8"), ("level_m_s2", "f8"), ("clip_count", "f8")])  # worst axis; a running count


@dataclass(frozen=True)
class Onboard(Streams):
    """The autopilot's streams, each in order of `t_s` on the sensors' time line."""

    attitude: np.ndarray = empty_stream(ATTITUDE)
    position: np.ndarray = empty_stream(POSITION)
    demanded_attitude: np.ndarray = empty_stream(ATTITUDE)
    motors: np.ndarray = empty_stream(OUTPUTS)
    rc: np.ndarray = empty_stream(OUTPUTS)
    battery: np.ndarray = empty_stream(BATTERY)
    airspeed: np.ndarray = empty_stream(AIRSPEED)
    vibration: np.ndarray = empty_stream(VIBRATION)
