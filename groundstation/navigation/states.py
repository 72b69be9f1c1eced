"""Where each state of the navigation filter stands.

The first eight are errors of the strapdown, which are fed back and zeroed after every measurement. The true attitude
is the strapdown's turned by ATTITUDE about the navigation axes. The rest are whole values. Height is not here: it
belongs to the vertical channel.
"""

from groundstation.navigation.kalman import kalman_layout

_taken = 0


def _next(size: int) -> int:
    global _taken
    _taken += size
    return _taken - size


ATTITUDE = _next(3)  # rad
YAW = ATTITUDE + 2
VELOCITY = _next(3)  # m/s
POSITION = _next(2)  # m north and east
DRIVEN = _taken

GYRO_BIAS = _next(3)  # rad/s
GYRO_SCALE = _next(9)  # a matrix by rows: scale errors on the diagonal, misalignments off it
ACCEL_BIAS = _next(3)  # m/s^2
ACCEL_SCALE = _next(3)
ACCEL_DELAY = _next(1)  # s behind the gyro: their filters differ, and in a fast swing a millisecond tilts the horizon

GNSS_ERROR = _next(2)  # m: the slow part of the receiver's error
GNSS_VELOCITY_ERROR = _next(2)  # m/s
GNSS_POSITION_DELAY = _next(1)  # s
GNSS_VELOCITY_DELAY = _next(1)

HARD_IRON = _next(3)  # uT, in body axes
FIELD_LEVEL = _next(1)  # uT: the Earth's field towards magnetic north
FIELD_DOWN = _next(1)
DEVIATION = _next(1)  # rad
MAG_DELAY = _next(1)  # s

WIND = _next(2)  # m/s north and east
ROTOR_DRAG = _next(2)  # 1/s along body x and y
BODY_DRAG = _next(1)  # 1/m
THRUST_TILT = _next(2)  # rad: how far the rotors' axis leans from the IMU's
DRAG_END = _taken

TRAVEL_ANGLE = _next(2)  # rad: a wheeled vehicle's direction of travel, to the right of body x and below it
AXLE = _next(1)  # m: how far the IMU is ahead of the unsteered axle
WHEELS_END = _taken

COUNT = _taken
KALMAN = kalman_layout(COUNT, DRIVEN)
