import json
import os
import signal
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from groundstation.cli.main import run

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# A shell starts a background job with Ctrl-C ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=20_000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data():
    """The folder of public logs and recordings, which are not part of this repository."""
    folder = Path(os.environ.get("GROUNDSTATION_DATA", "no such folder"))
    if not folder.is_dir():
        pytest.skip("set GROUNDSTATION_DATA to the folder of public data")
    return folder


@pytest.fixture(autouse=True)
def lot_path(tmp_path_factory, monkeypatch):
    """No test may store a bench run in the user's own lot."""
    path = tmp_path_factory.getbasetemp() / f"lot-{uuid.uuid4().hex}.sqlite"
    monkeypatch.setenv("GROUNDSTATION_LOT", str(path))
    return path


@pytest.fixture(autouse=True)
def config_folder(tmp_path_factory, monkeypatch):
    """No test may read or change what the user's own window remembers."""
    path = tmp_path_factory.getbasetemp() / f"config-{uuid.uuid4().hex}"
    monkeypatch.setenv("GROUNDSTATION_CONFIG", str(path))
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process, which spares the second that a new one takes to start."""

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return invoke
