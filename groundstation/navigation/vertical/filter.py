"""One vertical filter. The baro-inertial, GNSS-inertial and combined filters differ only in what they are fed.

The first nine states are those of Kostyukov and Merkuliev's combined filter. They are kept as whole values, which for
a linear system is the same as estimating errors and feeding them back. Real sensors need four more. A state whose
sigma is zero is switched off and costs almost nothing: with only the first three this is their filter 1 or 2.

Each `observe_` function fills in the Jacobian and returns the innovation, for `update` to take. `age_s` is how long
ago the reading was valid.
"""

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman
from groundstation.navigation.records import FLOAT, Record, layout

(
    HEIGHT,
    CLIMB,
    ACCEL_BIAS,
    GRAVITY_ERROR,
    GNSS_HEIGHT_ERROR,
    GNSS_CLIMB_ERROR,
    BARO_ERROR,
    RANGE_SCALE,
    MAP_ERROR,
    BARO_OFFSET,  # pressure altitude at zero height
    BARO_SCALE,  # air colder or warmer than standard
    DATUM,  # height above mean sea level at zero height
    GROUND,  # what a range finder reads at zero height, over flat ground
) = range(13)

FILTER = kalman.kalman_layout(states=13, driven=3)

MARKOV = layout(sigma=FLOAT, correlation_s=FLOAT)
MODEL = layout(
    accel_noise_m2_s3=FLOAT,
    bias_walk_m2_s5=FLOAT,
    baro_drift_m2_s=FLOAT,
    gravity_error=MARKOV,
    gnss_height_error=MARKOV,
    gnss_climb_error=MARKOV,
    baro_error=MARKOV,
    map_error=MARKOV,
)


@subkernel
def start(
    vertical: Record, model: Record, height_m: float, climb_m_s: float, sigmas: tuple[float, float, float]
) -> None:
    """`sigmas` are those of height, climb rate and bias. `kalman.forget` switches on the constant states."""
    for state in range(len(vertical.estimate)):
        vertical.estimate[state] = 0.0
        kalman.forget(vertical, state, sigmas[state] if state <= ACCEL_BIAS else 0.0)
    vertical.estimate[HEIGHT], vertical.estimate[CLIMB] = height_m, climb_m_s
    kalman.forget(vertical, GRAVITY_ERROR, model.gravity_error.sigma)
    kalman.forget(vertical, GNSS_HEIGHT_ERROR, model.gnss_height_error.sigma)
    kalman.forget(vertical, GNSS_CLIMB_ERROR, model.gnss_climb_error.sigma)
    kalman.forget(vertical, BARO_ERROR, model.baro_error.sigma)
    kalman.forget(vertical, MAP_ERROR, model.map_error.sigma)


@subkernel
def integrate(vertical: Record, accel_up_m_s2: float, dt_s: float) -> None:
    """Carry height and climb rate over one inertial step."""
    x = vertical.estimate
    accel_m_s2 = accel_up_m_s2 - x[ACCEL_BIAS] - x[GRAVITY_ERROR]
    x[HEIGHT] += (x[CLIMB] + 0.5 * accel_m_s2 * dt_s) * dt_s
    x[CLIMB] += accel_m_s2 * dt_s


