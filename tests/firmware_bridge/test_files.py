import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs, whole_file


def test_an_input_is_never_an_output_under_any_name(tmp_path):
    (log := tmp_path / "flight.csv").write_text("x")
    (alias := tmp_path / "alias.csv").hardlink_to(log)
    with pytest.raises(InputError, match="also an input"):
        check_outputs([alias], [log])


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    (out := tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="No space"), whole_file(out) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
