"""Allan analysis of a million samples on six axes, against allantools at the same averaging times."""

import allantools
import numpy as np

from firmware_bridge.recording import Recording
from firmware_bridge.samples import IMU, Sensors, stream
from groundstation.bench.allan.analysis import analyse_noise, noise_of
from groundstation.bench.allan.deviation import cluster_sizes
from tests.benchmarks.timing import Figure, best_s

COUNT, RATE_HZ = 1_000_000, 200


def figures():
    gyro, accel = np.random.default_rng(0).normal(0, 0.01, (2, COUNT, 3))
    accel[:, 2] -= 9.81
    recording = Recording(Sensors(stream(IMU, t_s=np.arange(COUNT) / RATE_HZ, gyro_rad_s=gyro, accel_m_s2=accel)))
    columns, taus_s = np.hstack([gyro, accel]).T.copy(), cluster_sizes(COUNT) / RATE_HZ

    theirs_s = best_s(lambda: [allantools.oadev(each, rate=RATE_HZ, data_type="freq", taus=taus_s) for each in columns])
    curves_s = best_s(lambda: [noise_of(each, RATE_HZ) for each in (gyro, accel)])
    whole_s = best_s(lambda: analyse_noise(recording))
    yield Figure("curves, bounds and terms", curves_s, "s")
    yield Figure("curves, bounds and terms, against allantools' curves", theirs_s / curves_s, "times", at_least=1)
    yield Figure("the same with the checks for gaps, units and movement", theirs_s / whole_s, "times", at_least=1)
