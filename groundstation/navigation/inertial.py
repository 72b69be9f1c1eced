"""The IMU's way into the filter: each sample through the strapdown, and each step's sums into the covariance."""

import math

from firmware_bridge.compiled import inline_subkernel, subkernel
from firmware_bridge.samples import IMU
from groundstation.navigation import history, imu_health, kalman, states, strapdown, stuck
from groundstation.navigation.core import SPAN, mean_accel_ned, tilt_variance
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.records import FLAGS, FLOAT, INT, VECTOR, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import (
    Vector,
    accumulate,
    add,
    add_scaled,
    cross,
    dot,
    length,
    load,
    load_at,
    scale,
    store,
    subtract,
    times,
    unit_vector,
)

INERTIAL = layout(
    previous=IMU,  # the last sample that was used
    step=SPAN,
    accel_before_m_s2=VECTOR,  # the reading as the step began
    samples=INT,
    usual_dt_s=FLOAT,
    missed_s=FLOAT,  # in this step: time that was integrated or coasted without samples
    by_sample=imu_health.ROUGHNESS,
    by_step=imu_health.ROUGHNESS,
    clipping=imu_health.CLIPPING,
    repeats=(stuck.REPEATS, imu_health.CHANNELS),
    density=(FLOAT, imu_health.CHANNELS),  # of the noise, squared
    rate_power=FLOAT,  # recent mean squares: they say how much can happen in a gap
    accel_power=FLOAT,
    frozen=(FLAGS, 2),  # gyro, accelerometer
)

_IMPACT_M_S2 = 70.0  # over a whole step: its peaks were too sharp or too high to be caught
_ACCEL_DELAY_SIGMA_S = 0.002
_LONGEST_GAP_S = 600.0  # a longer one leaves things no less known
_WANDERING_SHARE = 0.7  # of the measured roughness: some of it is real motion, which the strapdown follows
# What the scale states leave, such as non-linearity and sensitivity to g: noise in proportion to the signal.
_RATE_NOISE_RTS, _ACCEL_NOISE_RTS, _G_SENSITIVITY = 1.5e-3, 2e-3, 3e-4  # the last in rad/sqrt(s) per m/s^2
# Vibration rectifies into a bias that comes and goes with it: a random walk in proportion to the noise.
_GYRO_RECTIFICATION_PER_S, _ACCEL_RECTIFICATION_PER_S = 0.01, 0.03


@subkernel
def start_sensor_errors(core: Record) -> None:
    """Give the IMU's errors their prior sigmas. Their estimates stand."""
    imu = core.tuning.imu
    for axis in range(3):
        kalman.forget(core.kalman, states.GYRO_BIAS + axis, imu.gyro_bias_rad_s)
        kalman.forget(core.kalman, states.ACCEL_BIAS + axis, imu.accel_bias_m_s2)
        kalman.forget(core.kalman, states.ACCEL_SCALE + axis, imu.accel_scale)
        for other in range(3):
            sigma = imu.gyro_scale if other == axis else imu.gyro_misalignment_rad
            kalman.forget(core.kalman, states.GYRO_SCALE + 3 * axis + other, sigma)
    kalman.forget(core.kalman, states.ACCEL_DELAY, _ACCEL_DELAY_SIGMA_S)


@inline_subkernel
def corrected_rate(core: Record, gyro_rad_s: Vector) -> Vector:
    x = core.kalman.estimate
    errors = (load_at(x, states.GYRO_SCALE), load_at(x, states.GYRO_SCALE + 3), load_at(x, states.GYRO_SCALE + 6))
    rate = subtract(gyro_rad_s, load_at(x, states.GYRO_BIAS))
    return subtract(rate, times(errors, rate))


@inline_subkernel
def corrected_force(core: Record, accel_m_s2: Vector) -> Vector:
    x = core.kalman.estimate
    gain = load_at(x, states.ACCEL_SCALE)
    scaled = accel_m_s2[0] * gain[0], accel_m_s2[1] * gain[1], accel_m_s2[2] * gain[2]
    return subtract(subtract(accel_m_s2, scaled), load_at(x, states.ACCEL_BIAS))


@inline_subkernel
def integrate(core: Record, inertial: Record, gyro: Vector, accel: Vector, dt_s: float) -> None:
    """Carry the strapdown from the previous sample to this one."""
    gyro_change = subtract(gyro, load(inertial.previous.gyro_rad_s))
    accel_change = subtract(accel, load(inertial.previous.accel_m_s2))
    # An integrating IMU gives the middle of the step, and a sampling one its end.
    to_end = 0.5 if core.tuning.imu.integrated else 0.0
    gyro_end = add_scaled(gyro, gyro_change, to_end)
    accel_end = add_scaled(accel, accel_change, to_end + core.kalman.estimate[states.ACCEL_DELAY] / dt_s)
    gyro_start, accel_start = subtract(gyro_end, gyro_change), subtract(accel_end, accel_change)

    rate_end = corrected_rate(core, gyro_end)
    force_start, force_end = corrected_force(core, accel_start), corrected_force(core, accel_end)
    push = strapdown.advance(core.ins, corrected_rate(core, gyro_start), rate_end, force_start, force_end, dt_s)
    store(core.rate_rad_s, rate_end)

    step = inertial.step
    if step.seen_s == 0.0:
        store(inertial.accel_before_m_s2, load(inertial.previous.accel_m_s2))
    step.dt_s += dt_s
    step.seen_s += dt_s
    accumulate(step.gyro_rad, add(gyro_start, gyro_end), 0.5 * dt_s)
    accumulate(step.accel_m_s, add(accel_start, accel_end), 0.5 * dt_s)
    accumulate(step.push_ned_m_s, push, 1.0)
    for i in range(3):
        for j in range(3):
            step.ned_from_body_s[i, j] += core.ins.ned_from_body[i, j] * dt_s
    imu_health.add_reading(inertial.by_sample, gyro, accel)


