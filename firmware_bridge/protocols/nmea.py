"""NMEA 0183. A receiver spreads one fix over several sentences, which are gathered by their time of day."""

import math
import re
from collections.abc import Callable
from datetime import UTC, date, datetime

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import Reading
from firmware_bridge.protocols.checksums import xor8
from firmware_bridge.protocols.codec import Codec, Message, find_byte, more

DAY_S = 86_400
KNOT_M_S = 1852 / 3600
STILL_M_S = 0.1  # receivers leave the course out at rest; below this speed it does not matter
_NOT_MEASURED = (0, 6, 7)  # GGA's qualities: no fix, dead reckoning, typed in

# The standard allows 82 characters, and proprietary sentences run to several hundred.
_BODY = rb"\$[^$*\x00-\x1f\x7f-\xff]{0,1024}"
_SENTENCE = re.compile(rb"(?=\$[A-Z0-9]{3})" + _BODY + rb"\*[0-9A-Fa-f]{2}")
_UNFINISHED = re.compile(_BODY + rb"(?:\*[0-9A-Fa-f]?)?\Z")


class NmeaCodec(Codec):
    streams = ("gnss",)
    filler = b"\r\n\t "

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._epoch: Reading = {}
        self._epoch_s = math.nan
        self._kinds: set[str] = set()  # of this epoch's sentences
        self._usual_kinds: set[str] = set()  # of the last one's: once they are all in, the fix need wait no longer
        self._given = False
        self._midnight_unix_s = math.nan

    def find(self, buffer: bytes, start: int) -> int:
        return find_byte(buffer, ord("$"), start)

    def measure(self, buffer: bytes, start: int) -> int:
        if sentence := _SENTENCE.match(buffer, start):
            return sentence.end() - start
        return more(buffer) if _UNFINISHED.match(buffer, start) else 0

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        return bytes((xor8(frame[1:-3]),)), bytes.fromhex(frame[-2:].decode())

    def parse(self, frame: bytes) -> Message:
        address, *cells = frame[1:-3].decode("ascii").split(",")
        kind = address if address.startswith("P") else address[2:]
        if kind not in _READERS:
            return Message(kind, [])
        try:
            values = _READERS[kind](cells + [""] * 12)  # older versions end sooner
        except (ValueError, OverflowError):
            self.warnings.add(f"skipped {kind} sentences whose checksum is right but whose fields make no sense")
            return Message(kind, [])
        return Message(kind, self._gather(kind, values))

    def finish(self) -> list[Reading]:
        if self._given or "lat" not in self._epoch or self._epoch.get("_no_height") or math.isnan(self._epoch_s):
            return []
        self._given = True
        self._midnight_unix_s = self._epoch.get("_midnight_unix_s", self._midnight_unix_s)
        fix = {name: value for name, value in self._epoch.items() if not name.startswith("_")}
        return [fix | {"gnss_time_s": self._epoch_s, "unix_s": self._midnight_unix_s + self._epoch_s}]

    def _gather(self, kind: str, values: Reading) -> list[Reading]:
        fixes = []
        time_s = values.pop("_time_s", math.nan)
        if not math.isnan(time_s) and time_s != self._epoch_s:
            fixes = self.finish()
            if "RMC" in self._kinds and self._kinds == self._usual_kinds and "GGA" not in self._kinds:
                self.warnings.add("the receiver sends RMC but not GGA, which holds the height: turn GGA on")
            if time_s < self._epoch_s - DAY_S / 2:
                self._midnight_unix_s += DAY_S
            self._usual_kinds = self._kinds if not math.isnan(self._epoch_s) else set()
            self._epoch, self._epoch_s, self._kinds, self._given = {}, time_s, set(), False
        self._kinds.add(kind)
        self._epoch = values | self._epoch  # what came first stands: VTG and GSA have no time, and may be the next's
        return fixes + self.finish() if self._usual_kinds and self._kinds >= self._usual_kinds else fixes

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        when = datetime.fromtimestamp(round(latest["unix_s"], 3), UTC)
        time = f"{when:%H%M%S}.{when.microsecond // 1000:03}"
        place = f"{_angle_text(latest['lat'], 2, 'NS')},{_angle_text(latest['lon'], 3, 'EW')}"
        knots = _cell(math.hypot(latest["vn"], latest["ve"]) / KNOT_M_S, ".3f")
        course = _cell(math.degrees(math.atan2(latest["ve"], latest["vn"])) % 360, ".2f")
        sigma = _cell(latest["horizontal_accuracy_m"] / math.sqrt(2), ".3f")
        bodies = [
            f"GNRMC,{time},A,{place},{knots},{course},{when:%d%m%y},,,A",
            f"GNGGA,{time},{place},1,{_cell(latest['satellites'], '02.0f')},,{latest['alt']:.3f},M,,M,,",
            f"GNGST,{time},,,,,{sigma},{sigma},{_cell(latest['vertical_accuracy_m'], '.3f')}",
        ]
        return [f"${body}*{xor8(body.encode()):02X}\r\n".encode() for body in bodies]


