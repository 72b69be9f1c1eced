"""The barometer in the vertical channel, with the IMU and GNSS as witnesses against it."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import history, kalman, silence, stuck
from groundstation.navigation.earth import pressure_altitude_m
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event, note_innovation
from groundstation.navigation.records import FLOAT, Record, layout
from groundstation.navigation.running import clamp, follow
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical
from groundstation.navigation.vertical.channel import BARO_INERTIAL, COMBINED, GNSS_INERTIAL

BAROMETER = layout(
    pulse=silence.PULSE,
    innovation_m=FLOAT,  # the last one
    innovation_power=FLOAT,
    noise_m2=FLOAT,  # white, learned
    error_power=FLOAT,  # of the slow error, learned
    suspect_s=FLOAT,  # since when readings have been left out; NaN if they are not
    stepped_s=FLOAT,
    step_m=FLOAT,
    witness_m=FLOAT,  # the GNSS-inertial height when the reading last changed
    repeats=stuck.REPEATS,
)

_LEAST_STEP_M, _SURE_STEP_M = 4.0, 10.0
_PATIENCE_S = 1.0  # anything shorter is a gust or a slammed door


@subkernel
def fill_model(barometer: Record, channel: Record, core: Record) -> None:
    baro = core.tuning.baro
    channel.model.baro_error.sigma = math.sqrt(baro.error_m**2 + barometer.error_power) if channel.has_offset else 0.0
    channel.model.baro_error.correlation_s = baro.correlation_s
    channel.model.baro_drift_m2_s = baro.drift_m_rts**2


@subkernel
def shows_a_climb(barometer: Record, channel: Record) -> bool:
    """Whether the readings have crept away from the height: a smooth, steady climb feels like rest to an IMU."""
    return abs(channel.filters[COMBINED].estimate[vertical.BARO_ERROR]) > 1.0 + 3.0 * math.sqrt(barometer.noise_m2)


@subkernel
def take_reading(barometer: Record, channel: Record, core: Record, sample: Record) -> None:
    dt_s = clamp(sample.t_s - barometer.pulse.heard_s, 0.01, 1.0)
    silence.hear(barometer.pulse, sample.t_s)
    if _is_frozen(barometer, channel, core, sample) or (channel.has_offset and not core.tuning.height_aided):
        return
    age_s = core.t_s - sample.t_s
    altitude_m = pressure_altitude_m(sample.pressure_pa) + history.look_back(core.history, age_s)[1][2]
    if not channel.has_offset:
        _start(barometer, channel, core, altitude_m, age_s)

    innovation_m = vertical.observe_barometer(channel.filters[COMBINED], altitude_m, age_s)
    if _is_suspect(barometer, channel, core, innovation_m, sample.t_s):
        if sample.t_s - barometer.suspect_s < _PATIENCE_S:
            return
        _settle_dispute(barometer, channel, core, altitude_m, age_s)
    else:
        _learn(barometer, channel, innovation_m, dt_s)
    barometer.suspect_s = math.nan
    variance = core.tuning.baro.noise_m**2 * max(1.0, 0.1 / dt_s) + barometer.noise_m2
    for which in (BARO_INERTIAL, COMBINED):
        innovation_m = vertical.observe_barometer(channel.filters[which], altitude_m, age_s)
        channels.take(channel, core, which, Source.BARO, innovation_m, variance)


@subkernel
def _is_frozen(barometer: Record, channel: Record, core: Record, sample: Record) -> bool:
    witness = channel.filters[GNSS_INERTIAL]
    if sample.pressure_pa != barometer.repeats.value:
        barometer.witness_m = witness.estimate[vertical.HEIGHT]
    moved_m = abs(witness.estimate[vertical.HEIGHT] - barometer.witness_m)
    quantum_m = barometer.repeats.quantum / 10.0
    contradicted = (
        channel.running[GNSS_INERTIAL] and moved_m > 5.0 + 2.0 * quantum_m + 2.0 * channel.model.gnss_height_error.sigma
    )
    return stuck.watch(barometer.repeats, core.journal, Source.BARO, sample.pressure_pa, sample.t_s, contradicted)


@subkernel
def _start(barometer: Record, channel: Record, core: Record, altitude_m: float, age_s: float) -> None:
    for which in (BARO_INERTIAL, COMBINED):
        channels.wake(channel, core, which)
        each = channel.filters[which]
        kalman.forget(each, vertical.BARO_ERROR, core.tuning.baro.error_m)
        channels.set_level(each, vertical.BARO_OFFSET, vertical.observe_barometer(each, altitude_m, age_s))
    # Only another source can tell a scale error from a climb.
    kalman.forget(channel.filters[COMBINED], vertical.BARO_SCALE, core.tuning.baro.scale)
    channel.has_offset, barometer.suspect_s, barometer.stepped_s = True, math.nan, -math.inf


@subkernel
def _learn(barometer: Record, channel: Record, innovation_m: float, dt_s: float) -> None:
    white_m2 = (innovation_m - barometer.innovation_m) ** 2 / 2.0
    slow_m = innovation_m + channel.filters[COMBINED].estimate[vertical.BARO_ERROR]
    barometer.innovation_m = innovation_m
    barometer.noise_m2 = follow(barometer.noise_m2, white_m2, dt_s, 3.0)
    barometer.innovation_power = follow(barometer.innovation_power, innovation_m**2, dt_s, 5.0)
    # Airflow over the vehicle can be worth metres. Only a witness can show that it is the barometer that wanders.
    witnessed = channel.running[GNSS_INERTIAL] and kalman.sigma_of(channel.filters[GNSS_INERTIAL], vertical.CLIMB) < 0.5
    barometer.error_power = follow(barometer.error_power, min(slow_m**2, 25.0 if witnessed else 1.0), dt_s, 10.0)


@subkernel
def _is_suspect(barometer: Record, channel: Record, core: Record, innovation_m: float, t_s: float) -> bool:
    """Whether the reading has moved further from the inertial height than this barometer's noise ever takes it."""
    sigma_m = math.sqrt(kalman.predicted_variance(channel.filters[COMBINED]))
    usual_m = clamp(6.0 * math.sqrt(barometer.innovation_power), _LEAST_STEP_M, _SURE_STEP_M)
    suspected = not math.isnan(barometer.suspect_s)
    if abs(innovation_m) < (0.7 * usual_m if suspected else max(usual_m, 4.0 * sigma_m)):
        return False
    if not suspected:
        barometer.suspect_s = t_s
    note_innovation(core.journal, Source.BARO, 0, innovation_m, sigma_m, False)
    return True


