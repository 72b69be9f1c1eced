"""Poisson's equation for the matrix from body to north-east-down: dC/dt = C [w x] - [w_frame x] C."""

from firmware_bridge.compiled import subkernel
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.vectors import Matrix, Vector, add_scaled, cross, scale, times, transpose_times


@subkernel
def derivative(c: Matrix, rate_rad_s: Vector, frame_rad_s: Vector) -> Matrix:
    north, east, down = frame_rad_s
    return (
        add_scaled(add_scaled(cross(c[0], rate_rad_s), c[1], down), c[2], -east),
        add_scaled(add_scaled(cross(c[1], rate_rad_s), c[2], north), c[0], -down),
        add_scaled(add_scaled(cross(c[2], rate_rad_s), c[0], east), c[1], -north),
    )


@subkernel
def _along(c: Matrix, slope: Matrix, dt_s: float) -> Matrix:
    return add_scaled(c[0], slope[0], dt_s), add_scaled(c[1], slope[1], dt_s), add_scaled(c[2], slope[2], dt_s)


@subkernel
def step(c: Matrix, rates: Rates, dt_s: float) -> Matrix:
    """One RK4 step."""
    k1 = derivative(c, rates.start_rad_s, rates.frame_ned_rad_s)
    k2 = derivative(_along(c, k1, dt_s / 2.0), rates.middle_rad_s, rates.frame_ned_rad_s)
    k3 = derivative(_along(c, k2, dt_s / 2.0), rates.middle_rad_s, rates.frame_ned_rad_s)
    k4 = derivative(_along(c, k3, dt_s), rates.end_rad_s, rates.frame_ned_rad_s)
    return _along(_along(_along(_along(c, k1, dt_s / 6.0), k2, dt_s / 3.0), k3, dt_s / 3.0), k4, dt_s / 6.0)


@subkernel
def _orthonormalised_row(c: Matrix, row: Vector) -> Vector:
    return add_scaled(scale(row, 1.5), transpose_times(c, times(c, row)), -0.5)


@subkernel
def orthonormalised(c: Matrix) -> Matrix:
    """C (3 I - C'C) / 2: one Newton step towards the nearest rotation."""
    return _orthonormalised_row(c, c[0]), _orthonormalised_row(c, c[1]), _orthonormalised_row(c, c[2])
