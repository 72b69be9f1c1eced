"""The navigator's vertical filter, set up as each of the paper's three and tuned to the sensors' figures."""

import math

import numpy as np

from firmware_bridge.compiled import kernel, subkernel
from groundstation.navigation import kalman
from groundstation.navigation.records import FLOAT, INT, Record, layout, new_record
from groundstation.navigation.smoothing import smooth
from groundstation.navigation.vertical import filter as vertical
from groundstation.studies.vertical.settings import VerticalStudy
from hil.vehicles.airplane.routes import Route
from hil.world.atmosphere import standard_density_kg_m3
from hil.world.earth import STANDARD_GRAVITY_M_S2

NO_FILTER, BARO_INERTIAL, GNSS_INERTIAL, COMBINED = range(4)
FILTERS = (BARO_INERTIAL, GNSS_INERTIAL, COMBINED)

# One row an update. The first also has the climb rate that the filters start from.
READING = layout(
    baro_height_m=FLOAT,
    gnss_height_m=FLOAT,
    gnss_climb_m_s=FLOAT,
    range_m=FLOAT,
    map_height_m=FLOAT,
    start_climb_m_s=FLOAT,
)
TUNED = layout(
    number=INT,
    step_s=FLOAT,
    steps_per_update=INT,
    model=vertical.MODEL,
    start_sigmas=(FLOAT, 3),
    range_scale_sigma=FLOAT,
    baro_variance_m2=FLOAT,
    gnss_height_variance_m2=FLOAT,
    gnss_climb_variance_m2_s2=FLOAT,
    range_variances_m2=(FLOAT, 3),
    range_band_edges_m=(FLOAT, 2),
)
# A drift slower than this cannot be averaged away. It has the less power in the filter's band the slower it is.
_AVERAGING_S = 10.0
_LEAST_VARIANCE = 1e-6  # so that a sensor with no error at all still leaves the update well posed


def tuned_filter(number: int, study: VerticalStudy, route: Route) -> Record:
    """A record of `TUNED`. An error with no state of its own counts as white noise of equal power in the band."""
    accel, baro, gnss, finder = study.parts
    height_m = 0.0 if baro.errors_as_at_sea_level else route.height_m
    metres_per_pa = 1 / (standard_density_kg_m3(height_m) * STANDARD_GRAVITY_M_S2)
    slow_m, fast_m = metres_per_pa * baro.slow_sigma_pa, metres_per_pa * baro.fast_sigma_pa
    white_m = metres_per_pa * math.hypot(baro.noise_pa, baro.resolution_pa / math.sqrt(12))

    def as_white(sigma: float | np.ndarray, time_s: float) -> float | np.ndarray:
        return sigma**2 / math.tanh(study.update_s / min(time_s, _AVERAGING_S**2 / time_s) / 2)

    def down(figure: float | tuple[float, ...]) -> float:
        return float(np.ravel(figure)[-1])

    tuned = new_record(TUNED)
    tuned.number, tuned.step_s, tuned.steps_per_update = number, study.step_s, study.steps_per_update
    tuned.model.accel_noise_m2_s3 = down(accel.noise_density) ** 2
    tuned.model.bias_walk_m2_s5 = study.tuning.bias_walk_m2_s5 + down(accel.bias_random_walk) ** 2
    tuned.model.bias_walk_m2_s5 += down(accel.bias_instability) ** 2 / 100  # flicker, as it acts over a minute or two
    tuned.baro_variance_m2 = _LEAST_VARIANCE + white_m**2 + as_white(fast_m, baro.fast_time_s)
    tuned.gnss_height_variance_m2 = _LEAST_VARIANCE + gnss.vertical_noise_m**2
    tuned.gnss_climb_variance_m2_s2 = _LEAST_VARIANCE + gnss.speed_noise_m_s**2
    tuned.range_variances_m2 = _LEAST_VARIANCE + as_white(np.asarray(finder.noise_m), finder.noise_time_s)
    tuned.range_band_edges_m = finder.band_edges_m

    if number == GNSS_INERTIAL:
        height_sigma_m = max(study.tuning.gnss_start_sigma_m, math.hypot(gnss.vertical_noise_m, gnss.vertical_drift_m))
    else:
        height_sigma_m = max(study.tuning.baro_start_sigma_m, math.hypot(slow_m, fast_m, white_m))
    bias_sigma_m_s2 = math.hypot(down(accel.bias), down(accel.offset), accel.scale_error * STANDARD_GRAVITY_M_S2)
    bias_sigma_m_s2 = max(study.tuning.bias_start_sigma_m_s2, bias_sigma_m_s2)
    tuned.start_sigmas = height_sigma_m, study.start_speed_sigma_m_s, bias_sigma_m_s2

    if number == COMBINED:
        tuned.model.gravity_error = study.gravity_sigma_m_s2, study.gravity_time_s
        tuned.model.gnss_height_error = gnss.vertical_drift_m, gnss.drift_time_s
        tuned.model.gnss_climb_error = gnss.speed_drift_m_s, gnss.speed_drift_time_s
        tuned.model.baro_error = slow_m, baro.slow_time_s
        tuned.model.map_error = study.terrain.map_sigma_m, study.terrain.map_radius_m / route.speed_m_s
        tuned.range_scale_sigma = finder.scale_limit / math.sqrt(3)
    else:
        tuned.baro_variance_m2 += as_white(slow_m, baro.slow_time_s)
        tuned.gnss_height_variance_m2 += as_white(gnss.vertical_drift_m, gnss.drift_time_s)
    return tuned


