"""The names that a board's values go by, in board files and between a protocol and the rest."""

from collections.abc import Collection

Reading = dict[str, float]  # the fields that came together, in the board's own units and axes

# Each quantity has a table of that name in the board file, which gives the unit of its fields.
QUANTITIES = {
    "time": ("time",),
    "gyro": ("gx", "gy", "gz"),
    "accel": ("ax", "ay", "az"),
    "mag": ("mx", "my", "mz"),
    "temperature": ("temperature",),
    "pressure": ("pressure",),
    "range": ("range",),
    "position": ("lat", "lon"),
    "altitude": ("alt",),
    "velocity": ("vn", "ve", "vd"),
}
DIMENSIONS = {  # keys of `units.UNITS`
    "time": "time",
    "gyro": "rate",
    "accel": "acceleration",
    "mag": "field",
    "temperature": "temperature",
    "pressure": "pressure",
    "range": "length",
    "position": "angle",
    "altitude": "length",
    "velocity": "speed",
}
SCALE_FIELDS = ("gyro_scale", "accel_scale", "mag_scale")  # units per count, where the board itself sends them
FIELDS = (
    *(name for names in QUANTITIES.values() for name in names),
    *SCALE_FIELDS,
    "counter",
    "overflow",
    "satellites",
)

# What a GNSS receiver adds to a fix, already in the units that the names say.
RECEIVER_FIELDS = ("horizontal_accuracy_m", "vertical_accuracy_m", "speed_accuracy_m_s", "satellites", "unix_s")

# A reading that holds one of these is a new sample of the stream.
STREAM_FIELDS = {"imu": "gx", "mag": "mx", "baro": "pressure", "range": "range", "gnss": "lat"}


def streams_in(names: Collection[str]) -> tuple[str, ...]:
    return tuple(stream for stream, name in STREAM_FIELDS.items() if name in names)


def quantities_in(names: Collection[str]) -> list[str]:
    return [quantity for quantity, fields in QUANTITIES.items() if fields[0] in names]


def check_names(names: list[str], also: Collection[str] = ()) -> None:
    """Raise ValueError for a name that is unknown or repeated, or for a vector that lacks a part."""
    for name in names:
        if name.startswith("_"):
            continue
        if name not in FIELDS and name not in also:
            raise ValueError(
                f"no field is called `{name}`: use one of {', '.join([*FIELDS, *also])}, or `_{name}` to pass it over"
            )
        if name in SCALE_FIELDS and (scaled := QUANTITIES[name.removesuffix("_scale")][0]) not in names:
            raise ValueError(f"`{name}` must come with the fields that it scales: add `{scaled}` and the rest")
        if names.count(name) > 1:
            raise ValueError(f"the field `{name}` comes twice: rename one")
    for together in (*QUANTITIES.values(), ("lat", "lon", "alt")):
        missing = [name for name in together if name not in names]
        if 0 < len(missing) < len(together):
            raise ValueError(f"{', '.join(together)} must come together: add `{missing[0]}`")
