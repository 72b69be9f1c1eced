"""The three attitude integrators of the papers, a file each, and `integrator`, their one interface."""
