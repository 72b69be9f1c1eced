"""What a column's label says: `Gyroscope X (deg/s)`, `ax_g`, `w_RS_S_x [rad s^-1]`, `accelerometer_m_s2[0]`.

A label is split into words. One of them names the quantity, one may name the axis, and the last few, or whatever is
in brackets, may be the unit. Any other word must be a harmless one, so that `gyro_bias_x` is not taken for a gyro.

Loggers add words without end (`Shimmer_40AC_Gyro_X_CAL`, `/mavros/imu/data/angular_velocity/x`, `Gyroskop x (rad/s)`),
so a label that fails this may have a likely meaning, by a telling word or unit, unless it names something derived.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from firmware_bridge.units import UNITS, unit_named


@dataclass(frozen=True)
class Quantity:
    dimension: str  # a key of `units.UNITS`
    names: str  # a pattern for its words, run together
    axes: str = ""


QUANTITIES = {
    "time": Quantity("time", r"t|ts|(?:date|time|stamp|elapsed|unix|epoch|utc|up|run|since|boot|start)+|gpstow|tow"),
    "gyro": Quantity(
        "rate", r"g|w|gy|gyr|gyros?|gyroscope|omega|as|ang(?:ular)?(?:vel|velocity|rate|speed)|(?:rotation)?rate", "xyz"
    ),
    "accel": Quantity(
        "acceleration", r"a|ac|acc|accl|accel|accelerometer|(?:linear)?acceleration|f|specificforce", "xyz"
    ),
    "mag": Quantity("field", r"m|b|h|mg|mag|magn|magneto|magnetometer|mag(?:netic)?(?:field)?|compass", "xyz"),
    "pressure": Quantity(
        "pressure", r"p|(?:abs|air|static|baro|barometer|barometric)?(?:pres|press|pressure)(?:abs)?|baro|barometer"
    ),
    "range": Quantity("length", r"range|rangefinder|lidar|sonar"),
    "temperature": Quantity("temperature", r"t|temp|temperature"),
    "latitude": Quantity("angle", r"(?:gps|gnss)?(?:lat|latitude)"),
    "longitude": Quantity("angle", r"(?:gps|gnss)?(?:lon|lng|long|longitude)"),
    "altitude": Quantity("length", r"(?:gps|gnss)?(?:(?:a?msl)?(?:alt|altitude)(?:a?msl)?|mslheight|heightmsl|hmsl)"),
    "velocity": Quantity("speed", r"(?:gps|gnss)?(?:v|vel|velocity)", "ned"),
    "horizontal_accuracy": Quantity("length", r"(?:h|horz|horizontal)(?:acc|accuracy)|eph"),
    "vertical_accuracy": Quantity("length", r"(?:v|vert|vertical)(?:acc|accuracy)|epv"),
    "speed_accuracy": Quantity("speed", r"(?:s|speed)(?:acc|accuracy)"),
}

_HARMLESS = {
    "imu",
    "sensor",
    "body",
    "axis",
    "field",
    "header",
    "value",
    "data",
    "raw",
    "cal",
    "calibrated",
    "in",
}
_AXIS_WORDS = {"xyz": ("x 0", "y 1", "z 2"), "ned": ("n north", "e east", "d down")}
_RATE_AXES = ("roll", "pitch", "yaw")
_TIME_UNITS_ALONE = {"millis", "micros", "nanos", "seconds", "sec", "secs", "milliseconds", "microseconds", "ms", "us"}
_MAX_LABEL_LENGTH = 120
_BRACKETED = re.compile(r"[(\[{<]((?:[^()\[\]{}<>]|\([^()]*\))*)[)\]}>]")  # with one level inside: (m/(s^2))

# In order of trial: "G" is gauss only beside a word for the field.
_TELLING_WORDS = {
    "gyro": r"gyr|angular.?(?:vel|rate|speed)|rotation.?rate",
    "mag": r"mag|compass",
    "accel": r"acc(?!ur)",
    "time": r"time|stamp|epoc|elapsed",
    "pressure": r"baro|atmos",
}
_NEED_NO_UNIT = ("gyro", "accel", "time")  # a file is refused without these, so it is best to ask for the unit
_DERIVED = re.compile(
    r"bias|drift|offset|err|std|sigma|cov|variance|noise|scale|peak|rms|diff|delta|integral|relative|duration|interval|"
    r"period|step|zone|delay|latency|setpoint|target|desired|cmd|command|truth|grav|user|free|lin.?acc|earth|world|"
    r"global|euler|quat|angular.?acc|\b(?:dt|lin|ref|sp|var|min|max|ned|enu|ecef|nav)\b"
)


@dataclass(frozen=True)
class Meaning:
    quantity: str  # a key of `QUANTITIES`
    axis: int  # 0, 1 or 2; 0 for a quantity without axes
    unit: str | None  # a key of `units.UNITS[dimension]`; None if the label does not say


@lru_cache(maxsize=4096)
def meaning_of(label: str) -> Meaning | None:
    """What a column holds, whatever its letter case, or None if its label is not one that we know."""
    words, bracketed = _parts(label)
    if words and words[0] in _TIME_UNITS_ALONE and words[1:] in ([], ["elapsed"]):
        return Meaning("time", 0, unit_named("time", words[0]))
    for name, quantity in QUANTITIES.items():
        for rest, unit in _readings(words, bracketed, quantity.dimension):
            axis = _axis(
                [word for word in rest if word not in _HARMLESS and not re.fullmatch(r"imu\d", word)], quantity
            )
            if axis is not None:
                return Meaning(name, axis, unit)
    return None


@lru_cache(maxsize=4096)
def likely_meaning_of(label: str) -> Meaning | None:
    """The same, but also for a label with words that we do not know. Whoever acts on such a one should say so."""
    words, bracketed = _parts(label)
    text = " ".join(words)
    if meaning_of(label) or _DERIVED.search(text):
        return meaning_of(label)
    named = [name for name, pattern in _TELLING_WORDS.items() if re.search(pattern, text)]
    # Without a telling word it takes a unit in brackets. A clock may be named after its sensor: `gyroTimestamp`.
    for name in named or ("gyro", "accel", "mag", "time"):
        quantity = QUANTITIES[name]
        for rest, unit in _readings(words, bracketed, quantity.dimension):
            axis = _likely_axis(rest) if quantity.axes else 0
            is_told = (unit or name in _NEED_NO_UNIT) if named else (unit and rest == words)
            if axis is not None and is_told:
                return Meaning(name, axis, unit)
    return None


def _parts(label: str) -> tuple[list[str], list[str]]:
    """A label's words, and what it has in brackets."""
    if len(label) > _MAX_LABEL_LENGTH:
        return [], []
    text = unicodedata.normalize("NFKC", label.replace("º", "°")).lower()
    text = re.sub(r"\[([012])\]|\.0([012])$", r" \1\2 ", text)
    bracketed = _BRACKETED.findall(text)
    axes = [inside for inside in bracketed if inside in ("x", "y", "z")]
    text = re.sub(r"[_ ]rs[_ ]s[_ ]", " ", _BRACKETED.sub(" ", text))  # EuRoC: of the sensor, in its own axes
    return re.findall(r"[^\W_]+|°", text) + axes, bracketed


