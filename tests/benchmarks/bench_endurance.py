"""24 hours of 1 kHz data through the live loop, accelerated: 16 lives of 90 minutes, each with a wrap and an unplug."""

import time

from tests.benchmarks.timing import Figure
from tests.groundstation.live.endurance import endure

LIVES, LIFE_S = 16, 5400


def figures():
    start_s = time.perf_counter()
    tally, snapshot = endure(LIVES, LIFE_S)
    yield Figure("hours of 1 kHz data", tally.sent / 3.6e6, "h", at_least=24)
    yield Figure(
        "speed, with the sender on the same interpreter", LIVES * LIFE_S / (time.perf_counter() - start_s), "x"
    )
    yield Figure("samples without a row", tally.sent - tally.rows, "", at_most=0)
    yield Figure("reboots noticed", tally.resets, "", at_least=LIVES - 1)
    yield Figure("unplugs survived", snapshot.health.reconnections, "", at_least=LIVES)
    yield Figure("time steps that are not forward", tally.backward_steps, "", at_most=0)
    yield Figure("covariances that are not positive definite", tally.indefinite_covariances, "", at_most=0)
    yield Figure("sigmas that are not positive", tally.unsound_sigmas, "", at_most=0)
    yield Figure("worst tilt at the end of a life", tally.worst_tilt_deg, "deg", at_most=1)
    yield Figure(
        "memory growth after the first three hours", tally.resident_mb[-1] - tally.resident_mb[1], "MB", at_most=10
    )
