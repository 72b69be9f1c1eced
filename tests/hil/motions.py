"""Simple true motions, and sensors to run over them."""

import numpy as np

from hil.motion import MOTION
from hil.sensors.models import sensor_models
from hil.sensors.suite import SensorSuite
from hil.world.site import Site

G = 9.80665


def still(duration_s, step_s, **columns):
    """Level and at rest at the origin, but for the columns given."""
    motion = np.zeros(round(duration_s / step_s), MOTION)
    motion["t_s"] = np.arange(len(motion)) * step_s
    for name, values in ({"quaternion": (1, 0, 0, 0), "force_body_m_s2": (0, 0, -G)} | columns).items():
        motion[name] = values(motion["t_s"][:, None]) if callable(values) else values
    return motion


def measure(motion, site=None, seed=0, base="ideal", **tables):
    """The samples and the truth on the ellipsoid, from a preset with the given tables laid over it."""
    models = sensor_models({"base": base} | tables, "test")
    return SensorSuite(models, site or Site(), motion["t_s"][1], np.random.default_rng(seed)).measure(motion)


def correlation(values, lag):
    return np.mean(values[lag:] * values[:-lag]) / np.mean(values**2)
