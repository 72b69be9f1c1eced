"""The three vertical filters on real sensors: their common model, and the height that is given out.

Height counts from the start, and each source has a level of its own to learn: the barometer's offset, the datum of
GNSS, the ground. A source that appears, or steps, therefore moves its level and not the height.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states
from groundstation.navigation.core import SOFT_GATE, mean_accel_ned
from groundstation.navigation.events import Source
from groundstation.navigation.imu_health import BLIND_M_S2_RTHZ
from groundstation.navigation.journal import note_innovation
from groundstation.navigation.records import FLAG, FLAGS, FLOAT, VECTOR, Record, layout
from groundstation.navigation.running import clamp
from groundstation.navigation.vectors import dot, load, load_at, load_matrix, store, subtract
from groundstation.navigation.vertical import filter as vertical

BARO_INERTIAL, GNSS_INERTIAL, COMBINED = range(3)

CHANNEL = layout(
    filters=(vertical.FILTER, 3),
    running=(FLAGS, 3),  # it has had a source
    model=vertical.MODEL,
    accel_bias_m_s2=VECTOR,  # the main filter's, at the last step
    withheld_m=FLOAT,  # corrections that the output has yet to follow
    aided_s=FLOAT,  # when any source last aided it
    has_offset=FLAG,
    has_datum=FLAG,
)

UNKNOWN_M = 1000.0
PRESSURE_ALTITUDE_SIGMA_M = 100.0  # what the weather does to pressure at sea level
_LEAST_NOISE_M_S2_RTHZ, _LEAST_WALK_M_S2_RTS = 0.02, 0.005
_FASTEST_CLIMB_M_S = 10.0


@subkernel
def wake(channel: Record, core: Record, which: int) -> None:
    """Start a filter at its first source: at zero, or where the combined filter stands if that one is running."""
    if channel.running[which]:
        return
    combined, joins = channel.filters[COMBINED], channel.running[COMBINED]
    height_m = combined.estimate[vertical.HEIGHT] if joins else 0.0
    sigmas = (kalman.sigma_of(combined, vertical.HEIGHT) if joins else 0.0, 0.1 if core.at_rest else 2.0, 0.2)
    vertical.start(channel.filters[which], channel.model, height_m, combined.estimate[vertical.CLIMB], sigmas)
    channel.running[which] = True


@subkernel
def predict(channel: Record, core: Record, step: Record, blind: bool, gap_m_s: float) -> None:
    """Follow a step of the strapdown. `gap_m_s` is how far the climb rate may have strayed while the IMU was silent."""
    accel, dt_s, down = mean_accel_ned(core, step), step.dt_s, states.VELOCITY + 2
    # Besides its own noise, the vertical acceleration has a part of the level one in it, through the tilt error.
    noise = core.kalman.driven_noise[down, down] / dt_s + _LEAST_NOISE_M_S2_RTHZ**2 + 0.01**2 * dot(accel, accel)
    channel.model.accel_noise_m2_s3 = noise = noise + BLIND_M_S2_RTHZ**2 * blind
    channel.model.bias_walk_m2_s5 = _LEAST_WALK_M_S2_RTS**2 + 0.01 * noise  # vibration rectifies
    gap_m_s = min(gap_m_s, _FASTEST_CLIMB_M_S)
    for which in range(3):
        if channel.running[which]:
            each = channel.filters[which]
            unseen_bias_m_s2 = each.estimate[vertical.ACCEL_BIAS] * (1.0 - step.seen_s / dt_s)
            vertical.integrate(each, unseen_bias_m_s2 - accel[2], dt_s)
            vertical.predict(each, channel.model, dt_s)
            if gap_m_s > 0.0:
                kalman.loosen(each, vertical.CLIMB, gap_m_s)
                kalman.loosen(each, vertical.HEIGHT, gap_m_s * dt_s / 2.0)


@subkernel
def take(channel: Record, core: Record, which: int, source: Source, innovation: float, noise_variance: float) -> None:
    """Take the measurement in hand into one filter, with Huber's weight."""
    each = channel.filters[which]
    variance = kalman.predicted_variance(each) + noise_variance
    kalman.correct(each, innovation, variance * max(1.0, abs(innovation) / math.sqrt(variance) / SOFT_GATE))
    if which == COMBINED and source != Source.REST:
        note_innovation(core.journal, source, 0, innovation, math.sqrt(variance), True)
        channel.aided_s = core.t_s


@subkernel
def set_level(each: Record, level: int, innovation: float) -> None:
    """Start a source's level afresh, where its latest reading puts it."""
    kalman.forget(each, level, UNKNOWN_M)
    each.estimate[level] += innovation


@subkernel
def hold_still(channel: Record, core: Record) -> None:
    for which in range(3):
        if channel.running[which]:
            each = channel.filters[which]
            kalman.begin_measurement(each)
            each.jacobian[vertical.CLIMB] = 1.0
            take(channel, core, which, Source.REST, -each.estimate[vertical.CLIMB], 0.05**2)


@subkernel
def follow_calibration(channel: Record, core: Record) -> None:
    """The filters are fed the accelerometer as the main filter corrects it, and have a bias of their own for the rest.

    A change in that correction is no news to them, so it is taken out of their own.
    """
    bias = load_at(core.kalman.estimate, states.ACCEL_BIAS)
    change_m_s2 = dot(load_matrix(core.ins.ned_from_body)[2], subtract(bias, load(channel.accel_bias_m_s2)))
    store(channel.accel_bias_m_s2, bias)
    for which in range(3):
        channel.filters[which].estimate[vertical.ACCEL_BIAS] += change_m_s2


@subkernel
def ease_output(channel: Record, which: int, dt_s: float) -> None:
    """Let the output follow this step's correction at about a metre a second, so that it never steps."""
    withheld_m = channel.withheld_m + channel.filters[which].correction[vertical.HEIGHT]
    most_m = (1.0 + 0.2 * abs(withheld_m)) * dt_s
    channel.withheld_m = withheld_m - clamp(withheld_m, -most_m, most_m)


@subkernel
def datum(channel: Record) -> tuple[float, float]:
    """What to add to height to get altitude above sea level, and the altitude's variance."""
    combined = channel.filters[COMBINED]
    p, h, d = combined.covariance, vertical.HEIGHT, vertical.DATUM
    if channel.has_datum:
        return combined.estimate[d], p[h, h] + 2.0 * p[h, d] + p[d, d]
    if channel.has_offset:
        return combined.estimate[vertical.BARO_OFFSET], p[h, h] + PRESSURE_ALTITUDE_SIGMA_M**2
    return math.nan, math.nan
