"""The quaternion equation with norm correction: dq/dt = q w / 2 - w_frame q / 2 + k (1 - |q|^2) q.

The last term is parallel to q. It repairs the length with the time constant 1 / (2 k), and never turns the attitude.
"""

from firmware_bridge.compiled import inline_subkernel, subkernel
from firmware_bridge.errors import InputError
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.rotation import Quaternion, squared_norm
from groundstation.navigation.vectors import Vector, add, scale, subtract

MAX_GAIN_STEP = 0.5  # of k dt; RK4 diverges from 1.39, and forward Euler from 1


def check_norm_gain(gain_per_s: float, step_s: float) -> None:
    """Refuse a gain that is negative, or too near instability at this step."""
    if not 0.0 <= gain_per_s * step_s <= MAX_GAIN_STEP:
        raise InputError(
            f"norm_gain_per_s = {gain_per_s:g} is unstable with steps of {step_s:g} s: "
            f"give a gain from 0 to {MAX_GAIN_STEP / step_s:.3g}"
        )


@inline_subkernel
def derivative(q: Quaternion, turned: Quaternion, rate_rad_s: Vector, frame_rad_s: Vector, gain: float) -> Quaternion:
    """`turned` stands in the two products: q itself, or a quaternion formed separately."""
    w, x, y, z = turned
    a, b = scale(subtract(rate_rad_s, frame_rad_s), 0.5), scale(add(rate_rad_s, frame_rad_s), 0.5)
    repair = gain * (1.0 - squared_norm(q))
    return (
        -x * a[0] - y * a[1] - z * a[2] + repair * q[0],
        w * a[0] + y * b[2] - z * b[1] + repair * q[1],
        w * a[1] + z * b[0] - x * b[2] + repair * q[2],
        w * a[2] + x * b[1] - y * b[0] + repair * q[3],
    )


@inline_subkernel
def _along(q: Quaternion, slope: Quaternion, dt_s: float) -> Quaternion:
    return q[0] + slope[0] * dt_s, q[1] + slope[1] * dt_s, q[2] + slope[2] * dt_s, q[3] + slope[3] * dt_s


@inline_subkernel
def step(q: Quaternion, rates: Rates, dt_s: float, gain_per_s: float) -> Quaternion:
    """One RK4 step."""
    k1 = derivative(q, q, rates.start_rad_s, rates.frame_ned_rad_s, gain_per_s)
    stage = _along(q, k1, dt_s / 2.0)
    k2 = derivative(stage, stage, rates.middle_rad_s, rates.frame_ned_rad_s, gain_per_s)
    stage = _along(q, k2, dt_s / 2.0)
    k3 = derivative(stage, stage, rates.middle_rad_s, rates.frame_ned_rad_s, gain_per_s)
    stage = _along(q, k3, dt_s)
    k4 = derivative(stage, stage, rates.end_rad_s, rates.frame_ned_rad_s, gain_per_s)
    return _along(_along(_along(_along(q, k1, dt_s / 6.0), k2, dt_s / 3.0), k3, dt_s / 3.0), k4, dt_s / 6.0)


@subkernel
def step_separately(
    q: Quaternion,
    formed: tuple[Quaternion, Quaternion, Quaternion, Quaternion],
    rates: Rates,
    dt_s: float,
    gain_per_s: float,
) -> Quaternion:
    """One RK4 step with a quaternion formed from Euler angles in the products, given at each of the four stages."""
    frame = rates.frame_ned_rad_s
    k1 = derivative(q, formed[0], rates.start_rad_s, frame, gain_per_s)
    k2 = derivative(_along(q, k1, dt_s / 2.0), formed[1], rates.middle_rad_s, frame, gain_per_s)
    k3 = derivative(_along(q, k2, dt_s / 2.0), formed[2], rates.middle_rad_s, frame, gain_per_s)
    k4 = derivative(_along(q, k3, dt_s), formed[3], rates.end_rad_s, frame, gain_per_s)
    return _along(_along(_along(_along(q, k1, dt_s / 6.0), k2, dt_s / 3.0), k3, dt_s / 3.0), k4, dt_s / 6.0)
