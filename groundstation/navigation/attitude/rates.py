"""What drives one step of any attitude integrator."""

from typing import NamedTuple

from groundstation.navigation.vectors import Vector


class Rates(NamedTuple):
    """The body's rate against inertial space at the three Runge-Kutta instants, and the navigation frame's own."""

    start_rad_s: Vector
    middle_rad_s: Vector
    end_rad_s: Vector
    frame_ned_rad_s: Vector
