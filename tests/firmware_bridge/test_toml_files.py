import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import read_toml
from groundstation import NavigatorSettings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_file_is_read(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes('# 90°\r\nattitude = "euler"\r\n'.encode(encoding))
    assert read_toml(path, NavigatorSettings).attitude == "euler"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("atitude = 'euler'", "unknown key `atitude`; did you mean `attitude`"),
        ("attitude = 'poison'", "`poison` in `attitude`; did you mean `poisson`"),
        ("norm_gain_per_s = nan", "`norm_gain_per_s` is not a number"),
        ("norm_gain_per_s = -1", ">= 0.0 in `norm_gain_per_s`"),
        ("version = 2", "upgrade"),
        ("attitude = euler", "line 1"),
    ],
)
def test_a_wrong_file_is_refused_by_key(tmp_path, text, message):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_toml(path, NavigatorSettings)