@subkernel
def predict(vertical: Record, model: Record, dt_s: float) -> None:
    """Step the covariance over the time that `integrate` has covered since the last call."""
    kalman.begin_step(vertical)
    vertical.transition[HEIGHT, CLIMB] = dt_s
    vertical.transition[HEIGHT, ACCEL_BIAS] = vertical.transition[HEIGHT, GRAVITY_ERROR] = -0.5 * dt_s**2
    vertical.transition[CLIMB, ACCEL_BIAS] = vertical.transition[CLIMB, GRAVITY_ERROR] = -dt_s

    # Van Loan's integral, which has a closed form for a chain of integrators.
    q, white, walk = vertical.driven_noise, model.accel_noise_m2_s3, model.bias_walk_m2_s5
    q[HEIGHT, HEIGHT] = white * dt_s**3 / 3.0 + walk * dt_s**5 / 20.0
    q[HEIGHT, CLIMB] = q[CLIMB, HEIGHT] = white * dt_s**2 / 2.0 + walk * dt_s**4 / 8.0
    q[HEIGHT, ACCEL_BIAS] = q[ACCEL_BIAS, HEIGHT] = -walk * dt_s**3 / 6.0
    q[CLIMB, CLIMB] = white * dt_s + walk * dt_s**3 / 3.0
    q[CLIMB, ACCEL_BIAS] = q[ACCEL_BIAS, CLIMB] = -walk * dt_s**2 / 2.0
    q[ACCEL_BIAS, ACCEL_BIAS] = walk * dt_s

    _wander(vertical, GRAVITY_ERROR, model.gravity_error, dt_s)
    _wander(vertical, GNSS_HEIGHT_ERROR, model.gnss_height_error, dt_s)
    _wander(vertical, GNSS_CLIMB_ERROR, model.gnss_climb_error, dt_s)
    _wander(vertical, BARO_ERROR, model.baro_error, dt_s)
    _wander(vertical, MAP_ERROR, model.map_error, dt_s)
    vertical.noise[BARO_OFFSET] = model.baro_drift_m2_s * dt_s
    kalman.predict(vertical)


@subkernel
def _wander(vertical: Record, state: int, markov: Record, dt_s: float) -> None:
    if markov.sigma > 0.0:
        kalman.set_markov(vertical, state, markov.sigma, markov.correlation_s, dt_s)


@subkernel
def _earlier_height_m(vertical: Record, age_s: float) -> float:
    kalman.begin_measurement(vertical)
    jacobian = vertical.jacobian
    jacobian[HEIGHT], jacobian[CLIMB] = 1.0, -age_s
    return vertical.estimate[HEIGHT] - vertical.estimate[CLIMB] * age_s


@subkernel
def observe_barometer(vertical: Record, pressure_altitude_m: float, age_s: float) -> float:
    x, jacobian = vertical.estimate, vertical.jacobian
    height_m = _earlier_height_m(vertical, age_s)
    jacobian[HEIGHT] *= 1.0 + x[BARO_SCALE]
    jacobian[CLIMB] *= 1.0 + x[BARO_SCALE]
    jacobian[BARO_ERROR], jacobian[BARO_OFFSET], jacobian[BARO_SCALE] = 1.0, 1.0, height_m
    return pressure_altitude_m - (height_m * (1.0 + x[BARO_SCALE]) + x[BARO_OFFSET] + x[BARO_ERROR])


@subkernel
def observe_gnss_height(vertical: Record, alt_m: float, age_s: float) -> float:
    height_m = _earlier_height_m(vertical, age_s)
    vertical.jacobian[DATUM] = vertical.jacobian[GNSS_HEIGHT_ERROR] = 1.0
    return alt_m - (height_m + vertical.estimate[DATUM] + vertical.estimate[GNSS_HEIGHT_ERROR])


@subkernel
def observe_gnss_climb(vertical: Record, climb_m_s: float) -> float:
    kalman.begin_measurement(vertical)
    jacobian = vertical.jacobian
    jacobian[CLIMB] = jacobian[GNSS_CLIMB_ERROR] = 1.0
    return climb_m_s - (vertical.estimate[CLIMB] + vertical.estimate[GNSS_CLIMB_ERROR])


@subkernel
def observe_range(vertical: Record, clearance_m: float, map_alt_m: float, age_s: float) -> float:
    """A height above the ground, whose altitude a map gives; with no map (NaN) it is flat, at a level to learn."""
    x, jacobian = vertical.estimate, vertical.jacobian
    height_m = _earlier_height_m(vertical, age_s)
    mapped = map_alt_m == map_alt_m
    level = DATUM if mapped else GROUND
    jacobian[level], jacobian[RANGE_SCALE], jacobian[MAP_ERROR] = 1.0, clearance_m, 1.0
    measured_m = clearance_m + map_alt_m if mapped else clearance_m
    return measured_m - (height_m + x[level] + clearance_m * x[RANGE_SCALE] + x[MAP_ERROR])


@subkernel
def update(vertical: Record, innovation: float, noise_variance: float) -> None:
    kalman.correct(vertical, innovation, kalman.predicted_variance(vertical) + noise_variance)
