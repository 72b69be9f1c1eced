"""Fixtures for other projects' tests. pytest loads this in every run, so it imports nothing until one is used."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from groundstation.checks.result import Result
    from hil.running import RunningEmulator


@pytest.fixture
def emulated_autopilot() -> Iterator[Callable[..., "RunningEmulator"]]:
    """`emulated_autopilot(scenario="default", to="pty", seed=None, speed=1, duration_s=None)` starts one.

    It has `port`, `truth`, `now_s`, `inject(kind, **keys)`, `clear_faults()` and `wait_until(t_s)`, and is stopped
    when the test ends. A fault that changed nothing is then an error, since the test cannot have tested it.
    """
    from hil.running import RunningEmulator

    started: list[RunningEmulator] = []
    with ExitStack() as stack:

        def start(*arguments: Any, **options: Any) -> RunningEmulator:
            started.append(RunningEmulator(*arguments, **options))
            stack.callback(started[-1].stop)
            return started[-1]

        yield start
    if idle := [injection.fault.label for each in started for injection in each.idle_faults]:
        pytest.fail(f"these faults never fired: {', '.join(idle)}", pytrace=False)


@pytest.fixture
def check_scenario() -> Callable[..., "Result"]:
    """`check_scenario(scenario, estimator=None, seed=None, expect=None)` fails the test unless the check passes."""
    from groundstation.checks.run import check

    def run(*arguments: Any, **options: Any) -> "Result":
        result = check(*arguments, **options)
        if not result.passed:
            pytest.fail(str(result), pytrace=False)
        return result

    return run
