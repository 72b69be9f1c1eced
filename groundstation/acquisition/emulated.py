"""The emulator as a port. It is imported late: a real link has no need of it."""

from typing import TYPE_CHECKING

from groundstation.acquisition.options import SourceOptions

if TYPE_CHECKING:
    from hil.paced import PacedEmulator
    from hil.scenarios.scenario import Scenario


def scenario_of(text: str) -> "Scenario":
    """From `emulator` or `emulator:SCENARIO`."""
    from hil.scenarios.loading import load_scenario

    return load_scenario(text.partition(":")[2] or "default")


def open_emulator(text: str, options: SourceOptions) -> "PacedEmulator":
    from hil.emulator import Emulator
    from hil.paced import PacedEmulator

    emulator = Emulator(scenario_of(text), options.seed, endless=True)
    emulator.ask_for_parameters()
    return PacedEmulator(emulator, options.speed)
