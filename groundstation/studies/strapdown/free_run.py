"""The navigator's strapdown equations, left to run with no aiding."""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import kernel
from groundstation.navigation import strapdown
from groundstation.navigation.attitude import integrator
from groundstation.navigation.earth import Earth
from groundstation.navigation.records import FLOAT, QUATERNION, VECTOR, Record, layout, new_record
from groundstation.navigation.rotation import IDENTITY, Quaternion, load_quaternion, store_quaternion
from groundstation.navigation.vectors import ZERO, Vector, load, store

STATE = layout(quaternion=QUATERNION, velocity_ned_m_s=VECTOR, lat_rad=FLOAT, lon_rad=FLOAT, alt_m=FLOAT)


class Start(NamedTuple):
    lat_deg: float
    alt_m: float = 0.0
    velocity_ned_m_s: Vector = ZERO
    quaternion: Quaternion = IDENTITY


def run_free(
    attitude: Record,
    earth: Earth,
    start: Start,
    gyro_rad_s: np.ndarray,
    accel_m_s2: np.ndarray,
    step_s: float,
    hold_height: bool = False,
) -> np.ndarray:
    """A row of `STATE` for each sample, from longitude zero. `attitude` is an integrator's record."""
    ins = new_record(strapdown.STRAPDOWN)
    ins.attitude = attitude
    ins.lat_rad, ins.alt_m, ins.velocity_ned_m_s = math.radians(start.lat_deg), start.alt_m, start.velocity_ned_m_s
    integrator.set_attitude(ins.attitude, start.quaternion)
    states = np.empty(len(gyro_rad_s), STATE)
    _run(ins, earth, np.array(gyro_rad_s, order="C"), np.array(accel_m_s2, order="C"), step_s, hold_height, states)
    return states


@kernel
def _run(
    ins: Record, earth: Earth, gyro: np.ndarray, accel: np.ndarray, step_s: float, hold_height: bool, states: np.ndarray
) -> None:
    strapdown.refresh_attitude(ins)
    start_alt_m = ins.alt_m
    for index in range(len(states)):
        if index:
            strapdown.refresh_earth(ins, earth)
            before = index - 1
            strapdown.advance(
                ins, load(gyro[before]), load(gyro[index]), load(accel[before]), load(accel[index]), step_s
            )
        if hold_height:
            ins.alt_m, ins.velocity_ned_m_s[2] = start_alt_m, 0.0
        state = states[index]
        store_quaternion(state.quaternion, load_quaternion(ins.quaternion))
        store(state.velocity_ned_m_s, load(ins.velocity_ned_m_s))
        state.lat_rad, state.lon_rad, state.alt_m = ins.lat_rad, ins.lon_rad, ins.alt_m
