import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge import InputError, read_log
from firmware_bridge.logs.raw_format import FILE_HEADER, MAGIC, Kind, Record, pack, unpack
from tests.firmware_bridge.mavlink.peer import Peer

RECORDS = [
    Record(Kind.DESCRIPTION, 0, 0, b'{"name": "COM3"}'),
    *(Record(Kind.DATA, 0, 1000 * number, frame) for number, frame in enumerate(Peer().flight(100))),
]
BODY = b"".join(map(pack, RECORDS))


def read_bytes(folder, content):
    (folder / "run.gsr").write_bytes(content)
    return read_log(folder / "run.gsr")


@given(st.integers(0, len(BODY)), st.integers(0, 300), st.binary(max_size=300), st.integers(1, 5000))
def test_damage_costs_only_the_records_it_touches_and_every_byte_is_accounted_for(start, length, junk, piece_bytes):
    damaged = BODY[:start] + junk + BODY[start + length :]
    found = list(unpack(damaged[first : first + piece_bytes] for first in range(0, len(damaged), piece_bytes)))
    records = [each for each in found if isinstance(each, Record)]
    assert set(records) <= set(RECORDS)
    assert len(records) >= len(RECORDS) - 2 - length // 38
    assert sum(len(pack(each)) if isinstance(each, Record) else each for each in found) == len(damaged)


def test_a_hole_is_reported_with_its_time(tmp_path):
    middle = len(BODY) // 2
    recording = read_bytes(
        tmp_path, FILE_HEADER + BODY[:middle] + np.random.default_rng(1).bytes(3 << 20) + BODY[middle:]
    )
    assert len(recording.imu) == 99
    assert "3,145," in recording.warnings[0]
    assert [note.t_s for note in recording.notes if note.kind == "data_lost"] == [pytest.approx(100.05, abs=0.003)]


def test_without_its_description_a_port_is_told_by_listening(tmp_path):
    assert len(read_bytes(tmp_path, FILE_HEADER + BODY[5:]).imu) == 100


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (MAGIC + b"\x02\x00" + BODY, "version 2: upgrade"),
        (FILE_HEADER, "holds no samples"),
        (MAGIC, "holds no samples"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, content, cure):
    with pytest.raises(InputError, match=cure):
        read_bytes(tmp_path, content)
