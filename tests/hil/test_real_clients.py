"""MAVProxy and MAVSDK against the emulator, directly and through `live --forward`. All of it stays on loopback."""

import os
import queue
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

from groundstation.acquisition.options import SourceOptions
from groundstation.live.session import LiveSession
from groundstation.pytest_plugin import emulated_autopilot  # noqa: F401
from tests.groundstation.acquisition.far_end import wait_until
from tests.hil.runs import scenario

PATIENCE_S = 60
ROUTES = [("px4", "direct"), ("ardupilot", "direct"), ("px4", "forwarded")]


@pytest.fixture
def udp_port(emulated_autopilot, firmware, route):  # noqa: F811
    """Where a board that lies rolled by 20 degrees is being sent."""
    tilted = scenario(
        duration_s=600,
        vehicle={"kind": "rest", "roll_deg": 20},
        autopilot={"kind": firmware},
        sensors={"imu_rate_hz": 50},
    )
    if route == "direct":
        yield int(emulated_autopilot(tilted, to="udp").port.rpartition(":")[2])
        return
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = SourceOptions(forward=(f"udp://127.0.0.1:{port}",))
    session = LiveSession(emulated_autopilot(tilted, to="tcp").port, options)
    session.start()
    yield port
    session.stop()


@contextmanager
def mavproxy(port, home):
    """Yields a function that types a command until its answer matches. Of the modules, only `param` is loaded."""
    options = [f"--master=udpin:127.0.0.1:{port}", "--default-modules=param", "--no-state", "--mav20"]
    with subprocess.Popen(
        [sys.executable, "-u", "-m", "MAVProxy.mavproxy", *options],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=home,
        env=os.environ | {"HOME": str(home), "LOCALAPPDATA": str(home)},
    ) as process:
        lines = []
        reader = threading.Thread(target=lambda: [lines.append(line) for line in process.stdout])
        reader.start()

        def ask(command, pattern):
            def attempt():
                assert process.poll() is None, "".join(lines)
                print(command, file=process.stdin, flush=True)
                time.sleep(0.1)
                return re.search(pattern, "".join(lines))

            return wait_until(attempt)[1]

        try:
            yield ask
        finally:
            process.kill()
            reader.join()


@pytest.mark.parametrize(("firmware", "route"), ROUTES)
def test_mavproxy_gets_parameters_attitude_and_position(udp_port, firmware, tmp_path):
    pytest.importorskip("MAVProxy")
    with mavproxy(udp_port, tmp_path) as ask:
        assert int(ask("", r"Received (\d+) parameters")) > 5
        assert float(ask("status ATTITUDE", r"ATTITUDE \{.*? roll : ([-\d.]+)")) == pytest.approx(0.349, abs=1e-3)
        assert ask("status GLOBAL_POSITION_INT", r"GLOBAL_POSITION_INT \{.*? lat : (\d+)") == "473977000"


@pytest.mark.parametrize(("firmware", "route"), ROUTES)
def test_mavsdk_gets_version_parameters_attitude_and_position(udp_port, firmware):
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.info import Info
    from mavsdk.plugins.param import Param
    from mavsdk.plugins.telemetry import Telemetry

    with mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)) as station:
        station.add_any_connection(f"udpin://127.0.0.1:{udp_port}")
        system = station.first_autopilot(PATIENCE_S)
        telemetry, attitudes, positions = Telemetry(system), queue.Queue(), queue.Queue()
        telemetry.set_rate_position(20)
        telemetry.subscribe_attitude_euler(lambda attitude, _: attitudes.put(attitude))
        telemetry.subscribe_position(lambda position, _: positions.put(position))
        assert attitudes.get(timeout=PATIENCE_S).roll_deg == pytest.approx(20, abs=0.01)
        assert positions.get(timeout=PATIENCE_S).latitude_deg == pytest.approx(47.3977)
        name, value, major = ("SYS_AUTOSTART", 4001, 1) if firmware == "px4" else ("SCHED_LOOP_RATE", 400, 4)
        assert Param(system).get_param_int(name) == value
        assert Info(system).get_version().flight_sw_major == major
