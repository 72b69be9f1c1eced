"""A scenario of each format version must open, and mean the same, for ever."""

import math
from pathlib import Path

import pytest

from hil.emulator import Emulator
from hil.scenarios.loading import load_scenario
from tests.hil.runs import parsed


def test_version_1_flies_its_route_and_fires_every_fault_on_time():
    emulator = Emulator(load_scenario(Path(__file__).with_name("scenario-1.toml")))
    step = emulator.advance(math.inf)
    assert [math.floor(each.first_s) for each in emulator.injections] == list(range(1, 22))
    assert step.truth["position_ned_m"][-1] == pytest.approx([30, -10, -8], abs=0.1)
    assert step.truth["lat_deg"][0] == pytest.approx(-33.9)
    assert parsed(step.frames[:1])[0].get_srcSystem() == 7
    assert emulator.scenario.expect.tilt_deg.recover.within_s == 2
