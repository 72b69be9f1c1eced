"""SRTM `.hgt` terrain grids: a square degree of big-endian heights, placed by the file's name."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.errors import InputError

VOID = -32768


class Terrain(NamedTuple):
    alt_m: np.ndarray  # above mean sea level; rows run from north to south, and both edges are included
    south_deg: float
    west_deg: float


NO_TERRAIN = Terrain(np.zeros((0, 0), np.int16), 0.0, 0.0)


def read_hgt(path: Path) -> Terrain:
    corner = re.match(r"([NS])(\d\d)([EW])(\d\d\d)", path.name.upper())
    if not corner:
        raise InputError(f"{path} does not say where it lies: name it after its south-west corner, such as N47E008.hgt")
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from error
    side = math.isqrt(len(data) // 2)
    if side < 2 or 2 * side * side != len(data):
        raise InputError(f"{path} is not a square grid of 16-bit heights: give a whole, unzipped SRTM .hgt file")
    south_deg = float(corner[2]) * (1 if corner[1] == "N" else -1)
    west_deg = float(corner[4]) * (1 if corner[3] == "E" else -1)
    return Terrain(np.frombuffer(data, ">i2").astype(np.int16).reshape(side, side), south_deg, west_deg)
