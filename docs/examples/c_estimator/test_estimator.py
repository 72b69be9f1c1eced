"""Run with `pytest`. The two fixtures come with groundstation; nothing has to be imported for them."""

import shlex
import socket
import subprocess
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import common as mavlink

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def estimator(tmp_path_factory):
    program = tmp_path_factory.mktemp("build") / "estimator"
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", "-o", program, HERE / "estimator.c", "-lm"], check=True)
    return f"{shlex.quote(str(program))} {{sensors}} {{solution}}"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_tilt_holds_through_a_step_in_gyro_bias(check_scenario, estimator, seed):
    check_scenario(HERE / "tumble.toml", estimator, seed=seed)


def test_a_built_in_scenario_as_far_as_it_applies(check_scenario, estimator):
    result = check_scenario("rest", estimator, expect=["tilt"])
    assert result["tilt_deg.rms"] < 0.8


def test_a_client_is_told_that_the_fix_is_lost(emulated_autopilot):
    autopilot = emulated_autopilot("rest", to="tcp", speed=5)
    host, port = autopilot.port.removeprefix("tcp://").split(":")
    parser, outage = mavlink.MAVLink(None), None
    with socket.create_connection((host, int(port)), timeout=30) as link:
        while autopilot.now_s < 60:
            fixes = [each for each in parser.parse_buffer(link.recv(4096)) or () if each.get_type() == "GPS_RAW_INT"]
            if fixes and not outage:
                assert fixes[0].lat / 1e7 == pytest.approx(autopilot.truth["lat_deg"][0], abs=1e-4)
                outage = autopilot.inject("gnss_outage")
            if fixes and fixes[-1].fix_type < 3:
                return
    pytest.fail("the fix was never reported lost")