@subkernel
def start_filter(state: Record, tuned: Record, first: Record) -> None:
    height_m = first.gnss_height_m if tuned.number == GNSS_INERTIAL else first.baro_height_m
    sigmas = tuned.start_sigmas
    vertical.start(state, tuned.model, height_m, first.start_climb_m_s, (sigmas[0], sigmas[1], sigmas[2]))
    kalman.forget(state, vertical.RANGE_SCALE, tuned.range_scale_sigma)


@subkernel
def update_filter(state: Record, tuned: Record, reading: Record) -> None:
    """Take one update's readings. As in the paper, no filter allows for a sensor's delay."""
    vertical.predict(state, tuned.model, tuned.step_s * tuned.steps_per_update)
    if tuned.number != BARO_INERTIAL:
        innovation = vertical.observe_gnss_height(state, reading.gnss_height_m, 0.0)
        vertical.update(state, innovation, tuned.gnss_height_variance_m2)
    if tuned.number == COMBINED:
        innovation = vertical.observe_gnss_climb(state, reading.gnss_climb_m_s)
        vertical.update(state, innovation, tuned.gnss_climb_variance_m2_s2)
    if tuned.number != GNSS_INERTIAL:
        vertical.update(state, vertical.observe_barometer(state, reading.baro_height_m, 0.0), tuned.baro_variance_m2)
    if tuned.number == COMBINED and not math.isnan(reading.range_m):
        band = int(reading.range_m >= tuned.range_band_edges_m[0]) + int(reading.range_m > tuned.range_band_edges_m[1])
        innovation = vertical.observe_range(state, reading.range_m, reading.map_height_m, 0.0)
        vertical.update(state, innovation, tuned.range_variances_m2[band])


def run_filter(tuned: Record, accel_up_m_s2: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The filter's record after each update, and its smoothed states."""
    states = vertical.MAP_ERROR + 1 if tuned.number == COMBINED else vertical.ACCEL_BIAS + 1
    tape = np.empty(len(readings), kalman.kalman_layout(states, driven=3))  # the states that are off need no room
    _run(new_record(vertical.FILTER), tuned, accel_up_m_s2, readings, tape)
    return tape, tape["estimate"] + smooth(tape)[0]


@kernel
def _run(state: Record, tuned: Record, accel_up_m_s2: np.ndarray, readings: np.ndarray, tape: np.ndarray) -> None:
    start_filter(state, tuned, readings[0])
    _copy_leading_states(state, tape[0])
    for update in range(1, len(readings)):
        for step in range((update - 1) * tuned.steps_per_update, update * tuned.steps_per_update):
            vertical.integrate(state, accel_up_m_s2[step], tuned.step_s)
        update_filter(state, tuned, readings[update])
        _copy_leading_states(state, tape[update])


@subkernel
def _copy_leading_states(state: Record, copy: Record) -> None:
    driven, states = copy.transition.shape
    for j in range(states):
        copy.estimate[j], copy.correction[j] = state.estimate[j], state.correction[j]
        copy.decay[j], copy.noise[j] = state.decay[j], state.noise[j]
        for i in range(states):
            copy.covariance[j, i] = state.covariance[j, i]
        for i in range(driven):
            copy.transition[i, j] = state.transition[i, j]
            if j < driven:
                copy.driven_noise[i, j] = state.driven_noise[i, j]
