"""Units as people write them, and what they are worth in the units of our samples."""

import math
import re
import unicodedata
from functools import lru_cache

STANDARD_GRAVITY_M_S2 = 9.80665
_DEGREE_RAD = math.pi / 180
_FOOT_M = 0.3048

# For each dimension, a unit's value in the first one, which is ours.
UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "day": 86400.0},
    "rate": {
        "rad/s": 1.0,
        "deg/s": _DEGREE_RAD,
        "mrad/s": 1e-3,
        "mdeg/s": _DEGREE_RAD / 1e3,
        "deg/h": _DEGREE_RAD / 3600,
        "rpm": math.pi / 30,
    },
    "acceleration": {
        "m/s2": 1.0,
        "g": STANDARD_GRAVITY_M_S2,
        "mg": STANDARD_GRAVITY_M_S2 / 1e3,
        "cm/s2": 1e-2,
        "mm/s2": 1e-3,
        "ft/s2": _FOOT_M,
    },
    "field": {"uT": 1.0, "gauss": 100.0, "mgauss": 0.1, "nT": 1e-3, "mT": 1e3, "T": 1e6},
    "pressure": {"Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "bar": 1e5, "inHg": 3386.389, "mmHg": 133.3224, "psi": 6894.757},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": _FOOT_M},
    "speed": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3, "km/h": 1 / 3.6, "kn": 1852 / 3600, "ft/s": _FOOT_M},
    "angle": {"deg": 1.0, "rad": 1 / _DEGREE_RAD, "degE7": 1e-7},
    "temperature": {"degC": 1.0, "cdegC": 1e-2, "K": 1.0, "degF": 5 / 9},
}
_ZEROS = {"K": -273.15, "degF": -32 * 5 / 9}
# Whole units under other names. What "g" and "mg" mean depends on the dimension.
_ALIASES = {
    "time": {"millis": "ms", "micros": "us", "nanos": "ns"},
    "rate": {"dps": "deg/s", "mdps": "mdeg/s", "ds": "deg/s", "degps": "deg/s", "radps": "rad/s"},
    "acceleration": {"mss": "m/s2", "mps2": "m/s2", "mpss": "m/s2", "mssquared": "m/s2", "gs": "g", "gn": "g"},
    "field": {"g": "gauss", "ga": "gauss", "gs": "gauss", "mg": "mgauss", "mga": "mgauss", "mgs": "mgauss"},
    "pressure": {"mbar": "hPa", "mb": "hPa"},
    "speed": {"mps": "m/s", "kph": "km/h", "kt": "kn", "kts": "kn", "knots": "kn"},
    "temperature": {"c": "degC", "f": "degF", "kelvin": "K"},
}
_KNOWN = {
    dimension: {unit.lower().replace("/", ""): unit for unit in units} | _ALIASES.get(dimension, {})
    for dimension, units in UNITS.items()
}
_LONGEST = 60
_SPELLINGS = [
    (r"(?<=s)[\s^*(]*[-−]\s*1", ""),  # rad s^-1
    (r"μ|micro(?!s$)", "u"),
    (r"milli(?!s$)", "m"),
    (r"nano(?!s$)", "n"),
    (r"centi", "c"),
    (r"hecto", "h"),
    (r"kilo", "k"),
    (r"seconds?|secs?", "s"),
    (r"minutes?", "min"),
    (r"degrees?|°", "deg"),
    (r"radians?", "rad"),
    (r"met(?:er|re)s?", "m"),
    (r"feet|foot", "ft"),
    (r"teslas?", "t"),
    (r"pascals?", "pa"),
    (r"cel[sc]ius", "c"),
    (r"fahrenheit", "f"),
    (r"per|[^a-z0-9]", ""),
]


def unit_named(dimension: str, text: str) -> str | None:
    """The unit of `UNITS[dimension]` that `text` spells, such as "m/s2" for "m s^-2", "m_s2" or "m/s²"."""
    return _KNOWN[dimension].get(_letters(text))


@lru_cache(maxsize=1024)
def _letters(text: str) -> str:
    letters = unicodedata.normalize("NFKC", text[:_LONGEST].replace("º", "°")).lower().strip()
    for pattern, plain in _SPELLINGS:
        letters = re.sub(pattern, plain, letters)
    return letters


def conversion(dimension: str, unit: str) -> tuple[float, float]:
    """The factor, and then the term to add, that bring a value in a unit of `UNITS` into ours."""
    return UNITS[dimension][unit], _ZEROS.get(unit, 0.0)