@subkernel
def coast(core: Record, inertial: Record, dt_s: float) -> None:
    """Cross a gap on the last attitude and velocity. Nothing is integrated; `predict` grows the sigmas to match."""
    strapdown.move(core.ins, scale(load(core.ins.velocity_ned_m_s), min(dt_s, _LONGEST_GAP_S)))
    store(core.rate_rad_s, (0.0, 0.0, 0.0))
    if core.slow:  # these are all the samples there are to judge the liveliness by
        level_m_s = math.hypot(core.ins.velocity_ned_m_s[0], core.ins.velocity_ned_m_s[1])
        turning_m_s2 = level_m_s * length(load(inertial.previous.gyro_rad_s))
        inertial.accel_power = follow(inertial.accel_power, turning_m_s2**2 + 0.2 * level_m_s, dt_s, 2.0)
    inertial.step.dt_s += min(dt_s, _LONGEST_GAP_S)
    inertial.by_sample.run = inertial.by_step.run = 0


@subkernel
def gap_sigmas(inertial: Record) -> tuple[float, float]:
    """How far attitude (rad) and velocity (m/s) may have strayed in the time that this step missed."""
    missed_s = inertial.missed_s
    unseen = missed_s * min(1.0, missed_s / 0.5)  # over a short gap, the line between its ends is nearly right
    turn_rad = (0.05 + math.sqrt(inertial.rate_power / 3.0)) * unseen
    return min(turn_rad, 1.0), min((1.0 + math.sqrt(inertial.accel_power)) * unseen, 30.0)


@subkernel
def measure_noise(core: Record, inertial: Record) -> None:
    """Estimate the density of the noise that does not average out.

    Vibration that the IMU resolves is rough from sample to sample but cancels over a step. Quick manoeuvres are rough
    from step to step but smooth between samples. Only what is rough on both scales makes the strapdown wander.
    """
    step, imu = inertial.step, core.tuning.imu
    if step.seen_s < step.dt_s:
        return
    gyro, accel = scale(load(step.gyro_rad), 1.0 / step.dt_s), scale(load(step.accel_m_s), 1.0 / step.dt_s)
    imu_health.add_reading(inertial.by_step, gyro, accel)
    imu_health.settle(inertial.by_sample, step.dt_s, 0.2)
    imu_health.settle(inertial.by_step, step.dt_s, 0.2)
    for channel in range(imu_health.CHANNELS):
        rough = inertial.by_sample.variance[channel] * inertial.usual_dt_s
        if step.dt_s > 1.5 * inertial.usual_dt_s:
            rough = min(rough, inertial.by_step.variance[channel] * step.dt_s)
        floor = imu.gyro_noise_rad_s_rthz if channel < 3 else imu.accel_noise_m_s2_rthz
        inertial.density[channel] = floor * floor + _WANDERING_SHARE * rough
    rate, accel_ned = corrected_rate(core, gyro), mean_accel_ned(core, step)
    inertial.rate_power = follow(inertial.rate_power, dot(rate, rate), step.dt_s, 2.0)
    inertial.accel_power = follow(inertial.accel_power, dot(accel_ned, accel_ned) / 3.0, step.dt_s, 2.0)


@subkernel
def is_blind(core: Record, inertial: Record, sensor: int) -> bool:
    """Whether the gyro (0) or the accelerometer (1) is missing part of the motion."""
    clipping = inertial.clipping
    if sensor == 1 and length(load(inertial.step.accel_m_s)) > _IMPACT_M_S2 * inertial.step.dt_s:
        return True
    return inertial.frozen[sensor] > 0 or (
        clipping.reported[sensor] > 0 and core.t_s - clipping.clipped_s[sensor] < 0.1
    )


@subkernel
def predict(core: Record, inertial: Record) -> None:
    """Step the covariance on the step's sums. The caller has begun the step, and said how its own states move."""
    fill_transition(core, inertial)
    _fill_noise(core, inertial)
    kalman.predict(core.kalman)
    history.append(core.history, mean_accel_ned(core, inertial.step), inertial.step.dt_s)
    core.yaw_turned_rad = 0.0


