"""Reading the solution off the navigator's state. What is not known is NaN."""

import math

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation import alignment, kalman, states
from groundstation.navigation.aiding import rotor_drag
from groundstation.navigation.core import tilt_variance
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.records import Record
from groundstation.navigation.rotation import load_quaternion, squared_norm
from groundstation.navigation.vectors import load_at
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical

UNKNOWN_YAW_DEG = 360.0 / math.sqrt(12.0)  # the sigma of an angle that could be anything
_JUDGEABLE_TILT_DEG = 3.0
_JUDGEABLE_TURN_RAD = 0.07  # RMS from one sample to the next: beyond it the log has not caught the motion
_NOWHERE = (math.nan, math.nan, math.nan)


@inline_subkernel
def imu_lateness_s(gnss_delay_s: float) -> float:
    """No fix is valid after its own stamp. If it seems so, the IMU's stamps are late, and the track is moved on."""
    return max(-gnss_delay_s, 0.0)


@inline_subkernel
def write_row(nav: Record, row: Record, t_s: float) -> None:
    core, ins, step = nav.core, nav.core.ins, nav.inertial.step
    row.t_s = t_s
    if nav.levelled and not ins.attitude.singular:
        row.qw, row.qx, row.qy, row.qz = load_quaternion(ins.quaternion)
    else:
        row.qw = row.qx = row.qy = row.qz = math.nan
    row.norm_error = 0.5 * (squared_norm(load_quaternion(ins.attitude.quaternion)) - 1.0)
    if core.located:
        row.vn_m_s, row.ve_m_s = ins.velocity_ned_m_s[0], ins.velocity_ned_m_s[1]
        late_s = imu_lateness_s(core.kalman.estimate[states.GNSS_POSITION_DELAY])
        row.lat_deg = math.degrees(ins.lat_rad + row.vn_m_s * late_s * ins.lat_rad_per_m)
        row.lon_deg = math.degrees(ins.lon_rad + row.ve_m_s * late_s * ins.lon_rad_per_m)
    else:
        row.lat_deg = row.lon_deg = row.vn_m_s = row.ve_m_s = math.nan
    if nav.channel.running[core.tuning.vertical_filter]:
        # The vertical filters move once a step; this is the part of a step since then.
        x = nav.channel.filters[core.tuning.vertical_filter].estimate
        gained_m_s = -step.push_ned_m_s[2] - (ins.free_fall_ned_m_s2[2] + x[vertical.ACCEL_BIAS]) * step.seen_s
        row.height_m = x[vertical.HEIGHT] + (x[vertical.CLIMB] + 0.5 * gained_m_s) * step.dt_s - nav.channel.withheld_m
        row.vd_m_s = -(x[vertical.CLIMB] + gained_m_s)
    else:
        row.height_m = row.vd_m_s = math.nan


@subkernel
def _filter_height(channel: Record, which: int) -> tuple[float, float]:
    if not channel.running[which]:
        return math.nan, math.nan
    return channel.filters[which].estimate[vertical.HEIGHT], kalman.sigma_of(channel.filters[which], vertical.HEIGHT)


@subkernel
def write_status(nav: Record, status: Record) -> None:
    core, channel, x, p = nav.core, nav.channel, nav.core.kalman.estimate, nav.core.kalman.covariance
    status.t_s = core.t_s
    tilt_rad = math.sqrt(tilt_variance(core)) if nav.started else 2.0 * alignment.TILT_SIGMA_RAD
    if core.located and not (core.heading_known or core.at_rest or core.slow):
        # With no heading, part of a manoeuvre passes for tilt, by more than a linear filter can know.
        tilt_rad = math.sqrt(tilt_rad**2 + core.manoeuvre_m2_s4 / STANDARD_GRAVITY_M_S2**2)
    status.sigma_tilt_deg = math.degrees(tilt_rad) if nav.levelled else math.nan
    yaw_deg = math.degrees(kalman.sigma_of(core.kalman, states.YAW)) if core.heading_known else math.inf
    status.sigma_yaw_deg = min(yaw_deg, UNKNOWN_YAW_DEG) if nav.levelled else math.nan
    resolved = nav.inertial.rate_power * nav.inertial.usual_dt_s**2 < _JUDGEABLE_TURN_RAD**2
    whole = core.t_s - core.doubted_s > 1.0 and not core.slow
    status.judgeable = status.sigma_tilt_deg < _JUDGEABLE_TILT_DEG and resolved and whole
    status.at_rest = core.at_rest
    n, v = states.POSITION, states.VELOCITY
    status.sigma_horizontal_m = math.sqrt(p[n, n] + p[n + 1, n + 1]) if core.located else math.nan
    status.sigma_velocity_m_s = math.sqrt(p[v, v] + p[v + 1, v + 1]) if core.located else math.nan

    status.height_baro_m, status.sigma_height_baro_m = _filter_height(channel, channels.BARO_INERTIAL)
    status.height_gnss_m, status.sigma_height_gnss_m = _filter_height(channel, channels.GNSS_INERTIAL)
    status.height_combined_m, status.sigma_height_combined_m = _filter_height(channel, channels.COMBINED)
    height_m, sigma_m = _filter_height(channel, core.tuning.vertical_filter)
    status.sigma_height_m = math.sqrt(sigma_m**2 + channel.withheld_m**2)
    status.datum_m, variance = channels.datum(channel)
    status.sigma_alt_m = math.sqrt(variance + (height_m - channel.withheld_m - status.height_combined_m) ** 2)

    status.gyro_bias_x_rad_s, status.gyro_bias_y_rad_s, status.gyro_bias_z_rad_s = load_at(x, states.GYRO_BIAS)
    status.accel_bias_x_m_s2, status.accel_bias_y_m_s2, status.accel_bias_z_m_s2 = load_at(x, states.ACCEL_BIAS)
    status.gyro_scale_x, status.gyro_scale_y = x[states.GYRO_SCALE], x[states.GYRO_SCALE + 4]
    status.gyro_scale_z = x[states.GYRO_SCALE + 8]
    iron = load_at(x, states.HARD_IRON) if nav.compass.started else _NOWHERE
    status.hard_iron_x_ut, status.hard_iron_y_ut, status.hard_iron_z_ut = iron
    delays = load_at(x, states.GNSS_POSITION_DELAY) if core.placed else _NOWHERE
    status.gnss_position_delay_s, status.gnss_velocity_delay_s = delays[0], delays[1]
    wind = load_at(x, states.WIND) if nav.drag.flying and rotor_drag.is_proven(nav.drag) else _NOWHERE
    status.wind_n_m_s, status.wind_e_m_s = wind[0], wind[1]
