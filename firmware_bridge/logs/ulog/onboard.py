"""What PX4 believed and did, from its topics."""

import numpy as np

from firmware_bridge.autopilots import px4_mode
from firmware_bridge.logs.assembly import changes, held, positive
from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.logs.ulog.topics import Topics, sampled_s
from firmware_bridge.onboard import AIRSPEED, ATTITUDE, BATTERY, MAX_OUTPUTS, OUTPUTS, POSITION, VIBRATION, Onboard
from firmware_bridge.recording import Note
from firmware_bridge.rotations import quaternions_from_euler
from firmware_bridge.samples import stream

TOPICS = (
    *("vehicle_attitude", "vehicle_attitude_setpoint", "vehicle_control_mode", "vehicle_local_position"),
    *("actuator_motors", "actuator_outputs", "input_rc", "battery_status", "airspeed", "airspeed_validated"),
    *("vehicle_imu_status", "vehicle_status"),
)

_ROTORS_OF_MAV_TYPE: dict[float, int] = {2: 4, 13: 6, 14: 8, 15: 3}
_SPHERE_RADIUS_M = 6_371_000.0  # of the projection that PX4's local frame uses
_ARMED = 2


def onboard_streams(topics: Topics) -> Onboard:
    attitude, rc = topics.first("vehicle_attitude"), topics.first("input_rc")
    battery = next((each for each in topics.all("battery_status") if np.any(each.get("voltage_v") > 0)), NO_RECORDS)
    airspeed, current_a = topics.first("airspeed", "airspeed_validated"), battery.get("current_a")
    channels = rc.array("values", MAX_OUTPUTS)
    channels[np.arange(MAX_OUTPUTS) >= rc.get("channel_count")[:, None]] = np.nan
    return Onboard(
        attitude=stream(
            ATTITUDE,
            t_s=sampled_s(attitude),
            quaternion=attitude.array("q", 4),
            reset_count=_reset_count(attitude, "quat_reset_counter"),
        ),
        position=_position(topics.first("vehicle_local_position")),
        demanded_attitude=_demanded_attitude(topics),
        motors=_motors(topics),
        rc=stream(OUTPUTS, t_s=rc.t_s, pwm_us=positive(channels)),
        battery=stream(
            BATTERY,
            t_s=battery.t_s,
            voltage_v=positive(battery.get("voltage_v")),
            current_a=np.where(current_a == -1, np.nan, current_a),
        ),
        airspeed=stream(AIRSPEED, t_s=airspeed.t_s, airspeed_m_s=airspeed.get("indicated_airspeed_m_s")),
        vibration=_vibration(topics.first("vehicle_imu_status")),
    )


def status_notes(topics: Topics) -> list[Note]:
    """The mode and the arming state at the start, and each change."""
    status = topics.first("vehicle_status")
    mode, arming = status.get("nav_state"), status.get("arming_state")
    new_mode, armed = changes(mode) & np.isfinite(mode), arming == _ARMED
    new_arming = changes(armed) & np.isfinite(arming)
    modes = zip(status.t_s[new_mode].tolist(), mode[new_mode], strict=True)
    armings = zip(status.t_s[new_arming].tolist(), armed[new_arming], strict=True)
    return [
        *(Note(t_s, "mode", px4_mode(int(state))) for t_s, state in modes),
        *(Note(t_s, "armed" if state else "disarmed") for t_s, state in armings),
    ]


def _position(local: Records) -> np.ndarray:
    def valid(flags: tuple[str, ...], values: np.ndarray) -> np.ndarray:
        return np.where(local.vector(*flags).all(axis=1), values, np.nan)

    lat_deg, lon_deg = _unproject(local.get("x"), local.get("y"), local.get("ref_lat"), local.get("ref_lon"))
    velocity = [
        valid((flag,), local.get(name))
        for flag, name in (("v_xy_valid", "vx"), ("v_xy_valid", "vy"), ("v_z_valid", "vz"))
    ]
    return stream(
        POSITION,
        t_s=sampled_s(local),
        lat_deg=valid(("xy_valid", "xy_global"), lat_deg),
        lon_deg=valid(("xy_valid", "xy_global"), lon_deg),
        alt_m=valid(("z_valid", "z_global"), local.get("ref_alt") - local.get("z")),
        height_m=valid(("z_valid",), -local.get("z")),
        velocity_ned_m_s=np.column_stack(velocity),
        reset_count=_reset_count(local, "xy_reset_counter", "z_reset_counter", "vxy_reset_counter", "vz_reset_counter"),
    )


