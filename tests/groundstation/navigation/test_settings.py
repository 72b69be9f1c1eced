import re
import tomllib
from pathlib import Path

import msgspec
import pytest

from groundstation import NavigatorSettings

MANUAL = Path(__file__).parents[3] / "docs" / "navigator.md"


def keys(table, prefix=""):
    return {
        key
        for name, value in table.items()
        for key in (keys(value, f"{name}.") if isinstance(value, dict) else [prefix + name])
    }


def test_the_manual_gives_every_setting_and_its_default():
    (text,) = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    assert msgspec.convert(tomllib.loads(text), NavigatorSettings) == NavigatorSettings()
    with_the_optional = tomllib.loads(re.sub(r"(?m)^# ", "", text))
    assert keys(with_the_optional) == keys(msgspec.to_builtins(NavigatorSettings()))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--deny-gnss", "60"], "FROM:TO"),
        (["--deny-gnss", "75:60"], "earlier time first"),
        (["--mount", "fru"], "handed"),
        (["--attitude", "kalman"], "poisson"),
    ],
)
def test_wrong_flags_are_refused_before_anything_is_read(cli, flags, message):
    outcome = cli("replay", "no such log", *flags)
    assert outcome.status == 2
    assert message in outcome.err