def _readings(words: list[str], bracketed: list[str], dimension: str) -> list[tuple[list[str], str | None]]:
    """Each way to take a unit out of the words, with the words that are left."""
    in_brackets = next(filter(None, (unit_named(dimension, text) for text in bracketed)), None)
    if not in_brackets and any(unit_named(other, text) for other in UNITS for text in bracketed):
        return []  # `T (°C)` is not a time
    readings: list[tuple[list[str], str | None]] = []
    for end in (len(words), len(words) - 1):  # an axis may follow the unit
        for start in range(max(1, end - 4), end):
            if unit := unit_named(dimension, " ".join(words[start:end])):
                readings.append((words[:start] + words[end:], unit))
    if dimension == "rate" and words[-2:-1] == ["rad"]:  # PX4 calls a rate `gyro_rad[0]`
        readings.append((words[:-2] + words[-1:], "rad/s"))
    # `TimeUS`, `GyroXRadPerSec`
    stem = r"(.*(?:time|stamp))(.+)" if dimension == "time" else r"(.{3,}[xyz])(.+)"
    if words and (glued := re.fullmatch(stem, words[-1])) and (unit := unit_named(dimension, glued[2])):
        readings.append(([*words[:-1], glued[1]], unit))
    return [*readings, (words, in_brackets)]


def _axis(words: list[str], quantity: Quantity) -> int | None:
    """The axis of the quantity that the words name, or None if they name something else."""
    text = "".join(words)
    if not quantity.axes:
        return 0 if re.fullmatch(quantity.names, text) else None
    for axis, spellings in enumerate(_AXIS_WORDS[quantity.axes]):
        marks = spellings.split() + ([_RATE_AXES[axis]] if quantity.dimension == "rate" else [])
        for mark in marks:
            if mark.isdigit() and (mark not in words[-1:] or len(text) < 4):  # `A0` is an analogue pin
                continue
            rests = [text.removesuffix(mark), text.removeprefix(mark)]
            if any(rest != text and re.fullmatch(quantity.names, rest) for rest in rests):
                return axis
    return None


def _likely_axis(words: list[str]) -> int | None:
    """An axis as a word of its own, or else glued to either end of the last word, or an index."""
    letters = [word for word in words if word in ("x", "y", "z")]
    if letters:
        return "xyz".index(letters[0]) if len(letters) == 1 else None
    last = words[-1] if words else ""
    if glued := re.search(r"(?<!inde)x$|(?<!it|ac|nc)y$|z$|^[xyz](?=acc|gyr|mag)", last):  # not index, velocity
        return "xyz".index(glued[0])
    return int(last) if last in ("0", "1", "2") and len(words) > 1 else None
