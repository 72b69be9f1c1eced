"""The error-state filter around the strapdown: what every aiding source is handed, and how it takes a measurement."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states, strapdown
from groundstation.navigation.attitude import integrator
from groundstation.navigation.events import Source
from groundstation.navigation.history import HISTORY
from groundstation.navigation.journal import JOURNAL, note_innovation
from groundstation.navigation.records import FLAG, FLOAT, INT, MATRIX, VECTOR, Record, layout
from groundstation.navigation.tuning import TUNING
from groundstation.navigation.vectors import Vector, accumulate, add_scaled, length, load, load_at, scale, store_at

# Sums of the IMU over a span: one filter step, or one epoch of the slower sources.
SPAN = layout(
    dt_s=FLOAT,
    seen_s=FLOAT,  # the part that the IMU covered
    gyro_rad=VECTOR,  # as read
    accel_m_s=VECTOR,  # as read
    push_ned_m_s=VECTOR,  # corrected specific force
    ned_from_body_s=MATRIX,
)

CORE = layout(
    kalman=states.KALMAN,
    ins=strapdown.STRAPDOWN,
    history=HISTORY,
    journal=JOURNAL,
    tuning=TUNING,
    t_s=FLOAT,
    rate_rad_s=VECTOR,  # corrected, at the last sample
    turned_ned_rad=VECTOR,  # the sum of all corrections to the attitude
    yaw_turned_rad=FLOAT,  # the corrections to yaw in this step
    attitude_resets=INT,
    fix_s=FLOAT,  # when GNSS last aided the filter
    doubted_s=FLOAT,  # when the IMU last missed something: a gap, clipping, a frozen axis
    resumed_s=FLOAT,  # the end of its last long gap; the other sensors' silence in one is the logger's, not theirs
    noise_factor=FLOAT,  # how much noisier the strapdown has proved against GNSS than its readings suggest
    manoeuvre_m2_s4=FLOAT,  # the square of the level acceleration, by GNSS
    declination_rad=FLOAT,
    heading_known=FLAG,  # otherwise yaw counts from the start
    heading_confirmed=FLAG,  # by motion against GNSS, which outranks the compass
    placed=FLAG,  # latitude is known well enough for gravity and Earth rate
    located=FLAG,  # position and velocity are known
    lost=FLAG,  # the filter has diverged, and is to start again
    at_rest=FLAG,
    slow=FLAG,  # the IMU comes too seldom to integrate
)

SOFT_GATE = 3.0


@subkernel
def surprise(core: Record, innovation: float, noise_variance: float) -> float:
    """The innovation of the measurement in hand, in standard deviations."""
    return innovation / math.sqrt(kalman.predicted_variance(core.kalman) + noise_variance)


@subkernel
def fuse(core: Record, source: Source, axis: int, innovation: float, noise_variance: float) -> float:
    """Take the measurement in hand, and return its innovation in standard deviations.

    Beyond the soft gate a measurement pulls no harder than one at the gate (Huber's weight). So an outlier does little
    harm, and a sound sensor is never locked out.
    """
    variance = kalman.predicted_variance(core.kalman) + noise_variance
    sigmas = innovation / math.sqrt(variance)
    note_innovation(core.journal, source, axis, innovation, math.sqrt(variance), True)
    kalman.correct(core.kalman, innovation, variance * max(1.0, abs(sigmas) / SOFT_GATE))
    feed_back(core)
    return sigmas


@subkernel
def learn(
    core: Record, source: Source, axis: int, innovation: float, noise_variance: float, own: tuple[int, int]
) -> None:
    """Let a model that is still on trial learn its `own` range of states, and touch no others."""
    variance = kalman.predicted_variance(core.kalman) + noise_variance
    note_innovation(core.journal, source, axis, innovation, math.sqrt(variance), False)
    kalman.correct_only(core.kalman, innovation, variance, own[0], own[1])


@subkernel
def refuse(core: Record, source: Source, axis: int, innovation: float, noise_variance: float) -> None:
    """Record the measurement in hand as left out."""
    sigma = math.sqrt(kalman.predicted_variance(core.kalman) + noise_variance)
    note_innovation(core.journal, source, axis, innovation, sigma, False)


@subkernel
def feed_back(core: Record) -> None:
    """Move the estimated errors into the strapdown."""
    x, ins = core.kalman.estimate, core.ins
    integrator.turn(ins.attitude, load_at(x, states.ATTITUDE))
    strapdown.refresh_attitude(ins)
    accumulate(core.turned_ned_rad, load_at(x, states.ATTITUDE), 1.0)
    core.yaw_turned_rad += x[states.YAW]
    accumulate(ins.velocity_ned_m_s, load_at(x, states.VELOCITY), 1.0)
    strapdown.move(ins, (x[states.POSITION], x[states.POSITION + 1], 0.0))
    for state in range(states.DRIVEN):
        x[state] = 0.0


@subkernel
def restart(core: Record, first: int, count: int, value: float, sigma: float) -> None:
    """Start `count` states afresh."""
    for state in range(first, first + count):
        core.kalman.estimate[state] = value
        kalman.forget(core.kalman, state, sigma)


@subkernel
def tilt_variance(core: Record) -> float:
    p = core.kalman.covariance
    return p[states.ATTITUDE, states.ATTITUDE] + p[states.ATTITUDE + 1, states.ATTITUDE + 1]


@subkernel
def velocity_sigma_m_s(core: Record) -> float:
    """Horizontal."""
    p = core.kalman.covariance
    return math.sqrt(p[states.VELOCITY, states.VELOCITY] + p[states.VELOCITY + 1, states.VELOCITY + 1])


@subkernel
def speed_m_s(core: Record) -> float:
    """Over the ground."""
    return math.hypot(core.ins.velocity_ned_m_s[0], core.ins.velocity_ned_m_s[1])


@subkernel
def has_fresh_fix(core: Record) -> bool:
    return core.located and core.t_s - core.fix_s < 1.5


@subkernel
def set_heading(core: Record, turn_rad: float, sigma_rad: float) -> None:
    """Turn the attitude about the vertical by any angle, and start yaw afresh."""
    store_at(core.kalman.estimate, states.ATTITUDE, (0.0, 0.0, turn_rad))
    feed_back(core)
    if not core.located:  # velocity then counts in the strapdown's own axes
        velocity, cosine, sine = core.ins.velocity_ned_m_s, math.cos(turn_rad), math.sin(turn_rad)
        velocity[0], velocity[1] = velocity[0] * cosine - velocity[1] * sine, velocity[0] * sine + velocity[1] * cosine
    if abs(turn_rad) > 0.2:  # and its error was tied to tilt through the old axes
        restart(core, states.VELOCITY, 2, 0.0, 2.0 * velocity_sigma_m_s(core))
    for axis in range(2):  # it is the antenna's place that was known
        kalman.loosen(core.kalman, states.POSITION + axis, 2.0 * length(load(core.tuning.gnss.antenna_m)))
    restart(core, states.YAW, 1, 0.0, sigma_rad)
    core.heading_known = True
    core.attitude_resets += 1


@subkernel
def mean_accel_ned(core: Record, span: Record) -> Vector:
    gained = add_scaled(load(span.push_ned_m_s), load(core.ins.free_fall_ned_m_s2), span.seen_s)
    return scale(gained, 1.0 / span.dt_s)


@subkernel
def clear_span(span: Record) -> None:
    span.dt_s = span.seen_s = 0.0
    for i in range(3):
        span.gyro_rad[i] = span.accel_m_s[i] = span.push_ned_m_s[i] = 0.0
        for j in range(3):
            span.ned_from_body_s[i, j] = 0.0


@subkernel
def extend_span(span: Record, part: Record) -> None:
    span.dt_s += part.dt_s
    span.seen_s += part.seen_s
    for i in range(3):
        span.gyro_rad[i] += part.gyro_rad[i]
        span.accel_m_s[i] += part.accel_m_s[i]
        span.push_ned_m_s[i] += part.push_ned_m_s[i]
        for j in range(3):
            span.ned_from_body_s[i, j] += part.ned_from_body_s[i, j]
