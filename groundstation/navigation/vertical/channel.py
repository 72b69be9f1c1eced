"""The three vertical filters on real sensors: their common model, and the height that is given out.

Height counts from the start, and each source has a level of its own to learn: the barometer's offset, the datum of
GNSS, the ground. A source that appears, or steps, therefore moves its level and not the height.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman
from groundstation.navigation.events import Source
from groundstation.navigation.journal import note_innovation
from groundstation.navigation.records import FLAG, FLAGS, FLOAT, Record, layout
from groundstation.navigation.running import clamp
from groundstation.navigation.vertical import filter as vertical

BARO_INERTIAL, GNSS_INERTIAL, COMBINED = range(3)

CHANNEL = layout(
    filters=(vertical.FILTER, 3),
    running=(FLAGS, 3),  # it has had a source
    model=vertical.MODEL,
    withheld_m=FLOAT,  # corrections that the output has yet to follow
    aided_s=FLOAT,  # when any source last aided it
    has_offset=FLAG,
    has_datum=FLAG,
)

UNKNOWN_M = 1000.0
PRESSURE_ALTITUDE_SIGMA_M = 100.0  # what the weather does to pressure at sea level
_SOFT_GATE = 3.0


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
def predict(channel: Record, accel_up_m_s2: float, seen_s: float, dt_s: float, gap_m_s: float) -> None:
    """`gap_m_s` is how far the climb rate may have strayed while the IMU was silent."""
    for which in range(3):
        if channel.running[which]:
            each = channel.filters[which]
            unseen_bias_m_s2 = each.estimate[vertical.ACCEL_BIAS] * (1.0 - seen_s / dt_s)
            vertical.integrate(each, accel_up_m_s2 + unseen_bias_m_s2, dt_s)
            vertical.predict(each, channel.model, dt_s)
            if gap_m_s > 0.0:
                kalman.loosen(each, vertical.CLIMB, gap_m_s)
                kalman.loosen(each, vertical.HEIGHT, gap_m_s * dt_s / 2.0)


@subkernel
def take(channel: Record, core: Record, which: int, source: Source, innovation: float, noise_variance: float) -> None:
    """Take the measurement in hand into one filter, with Huber's weight."""
    each = channel.filters[which]
    variance = kalman.predicted_variance(each) + noise_variance
    kalman.correct(each, innovation, variance * max(1.0, abs(innovation) / math.sqrt(variance) / _SOFT_GATE))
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
def shift_bias(channel: Record, change_m_s2: float) -> None:
    """The acceleration that the filters are fed has been recalibrated by this much, which is no news to them."""
    for which in range(3):
        channel.filters[which].estimate[vertical.ACCEL_BIAS] += change_m_s2


@subkernel
def ease_output(channel: Record, which: int, dt_s: float) -> None:
    """Let the output follow this step's correction at about a metre a second, so that it never steps."""
    withheld_m = channel.withheld_m + channel.filters[which].correction[vertical.HEIGHT]
    most_m = (1.0 + abs(withheld_m)) * dt_s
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