def _gga(cells: list[str]) -> Reading:
    time, lat, north_south, lon, east_west, quality, satellites, _, alt = cells[:9]
    values = {"_time_s": _time_of_day_s(time)}
    if int(quality or 0) in _NOT_MEASURED or not (lat and lon and alt) or _number(satellites) < 4:
        return values
    place = {"lat": _angle_deg(lat, north_south, "NS"), "lon": _angle_deg(lon, east_west, "EW"), "alt": float(alt)}
    return values | place | {"satellites": _number(satellites)}


def _rmc(cells: list[str]) -> Reading:
    time, status, _, _, _, _, knots, course, day = cells[:9]
    values = {"_time_s": _time_of_day_s(time)}
    if status != "A":
        return values
    if day:
        year = 1980 + (int(day[4:]) - 80) % 100  # two digits, and no fix is older than GPS
        values["_midnight_unix_s"] = (date(year, int(day[2:4]), int(day[:2])) - date(1970, 1, 1)).days * DAY_S
    return values | _velocity(knots, course)


def _vtg(cells: list[str]) -> Reading:
    course, _, _, _, knots, _, _, _, mode = cells[:9]
    return {} if mode == "N" else _velocity(knots, course)


def _gsa(cells: list[str]) -> Reading:
    return {"_no_height": cells[1] == "2"}


def _gst(cells: list[str]) -> Reading:
    north_m, east_m, up_m = map(_number, cells[5:8])
    accuracies = {"horizontal_accuracy_m": math.hypot(north_m, east_m), "vertical_accuracy_m": up_m}
    return {"_time_s": _time_of_day_s(cells[0])} | accuracies


_READERS: dict[str, Callable[[list[str]], Reading]] = {"GGA": _gga, "RMC": _rmc, "VTG": _vtg, "GSA": _gsa, "GST": _gst}


def _velocity(knots: str, course_deg: str) -> Reading:
    speed_m_s = _number(knots) * KNOT_M_S
    if not (knots and course_deg):
        return {"vn": 0.0, "ve": 0.0} if speed_m_s < STILL_M_S else {}
    course_rad = math.radians(float(course_deg))
    return {"vn": speed_m_s * math.cos(course_rad), "ve": speed_m_s * math.sin(course_rad)}


def _number(cell: str) -> float:
    return float(cell) if cell else math.nan


def _time_of_day_s(cell: str) -> float:
    return int(cell[:2]) * 3600 + int(cell[2:4]) * 60 + float(cell[4:]) if cell else math.nan


def _angle_deg(cell: str, side: str, sides: str) -> float:
    degrees, minutes = divmod(float(cell), 100)
    return (degrees + minutes / 60) * (1, -1)[list(sides).index(side)]


def _angle_text(angle_deg: float, digits: int, sides: str) -> str:
    degrees, minutes = divmod(round(abs(angle_deg) * 60, 7), 60)
    return f"{degrees:0{digits}.0f}{minutes:010.7f},{sides[angle_deg < 0]}"


def _cell(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else ""
