"""Mangled logs end in a recording that keeps its promises, or in a refusal.

`test_damage.py` runs this with numba's bounds checks on. For a long run:
`NUMBA_BOUNDSCHECK=1 HYPOTHESIS_PROFILE=long pytest tests/firmware_bridge/logs/fuzz.py`
"""

import gzip
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge import InputError, read_log
from tests.firmware_bridge.logs.test_csv import DATED, FORMS
from tests.firmware_bridge.logs.test_dataflash import full_log as full_dataflash
from tests.firmware_bridge.logs.test_ulog import full_log as full_ulog

SEEDS = {
    "ulog": [bytes(full_ulog().data)],
    "dataflash": [bytes(full_dataflash().data)],
    "dataflash_text": [full_dataflash().text.encode()],
    "csv": [DATED.encode(), *FORMS.values()],
    "gzip": [gzip.compress(full_ulog().data, mtime=0)],
}
PIECES = [
    b"\xff" * 8,
    bytes(8),
    b"\xa3\x95\x80",
    b"\x00\x00\xc0\x7f",
    b'"',
    b",",
    b"\n",
    b"-",
    b"nan",
    b"1e999",
    b"[99]",
]


def mangled(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 3, 10, 30])):
        at, origin = (chance.randrange(len(data) + 1) for _ in range(2))
        moved = data[origin : origin + chance.choice([1, 4, 30, 400])]
        piece = chance.choice([chance.randbytes(1), chance.randbytes(50), chance.choice(PIECES), moved, b""])
        data[at : at + chance.choice([len(piece), len(piece), len(piece), 0, 1, 200])] = piece
    return data[: chance.choice([None, None, None, chance.randrange(len(data) + 1)])]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SEEDS)
@given(seed=st.integers(0, 2**32))
def test_a_mangled_log_is_read_or_refused(tmp_path, kind, seed):
    chance = random.Random(seed)
    (tmp_path / "log").write_bytes(mangled(chance.choice(SEEDS[kind]), chance))
    try:
        recording = read_log(tmp_path / "log")
    except InputError as error:
        assert "\n" not in str(error)
        return
    assert np.all(np.diff(recording.imu["t_s"]) > 0)
    assert np.isfinite([recording.imu["gyro_rad_s"], recording.imu["accel_m_s2"]]).all()
    assert np.isfinite([note.t_s for note in recording.notes]).all()
    for name, rows in [*recording.sensors.items(), *recording.onboard.items()]:
        assert np.isfinite(rows["t_s"]).all(), name
        order_s = rows["arrival_s" if "arrival_s" in rows.dtype.names else "t_s"]
        assert np.all(order_s[1:] >= order_s[:-1]), name
