import re
from pathlib import Path

import msgspec
import pytest

from firmware_bridge.boards.board_file import Board, built_in_boards, load_board, with_defaults
from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import convert
from tests.firmware_bridge.boards.rig import board

ROOT = Path(__file__).parents[3]
STORED = (ROOT / "tests" / "stored" / "board-1.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"binary"', '"binery"', "unknown value `binery` in `protocol`; did you mean `binary`"),
        ('protocol = "binary"', "", "`protocol`"),
        ("rate_hz", "rate", "unknown key `rate`.*`rate_hz`"),
        ("rate_hz = 100", "", "add `rate_hz`"),
        ("rate_hz = 100", "rate_hz = 0", "rate_hz"),
        ('"flu"', '"fru"', "`axes`.*left-handed"),
        ('"lfd"', '"xyz"', "`axes`.*in `mag`"),
        ('"deg/s"', '"furlongs"', "`gyro.unit` is 'furlongs': give one of rad/s, deg/s"),
        ("16.4", "nan", "`gyro.counts_per_unit` is not a number"),
        ("16.4", "0", "gyro.counts_per_unit"),
        ("pressure = {", "# {", "add `pressure.unit`"),
        ('"AA 55"', '"AA 5"', "`sync` is not hexadecimal"),
        ('"AA 55"', '""', "`sync` is empty"),
        ("crc16-modbus", "modbus16", "`checksum` is .modbus16.*crc16-modbus"),
        ("gx:i16", "gx:int16", r"`frames\[0\]`: `gx:int16` is not a field"),
        ("gx:i16", "gyx:i16", "no field is called `gyx`.*gx, gy.*`_gyx`"),
        ("gx:i16", "gy:i16", "`gy` comes twice"),
        ("mz:i16le", "_mz:i16le", r"`frames\[1\]`: mx, my, mz must come together: add `mz`"),
        ("_spare:x2", "spare:x2", "start its name with _"),
        ("0x20", "0x10", "same `type`"),
        ("0x20", "0x120", "`type`.*does not fit"),
        ('"type:u8", ', "", "told apart"),
        ("count:u8", "count:f32", "whole numbers"),
        ("stamp = ", "batch_size = 1000\nstamp = ", "longer than"),
        ('batch = ["ax:i16", "ay:i16", "az:i16", ', "batch = [", "needs both"),
        ("rate_hz = 100", 'columns = ["time"]', "`columns` describes text"),
    ],
)
def test_a_wrong_file_is_refused_by_key(old, new, message):
    assert old in STORED
    with pytest.raises(InputError, match=rf"^board\.toml: .*{message}"):
        board(STORED.replace(old, new, 1))


def test_msp_has_no_scales_of_its_own():
    with pytest.raises(InputError, match=r"add `gyro\.unit`"):
        board('protocol = "msp"')


def test_what_a_file_leaves_out_comes_from_its_protocol():
    ours = with_defaults(board('protocol = "witmotion"\naccel = { unit = "g", counts_per_unit = 16384 }'))
    assert (ours.accel.scale, ours.accel.counts_per_unit, ours.axes) == (1, 16384, "flu")
    assert ours.gyro == load_board("witmotion").gyro


def test_an_unknown_name_lists_the_built_in_ones(tmp_path):
    with pytest.raises(InputError, match="one of betaflight, groundstation"):
        load_board("msp")
    with pytest.raises(InputError, match="cannot read"):
        load_board(tmp_path / "absent.toml")


def test_a_board_survives_the_header_of_a_recording():
    for each in [board(STORED), *map(load_board, built_in_boards())]:
        assert convert(msgspec.json.decode(msgspec.json.encode(each)), Board, "recording") == each


def test_the_manuals_examples_are_valid():
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "boards.md").read_text(encoding="utf-8"), re.DOTALL)
    assert {board(example).protocol for example in examples} >= {"text", "binary"}
