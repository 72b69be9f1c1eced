"""GNSS height and climb rate in the vertical channel, and the comparison of the three filters."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import history, kalman
from groundstation.navigation.aiding import gnss
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event, note_innovation
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.running import follow, known_or
from groundstation.navigation.vectors import cross, load, load_matrix, times
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical
from groundstation.navigation.vertical.channel import BARO_INERTIAL, COMBINED, GNSS_INERTIAL

GNSS_HEIGHT = layout(
    heard_s=FLOAT,
    refused_s=FLOAT,  # since when; NaN while it is accepted
    usual_parting_m=FLOAT,  # baro-inertial less GNSS-inertial
    usual_height_m=FLOAT,
    pulled_m=(FLOAT, 2),  # how far each of those two has lately been pulled from where the IMU would take it
    blamed=FLOAT,  # +1 the barometer, -1 GNSS, 0 neither
    compared=FLAG,
)

_PARTING_M = 10.0
_FASTEST_DRIFT_M_S = 0.5


@subkernel
def take_fix(state: Record, channel: Record, core: Record, fix: Record, interval_s: float) -> None:
    if not -1000.0 < fix.alt_m < 100_000.0 or (channel.has_datum and not core.tuning.height_aided):
        return
    sigma_m = max(known_or(fix.vertical_accuracy_m, core.tuning.gnss.vertical_accuracy_m), 0.01)
    speed_sigma_m_s, model = gnss.speed_sigma_m_s(core, fix), channel.model
    new_kind = not 0.5 * model.gnss_height_error.sigma < sigma_m < 2.0 * model.gnss_height_error.sigma
    model.gnss_height_error.sigma, model.gnss_height_error.correlation_s = sigma_m, core.tuning.gnss.correlation_s
    model.gnss_climb_error.sigma, model.gnss_climb_error.correlation_s = 0.5 * speed_sigma_m_s, 5.0

    c, antenna = load_matrix(core.ins.ned_from_body), load(core.tuning.gnss.antenna_m)
    age_s = gnss.position_age_s(core, fix)
    alt_m = fix.alt_m + times(c, antenna)[2] + history.look_back(core.history, age_s)[1][2]
    if not channel.has_datum:
        _start(state, channel, core, alt_m, age_s)
    elif new_kind:
        for which in (GNSS_INERTIAL, COMBINED):
            channel.filters[which].estimate[vertical.GNSS_HEIGHT_ERROR] = 0.0
            kalman.forget(channel.filters[which], vertical.GNSS_HEIGHT_ERROR, sigma_m)

    if gnss.has_velocity(fix, 2):
        gained_m_s = history.look_back(core.history, gnss.velocity_age_s(core, fix))[0][2]
        climb_m_s = times(c, cross(load(core.rate_rad_s), antenna))[2] - fix.velocity_ned_m_s[2] - gained_m_s
        for which in (GNSS_INERTIAL, COMBINED):
            innovation = vertical.observe_gnss_climb(channel.filters[which], climb_m_s)
            channels.take(
                channel, core, which, Source.GNSS_CLIMB, innovation, speed_sigma_m_s**2 * max(1.0, 0.2 / interval_s)
            )

    variance = (0.2 * sigma_m) ** 2 + 0.02**2
    if not _is_to_refuse(state, channel, core, alt_m, age_s, variance):
        for which in (GNSS_INERTIAL, COMBINED):
            innovation = vertical.observe_gnss_height(channel.filters[which], alt_m, age_s)
            channels.take(channel, core, which, Source.GNSS_HEIGHT, innovation, variance)


@subkernel
def _start(state: Record, channel: Record, core: Record, alt_m: float, age_s: float) -> None:
    before_m = channels.datum(channel)[0]
    for which in (GNSS_INERTIAL, COMBINED):
        channels.wake(channel, core, which)
        each = channel.filters[which]
        kalman.forget(each, vertical.GNSS_HEIGHT_ERROR, channel.model.gnss_height_error.sigma)
        kalman.forget(each, vertical.GNSS_CLIMB_ERROR, channel.model.gnss_climb_error.sigma)
        channels.set_level(each, vertical.DATUM, vertical.observe_gnss_height(each, alt_m, age_s))
    channel.has_datum, state.refused_s = True, math.nan
    if channel.has_offset and not core.tuning.smoothing:
        note_event(
            core.journal, Event.DATUM_SET, Source.GNSS_HEIGHT, core.t_s, channels.datum(channel)[0] - before_m, 0.0
        )


@subkernel
def _is_to_refuse(state: Record, channel: Record, core: Record, alt_m: float, age_s: float, variance: float) -> bool:
    combined = channel.filters[COMBINED]
    innovation_m = vertical.observe_gnss_height(combined, alt_m, age_s)
    sigma_m = math.sqrt(kalman.predicted_variance(combined) + variance)
    unaided_s, state.heard_s = core.t_s - state.heard_s, core.t_s
    precise = channel.model.gnss_height_error.sigma < 1.0
    if unaided_s > 3.0 and precise and gnss.GATE * sigma_m < abs(innovation_m) < _FASTEST_DRIFT_M_S * unaided_s:
        kalman.loosen(combined, vertical.HEIGHT, innovation_m)  # it has followed a barometer that drifted
        kalman.loosen(combined, vertical.BARO_OFFSET, innovation_m)
    elif abs(innovation_m) > max(gnss.GATE * sigma_m, gnss.JUMP_M) and core.t_s - core.doubted_s > 3.0:
        if math.isnan(state.refused_s):
            state.refused_s = core.t_s
            note_event(
                core.journal, Event.GNSS_JUMP, Source.GNSS_HEIGHT, core.t_s, innovation_m, abs(innovation_m) / sigma_m
            )
        if core.t_s - state.refused_s < gnss.JUMP_PATIENCE_S:
            note_innovation(core.journal, Source.GNSS_HEIGHT, 0, innovation_m, sigma_m, False)
            return True
        note_event(core.journal, Event.LEVEL_RESET, Source.GNSS_HEIGHT, core.t_s, innovation_m, 0.0)
        for which in (GNSS_INERTIAL, COMBINED):
            each = channel.filters[which]
            channels.set_level(each, vertical.DATUM, vertical.observe_gnss_height(each, alt_m, age_s))
    if not math.isnan(state.refused_s):
        note_end(core.journal, Event.GNSS_JUMP, Source.GNSS_HEIGHT, core.t_s)
        state.refused_s = math.nan
    return False


@subkernel
def compare_filters(state: Record, channel: Record, core: Record, dt_s: float, both_heard: bool) -> None:
    """When the baro-inertial and GNSS-inertial heights part, blame the source that has fought the IMU harder."""
    if not (both_heard and channel.running[BARO_INERTIAL] and channel.running[GNSS_INERTIAL]):
        state.compared = False
        return
    baro, satellite = channel.filters[BARO_INERTIAL], channel.filters[GNSS_INERTIAL]
    height_m = baro.estimate[vertical.HEIGHT]
    parting_m = height_m - satellite.estimate[vertical.HEIGHT] - satellite.estimate[vertical.GNSS_HEIGHT_ERROR]
    if not state.compared:
        state.usual_parting_m, state.usual_height_m, state.compared = parting_m, height_m, True
    state.usual_parting_m = follow(state.usual_parting_m, parting_m, dt_s, 60.0)
    state.usual_height_m = follow(state.usual_height_m, height_m, dt_s, 60.0)
    kept = 1.0 - min(dt_s / 20.0, 1.0)
    state.pulled_m[0] = kept * state.pulled_m[0] + baro.correction[vertical.HEIGHT]
    state.pulled_m[1] = (
        kept * state.pulled_m[1]
        + satellite.correction[vertical.HEIGHT]
        + satellite.correction[vertical.GNSS_HEIGHT_ERROR]
    )

    parted_m = parting_m - state.usual_parting_m
    limit_m = _PARTING_M + 0.15 * abs(height_m - state.usual_height_m)  # a cold day is no fault
    if state.blamed == 0.0 and abs(parted_m) > limit_m and not core.slow:
        state.blamed = 1.0 if state.pulled_m[0] * parted_m > -state.pulled_m[1] * parted_m else -1.0
        source = Source.BARO if state.blamed > 0.0 else Source.GNSS_HEIGHT
        note_event(
            core.journal,
            Event.HEIGHT_DRIFT,
            source,
            core.t_s,
            state.blamed * parted_m,
            channel.model.gnss_height_error.sigma,
        )
    elif state.blamed != 0.0 and abs(parted_m) < 0.3 * limit_m:
        note_end(core.journal, Event.HEIGHT_DRIFT, Source.BARO if state.blamed > 0.0 else Source.GNSS_HEIGHT, core.t_s)
        state.blamed = 0.0
