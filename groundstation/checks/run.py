"""Running one check, from a scenario to a result."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from firmware_bridge.toml_files import nearest
from groundstation.checks.estimators import BuiltIn, Estimator, EstimatorFailed, Function, Program
from groundstation.checks.flight import Flight, fly
from groundstation.checks.result import Measurement, Result
from groundstation.checks.scoring import ASPECTS, score
from groundstation.findings.sensors import KINDS
from groundstation.navigation.navigator import warm_up
from hil.bridges.bridge import PeerLost
from hil.emulator import Emulator
from hil.scenarios.loading import DEFAULT, load_scenario
from hil.scenarios.scenario import Scenario

PROGRAM_TIMEOUT_S = 120.0

_TRIAL_RUN_S = 0.5


@dataclass(frozen=True)
class Trial:
    """All that one run depends on, so that any process may make it."""

    scenario: Scenario
    chosen_seed: int | None
    estimator: Estimator
    aspects: tuple[str, ...]

    def __post_init__(self) -> None:
        for kind in {each.kind for each in self.scenario.expect.findings} - set(KINDS):
            raise InputError(f"{self.scenario.name}: unknown kind `{kind}` in `expect.findings`{nearest(kind, KINDS)}")

    @property
    def seed(self) -> int:
        return self.scenario.seed if self.chosen_seed is None else self.chosen_seed

    def emulator(self, duration_s: float | None = None, *, endless: bool = False) -> Emulator:
        emulator = Emulator(self.scenario, self.seed, duration_s, endless=endless)
        emulator.ask_for_parameters()
        return emulator

    def judge(self, flight: Flight) -> Result:
        if not len(flight.recording.imu):
            return self.unmeasured("imu", "no IMU sample came through the link")
        try:
            measurements = score(flight, self.estimator(flight.recording), self.scenario.expect, self.aspects)
        except EstimatorFailed as failure:
            measurements = [Measurement("estimator.answers", 0, low=1, note=str(failure))]
        except PeerLost as lost:
            return self.unmeasured("device", str(lost))
        faults = [injection.summary() for injection in flight.injections]
        return Result(self.scenario.name, self.seed, measurements, faults, flight.recording.warnings)

    def unmeasured(self, what: str, why: str) -> Result:
        return Result(self.scenario.name, self.seed, [Measurement(what, math.nan, note=why)])


def prepare(trials: Sequence[Trial]) -> None:
    """Refuse a scenario that cannot be run before any is, and compile here what every worker would otherwise."""
    for trial in {trial.scenario.name: trial for trial in trials}.values():
        fly(trial.emulator(_TRIAL_RUN_S))
    if any(isinstance(trial.estimator, BuiltIn) for trial in trials):
        warm_up()


def run_trial(trial: Trial) -> Result:
    return trial.judge(fly(trial.emulator()))


def chosen_aspects(names: Collection[str] | None, estimator: Estimator) -> tuple[str, ...]:
    """By default all of them, less the findings for an estimator that has no way to give any."""
    if names is None:
        return tuple(each for each in ASPECTS if each != "findings" or isinstance(estimator, BuiltIn))
    for name in names:
        if name not in ASPECTS:
            raise InputError(f"`{name}` is not something to expect{nearest(name, ASPECTS)}")
    return tuple(names)


def check(
    scenario: str | Path | Scenario = DEFAULT,
    estimator: str | Callable[[Recording], Any] | None = None,
    *,
    seed: int | None = None,
    expect: Collection[str] | None = None,
) -> Result:
    """Run a scenario, and score our navigator or `estimator` against its truth.

    `estimator` is a command line with `{sensors}` and `{solution}` in it, or a function that takes a `Recording` and
    returns solution columns by name. `expect` chooses among tilt, yaw, horizontal, alt, height, velocity, sigmas and
    findings.
    """
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scored: Estimator = BuiltIn()
    if estimator is not None:
        scored = Program(estimator, PROGRAM_TIMEOUT_S) if isinstance(estimator, str) else Function(estimator)
    aspects = chosen_aspects(expect.split(",") if isinstance(expect, str) else expect, scored)
    return run_trial(Trial(loaded, seed, scored, aspects))
