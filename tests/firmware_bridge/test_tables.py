import gzip

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.tables import open_table, write_table


@pytest.mark.parametrize("name", ["table.csv", "table.csv.gz"])
def test_every_number_reads_back_exactly(tmp_path, name):
    random = np.random.default_rng(1)
    columns = {"t_s": 1.7e9 + np.arange(60_000) / 8000, "error": random.normal(size=60_000) * 1e-14}
    write_table(tmp_path / name, list(columns), columns)
    table = np.genfromtxt(tmp_path / name, delimiter=",", names=True)
    for column, values in columns.items():
        np.testing.assert_array_equal(table[column], values)


def test_what_is_not_known_is_an_empty_cell(tmp_path):
    columns = {"a": np.array([1.5, np.nan]), "b": np.array([np.inf, 2]), "flag": np.array([True, False])}
    write_table(tmp_path / "table.csv", ["flag", "a", "b"], columns)
    assert (tmp_path / "table.csv").read_text() == "flag,a,b\n1,1.5,\n0,,2\n"


def test_the_same_table_packs_to_the_same_bytes(tmp_path):
    for name in ("one.gz", "two.gz"):
        write_table(tmp_path / name, ["a"], {"a": np.ones(2)})
    assert (tmp_path / "one.gz").read_bytes() == (tmp_path / "two.gz").read_bytes()
    assert gzip.decompress((tmp_path / "one.gz").read_bytes()) == b"a\n1\n1\n"


def test_a_failure_leaves_no_half_table(tmp_path):
    with pytest.raises(KeyError), open_table(tmp_path / "table.csv", ["a"]) as table:
        table.write({"a": np.ones(2)})
        table.write({})
    assert not list(tmp_path.iterdir())


def test_a_growing_table_can_be_read_meanwhile(tmp_path):
    with open_table(tmp_path / "table.csv", ["a"], growing=True) as table:
        table.write({"a": np.ones(1)})
        table.flush()
        assert (tmp_path / "table.csv").read_text() == "a\n1\n"


@pytest.mark.parametrize("growing", [False, True])
def test_a_missing_folder_is_named(tmp_path, growing):
    with pytest.raises(InputError, match="nowhere"), open_table(tmp_path / "nowhere" / "a.csv", ["a"], growing=growing):
        pass