@subkernel
def fill_transition(core: Record, inertial: Record) -> None:
    step, phi = inertial.step, core.kalman.transition
    for axis in range(2):
        phi[states.POSITION + axis, states.VELOCITY + axis] = step.dt_s
    if step.seen_s == 0.0:
        return
    rate = subtract(scale(load(step.gyro_rad), 1.0 / step.seen_s), load_at(core.kalman.estimate, states.GYRO_BIAS))
    force = scale(load(step.accel_m_s), 1.0 / step.seen_s)
    jerk = scale(subtract(load(inertial.previous.accel_m_s2), load(inertial.accel_before_m_s2)), 1.0 / step.seen_s)
    # At rest the level part is only noise, which would make yaw seem observable.
    push = (0.0, 0.0, step.push_ned_m_s[2]) if core.at_rest else load(step.push_ned_m_s)
    # While heading is unknown, yaw's error is too large to be linear: `_fill_noise` allows for it instead. Without
    # GNSS, velocity counts in the strapdown's own axes, and says nothing of yaw.
    angles = 3 if core.heading_known and core.located else 2
    for i in range(3):
        turned = cross(push, unit_vector(i))
        for j in range(3):
            c_dt = step.ned_from_body_s[i, j]
            phi[states.ATTITUDE + i, states.GYRO_BIAS + j] = -c_dt
            for k in range(3):
                phi[states.ATTITUDE + i, states.GYRO_SCALE + 3 * j + k] = -c_dt * rate[k]
            phi[states.VELOCITY + i, states.ATTITUDE + j] = turned[j] if j < angles else 0.0
            phi[states.VELOCITY + i, states.ACCEL_BIAS + j] = -c_dt
            phi[states.VELOCITY + i, states.ACCEL_SCALE + j] = -c_dt * force[j]
            phi[states.VELOCITY + i, states.ACCEL_DELAY] += c_dt * jerk[j]

    # A tilt error belongs to the body. When a correction turns the heading, it must turn too, or the filter would take
    # the correction for a real turn and believe that it had seen the accelerometer's bias from two sides.
    cosine, sine = math.cos(core.yaw_turned_rad), math.sin(core.yaw_turned_rad)
    for row in range(states.POSITION):
        north, east = phi[row, states.ATTITUDE], phi[row, states.ATTITUDE + 1]
        phi[row, states.ATTITUDE] = north * cosine + east * sine
        phi[row, states.ATTITUDE + 1] = east * cosine - north * sine


@subkernel
def _fill_noise(core: Record, inertial: Record) -> None:
    step, imu, q, noise = inertial.step, core.tuning.imu, core.kalman.driven_noise, core.kalman.noise
    c = core.ins.ned_from_body
    for i in range(3):
        for j in range(3):
            for k in range(3):
                share = c[i, k] * c[j, k] * step.seen_s * core.noise_factor
                q[states.ATTITUDE + i, states.ATTITUDE + j] += share * inertial.density[k]
                q[states.VELOCITY + i, states.VELOCITY + j] += share * inertial.density[3 + k]

    rate, accel = load(core.rate_rad_s), mean_accel_ned(core, step)
    turning = _RATE_NOISE_RTS**2 * dot(rate, rate) + _G_SENSITIVITY**2 * dot(accel, accel)
    turning += imu_health.BLIND_RAD_S_RTHZ**2 * is_blind(core, inertial, 0)
    pushing = _ACCEL_NOISE_RTS**2 * dot(accel, accel) + imu_health.BLIND_M_S2_RTHZ**2 * is_blind(core, inertial, 1)
    gap_rad, gap_m_s = gap_sigmas(inertial)
    for axis in range(3):
        noise[states.ATTITUDE + axis] = turning * step.seen_s + gap_rad**2
        noise[states.VELOCITY + axis] = pushing * step.seen_s + gap_m_s**2
        gyro_walk = imu.gyro_bias_walk_rad_s_rts**2 + _GYRO_RECTIFICATION_PER_S**2 * inertial.density[axis]
        accel_walk = imu.accel_bias_walk_m_s2_rts**2 + _ACCEL_RECTIFICATION_PER_S**2 * inertial.density[3 + axis]
        noise[states.GYRO_BIAS + axis] = gyro_walk * step.dt_s
        noise[states.ACCEL_BIAS + axis] = accel_walk * step.dt_s
    for axis in range(2):
        q[states.POSITION + axis, states.POSITION + axis] = (gap_m_s * min(inertial.missed_s, step.dt_s) / 2.0) ** 2
        if core.located and not core.at_rest:
            noise[states.VELOCITY + axis] += _nonlinear_density(core, accel) * step.seen_s


@subkernel
def _nonlinear_density(core: Record, accel: Vector) -> float:
    """What the linear model misses while the attitude is poorly known, as noise that lasts for about a second.

    Without it the filter would grow sure of itself long before it was right.
    """
    level_power = accel[0] ** 2 + accel[1] ** 2
    if not core.heading_known:  # pushed the wrong way altogether
        return 4.0 * max(level_power, core.manoeuvre_m2_s4)
    tilt, yaw = tilt_variance(core), core.kalman.covariance[states.YAW, states.YAW]
    return STANDARD_GRAVITY_M_S2**2 * tilt * (tilt + yaw) + 0.25 * level_power * yaw * yaw