@subkernel
def _settle_dispute(barometer: Record, channel: Record, core: Record, altitude_m: float, age_s: float) -> None:
    """The barometer and the inertial height have stayed apart. Move whichever is at fault."""
    step_m = vertical.observe_barometer(channel.filters[COMBINED], altitude_m, age_s)
    again = core.t_s - barometer.stepped_s < 10.0 and step_m * barometer.step_m > 0.0
    imu_at_fault = again or core.doubted_s > barometer.suspect_s - 2.0
    barometer.stepped_s, barometer.step_m, barometer.innovation_m = core.t_s, step_m, 0.0
    gnss_climb_m_s = (
        channel.filters[GNSS_INERTIAL].estimate[vertical.CLIMB] if channel.running[GNSS_INERTIAL] else math.nan
    )
    if not core.slow:
        event = Event.HEIGHT_RESET if imu_at_fault else Event.BARO_STEP
        note_event(core.journal, event, Source.BARO, barometer.suspect_s, step_m, gnss_climb_m_s)
    for which in (BARO_INERTIAL, COMBINED):
        each = channel.filters[which]
        if imu_at_fault:
            kalman.loosen(each, vertical.HEIGHT, step_m)
            kalman.loosen(each, vertical.CLIMB, step_m / 2.0)
            kalman.loosen(each, vertical.ACCEL_BIAS, 0.5)
        else:
            channels.set_level(each, vertical.BARO_OFFSET, vertical.observe_barometer(each, altitude_m, age_s))
