from itertools import product

import numpy as np
import pytest

from firmware_bridge.axes import axis_letters, body_from_board
from firmware_bridge.errors import InputError


def test_a_board_with_z_up_at_rest_reads_minus_g_downwards():
    assert (body_from_board("flu") @ [1.0, 2.0, 9.81]).tolist() == [1.0, -2.0, -9.81]
    assert (body_from_board("RFU") @ [1.0, 2.0, 9.81]).tolist() == [2.0, 1.0, -9.81]


def test_exactly_the_24_rotations_of_a_cube_are_accepted():
    accepted = 0
    for letters in map("".join, product("fbrldu", repeat=3)):
        try:
            matrix = body_from_board(letters)
        except InputError:
            continue
        accepted += 1
        assert np.cross(matrix[:, 0], matrix[:, 1]).tolist() == matrix[:, 2].tolist()
        assert axis_letters(matrix) == letters
    assert accepted == 24


def test_a_mirror_is_refused_with_a_cure_unless_allowed():
    with pytest.raises(InputError, match=r"left-handed.*flu"):
        body_from_board("fru")
    assert np.diag(body_from_board("fru", allow_mirrored=True)).tolist() == [1, 1, -1]


@pytest.mark.parametrize("letters", ["", "fr", "frdu", "xyz", "fbd"])
def test_other_strings_are_refused(letters):
    with pytest.raises(InputError, match="three axes"):
        body_from_board(letters, allow_mirrored=True)
