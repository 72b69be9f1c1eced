"""`groundstation compile`: the first run's wait, taken ahead of time and on several cores."""

import time
from collections.abc import Callable
from operator import call

import click

from firmware_bridge.errors import InputError
from groundstation.jobs import map_jobs

_ONE_OF_EACH_VEHICLE = ("default", "fixed_wing")
_TRIAL_RUN_S = 0.5


@click.command("compile")
def command() -> None:
    """Compile the navigator, the smoother, the MAVLink decoder and the emulator now, and not at their first use.

    Run it after installing, in an image's build, or ahead of tests that run in parallel. The code is kept in the
    user's cache folder, or in the one that GROUNDSTATION_CACHE names.
    """
    from firmware_bridge.compiled import cache_folder, cache_lasts

    if not cache_lasts():
        raise InputError("the cache folder cannot be written: name another in GROUNDSTATION_CACHE")
    click.echo("Compiling whatever is not compiled yet, which can take a minute.", err=True)
    started_s = time.monotonic()
    parts: list[Callable[[], None]] = [_navigator, _emulator_and_decoder]
    map_jobs(call, parts)
    click.echo(f"Ready after {time.monotonic() - started_s:.0f} s. The code is in {cache_folder()}")


def _navigator() -> None:
    from firmware_bridge.recording import Recording
    from firmware_bridge.samples import IMU, Sensors, stream
    from groundstation.batch import navigate

    t_s = [step / 100 for step in range(300)]
    at_rest = stream(IMU, t_s=t_s, gyro_rad_s=0.0, accel_m_s2=(0.0, 0.0, -9.81))
    navigate(Recording(Sensors(imu=at_rest)), smooth=True)


def _emulator_and_decoder() -> None:
    from groundstation.checks.flight import fly
    from hil.emulator import Emulator
    from hil.scenarios.loading import load_scenario

    for name in _ONE_OF_EACH_VEHICLE:
        fly(Emulator(load_scenario(name), None, _TRIAL_RUN_S))