def _unproject(
    north_m: np.ndarray, east_m: np.ndarray, origin_lat_deg: np.ndarray, origin_lon_deg: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The local frame is an azimuthal equidistant map: go that far along that bearing on the sphere."""
    arc, bearing = np.hypot(north_m, east_m) / _SPHERE_RADIUS_M, np.arctan2(east_m, north_m)
    origin = np.radians(origin_lat_deg)
    sin_lat = np.sin(origin) * np.cos(arc) + np.cos(origin) * np.sin(arc) * np.cos(bearing)
    turn = np.arctan2(np.sin(bearing) * np.sin(arc) * np.cos(origin), np.cos(arc) - np.sin(origin) * sin_lat)
    return np.degrees(np.arcsin(sin_lat)), (origin_lon_deg + np.degrees(turn) + 180) % 360 - 180


def _reset_count(records: Records, *counters: str) -> np.ndarray:
    """The counters are bytes, which wrap: this counts the records in which any of them moved."""
    if not records.has(counters[0]):
        return np.full(len(records), np.nan)
    return np.cumsum(np.any([changes(records.get(name, default=0)) for name in counters], axis=0)) - 1.0


def _demanded_attitude(topics: Topics) -> np.ndarray:
    demand, control = topics.first("vehicle_attitude_setpoint"), topics.first("vehicle_control_mode")
    quaternion = demand.array("q_d", 4)
    # Early fixed-wing controllers filled in the angles only.
    unset = ~(np.abs(quaternion).sum(axis=1) > 0.5) | (demand.get("q_d_valid") == 0)
    quaternion[unset] = quaternions_from_euler(*demand.vector("roll_body", "pitch_body", "yaw_body")[unset].T)
    controlled = held(demand.t_s, control.t_s, control.get("flag_control_attitude_enabled")) != 0
    controlled &= np.isfinite(quaternion).all(axis=1)
    return stream(ATTITUDE, t_s=demand.t_s[controlled], quaternion=quaternion[controlled])


def _motors(topics: Topics) -> np.ndarray:
    motors = topics.first("actuator_motors")
    if len(motors):
        pwm_us = 1000 + 1000 * motors.array("control", MAX_OUTPUTS)
        in_use = np.any(pwm_us > 1000, axis=0)
        return stream(OUTPUTS, t_s=motors.t_s, pwm_us=np.where(in_use, np.nan_to_num(pwm_us, nan=1000), np.nan))
    # Before control allocation, a multicopter's mixer put its motors on the first outputs. Other mixers are not logged.
    rotors = _ROTORS_OF_MAV_TYPE.get(topics.parameters.get("MAV_TYPE", 0), 0)
    outputs = topics.first("actuator_outputs")
    pwm_us = outputs.array("output", MAX_OUTPUTS)
    pwm_us[:, rotors:] = np.nan
    pulses = np.all((pwm_us[:, :rotors] >= 800) & (pwm_us[:, :rotors] <= 2200), axis=1) & (rotors > 0)
    return stream(OUTPUTS, t_s=outputs.t_s[pulses], pwm_us=pwm_us[pulses])


def _vibration(status: Records) -> np.ndarray:
    # Firmware that has this field measures the steps of velocity increments, which is another quantity.
    level = np.nan if status.has("gyro_coning_vibration") else status.get("accel_vibration_metric")
    return stream(VIBRATION, t_s=status.t_s, level_m_s2=level, clip_count=status.array("accel_clipping", 3).sum(axis=1))
