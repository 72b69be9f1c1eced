import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import serial

from groundstation.pytest_plugin import emulated_autopilot  # noqa: F401
from tests.hil.runs import parsed

ROOT = Path(__file__).parents[2]
MISUSE = """
def test_idle_fault(emulated_autopilot):
    autopilot = emulated_autopilot("rest", to="udp", speed=20)
    autopilot.inject("clipping", sensor="gyro", limit=9)
    autopilot.wait_until(1)

def test_mute_estimator(check_scenario):
    check_scenario("rest", lambda recording: {})
"""


def test_importing_it_is_cheap():
    script = "import sys, groundstation.pytest_plugin; sys.exit(bool({'numpy', 'numba', 'hil'} & set(sys.modules)))"
    assert subprocess.call([sys.executable, "-c", script], cwd=ROOT) == 0


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_example_in_the_docs_passes_and_misuse_does_not(tmp_path):
    project = shutil.copytree(ROOT / "docs/examples/c_estimator", tmp_path / "project")
    (project / "test_misuse.py").write_text(MISUSE)
    command = [sys.executable, "-m", "pytest", "-p", "groundstation.pytest_plugin", "-p", "no:pytest-qt", "-q", project]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600).stdout
    assert "1 failed, 6 passed, 1 error" in printed, printed
    assert "never fired: clipping on gyro" in printed and "has no rows with a t_s" in printed


def reopened(open_port):
    deadline_s = time.monotonic() + 30
    while True:
        try:
            return open_port()
        except OSError:
            assert time.monotonic() < deadline_s
            time.sleep(0.01)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_an_unplugged_pty_disappears_and_comes_back_under_its_name(emulated_autopilot):  # noqa: F811
    autopilot = emulated_autopilot("rest", speed=4)
    with serial.Serial(autopilot.port, timeout=30) as port, pytest.raises(OSError):
        assert parsed(port.read(500), "HIGHRES_IMU")
        unplug = autopilot.inject("unplug")
        while port.read(4096):
            pass
    autopilot.clear_faults()
    with reopened(lambda: serial.Serial(autopilot.port, timeout=30)) as port:
        assert parsed(port.read(1000), "HIGHRES_IMU")[0].time_usec / 1e6 > unplug.first_s


def test_an_unplugged_tcp_port_drops_its_client_and_listens_again(emulated_autopilot):  # noqa: F811
    autopilot = emulated_autopilot("rest", to="tcp", speed=4)
    address = "127.0.0.1", int(autopilot.port.rpartition(":")[2])
    with socket.create_connection(address, timeout=30) as link:
        assert parsed(link.recv(4096))[0].get_type() == "HEARTBEAT"
        autopilot.inject("unplug")
        while link.recv(4096):
            pass
    autopilot.clear_faults()

    def first_bytes():
        with socket.create_connection(address, timeout=30) as link:
            return link.recv(4096)

    assert parsed(reopened(first_bytes))


def test_waiting_on_a_port_that_nobody_opened_says_so(emulated_autopilot):  # noqa: F811
    with pytest.raises(TimeoutError, match="nothing has opened tcp://"):
        emulated_autopilot("rest", to="tcp").wait_until(1, timeout_s=0.05)
