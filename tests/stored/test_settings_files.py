"""The navigator's settings and the studies' setups."""

import tomllib
from functools import partial
from pathlib import Path

import msgspec
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import read_toml
from groundstation.navigation.settings import NavigatorSettings
from groundstation.studies.attitude.settings import AttitudeStudy
from groundstation.studies.strapdown.settings import StrapdownStudy
from groundstation.studies.vertical.settings import read_vertical_study

READERS = {
    "settings-1.toml": partial(read_toml, schema=NavigatorSettings),
    "study-attitude-1.toml": partial(read_toml, schema=AttitudeStudy),
    "study-strapdown-1.toml": partial(read_toml, schema=StrapdownStudy),
    "study-vertical-1.toml": read_vertical_study,
}
each_format = pytest.mark.parametrize("name", READERS)


def holds(read, written):
    """Whether every value written is in what was read, which may have gained keys since."""
    if isinstance(written, dict):
        return all(key in read and holds(read[key], value) for key, value in written.items())
    if isinstance(written, list):
        return len(read) == len(written) and all(map(holds, read, written))
    return read == written


@each_format
def test_version_1_opens_whole(name):
    path = Path(__file__).with_name(name)
    assert holds(msgspec.to_builtins(READERS[name](path)), tomllib.loads(path.read_text()))


@each_format
def test_a_newer_version_is_refused(name, tmp_path):
    (path := tmp_path / name).write_text(
        Path(__file__).with_name(name).read_text().replace("version = 1", "version = 2")
    )
    with pytest.raises(InputError, match="upgrade"):
        READERS[name](path)
