"""u-blox's UBX: the fixes of NAV-PVT and the inertial sensors of ESF, with NMEA on the same port."""

import calendar
import math
import re
import struct
from datetime import UTC, datetime

from firmware_bridge.boards.board_file import MAX_FRAME_BYTES, Board
from firmware_bridge.boards.fields import QUANTITIES, Reading
from firmware_bridge.boards.layout import Layout
from firmware_bridge.protocols.checksums import fletcher8
from firmware_bridge.protocols.codec import Codec, Message, more
from firmware_bridge.protocols.nmea import DAY_S, NmeaCodec

SYNC = b"\xb5\x62"
NAV_PVT, ESF_MEAS, ESF_RAW = b"\x01\x07", b"\x10\x02", b"\x10\x03"
GPS_EPOCH_UNIX_S, GPS_AHEAD_OF_UTC_S, WEEK_S = 315_964_800, 18, 7 * DAY_S
RAW_TICK_MS = 1000 / 25_600  # of ESF-RAW's time tag on the M8 and F9 modules

_START = re.compile(rb"[\xb5$]")
_HEAD_SIZE = 6
_PVT_FIELDS = """
    week_ms:u32 year:u16 month:u8 day:u8 hour:u8 minute:u8 second:u8 valid:u8 _:x4 nano:i32
    fix_type:u8 flags:u8 _:x1 satellites:u8
    lon:i32 lat:i32 _ellipsoid:i32 alt:i32 horizontal_accuracy_m:u32 vertical_accuracy_m:u32
    vn:i32 ve:i32 vd:i32 _speed:i32 _course:i32 speed_accuracy_m_s:u32 _:x12
"""
_PVT = Layout(_PVT_FIELDS.split(), "little")  # as far as u-blox 7 sends it; later receivers add 8 bytes
_PVT_COUNTS = {"lat": 1e7, "lon": 1e7, "satellites": 1.0} | dict.fromkeys(
    ("alt", "vn", "ve", "vd", "horizontal_accuracy_m", "vertical_accuracy_m", "speed_accuracy_m_s"), 1e3
)
_FIXES_3D, _FIX_OK, _DATE_AND_TIME_VALID = (3, 4), 0x01, 0x03
_ESF_FIELDS = {14: "gx", 13: "gy", 5: "gz", 16: "ax", 17: "ay", 18: "az", 12: "temperature"}
_ESF_LIMIT = 2**23  # of its signed 24-bit values


class UbxCodec(Codec):
    streams = ("imu", "gnss")
    filler = NmeaCodec.filler
    time_wrap: float = 2**32

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.name = "nmea"  # until a UBX frame comes
        self._nmea = NmeaCodec(board)
        self._nmea.warnings = self.warnings
        self._has_pvt = False  # NMEA then tells the same fixes again, with less in them
        self._inertial_source: bytes | None = None  # MEAS and RAW tell of the same sensors on different clocks
        self._axes: Reading = {}  # a vector's parts may come in different frames

    def find(self, buffer: bytes, start: int) -> int:
        return found.start() if (found := _START.search(buffer, start)) else len(buffer)

    def measure(self, buffer: bytes, start: int) -> int:
        if buffer[start] != SYNC[0]:
            return self._nmea.measure(buffer, start)
        if not SYNC.startswith(buffer[start : start + 2]):
            return 0
        if len(buffer) < start + _HEAD_SIZE:
            return more(buffer)
        length = int.from_bytes(buffer[start + 4 : start + _HEAD_SIZE], "little")
        return _HEAD_SIZE + length + 2 if length <= MAX_FRAME_BYTES else 0

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        return (fletcher8(frame[2:-2]), frame[-2:]) if frame[0] == SYNC[0] else self._nmea.checksums(frame)

    def parse(self, frame: bytes) -> Message:
        if frame[0] != SYNC[0]:
            return Message(frame[3:6].decode(), []) if self._has_pvt else self._nmea.parse(frame)
        self.name = "ubx"
        identity, payload = frame[2:4], frame[_HEAD_SIZE:-2]
        if identity == NAV_PVT and len(payload) >= _PVT.size:
            self._has_pvt = True
            return Message("NAV-PVT", _fixes(_PVT.unpack(payload, 0)))
        if identity in (ESF_MEAS, ESF_RAW) and len(payload) >= 8:
            kind, words = ("ESF-MEAS", _measured(payload)) if identity == ESF_MEAS else ("ESF-RAW", _raw(payload))
            return Message(kind, self._inertial(identity, words))
        return Message(f"UBX {identity.hex(' ')}", [])

    def finish(self) -> list[Reading]:
        return [] if self._has_pvt else self._nmea.finish()

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        return [_frame(NAV_PVT, _pack_pvt(latest)) if stream == "gnss" else _frame(ESF_MEAS, _pack_measured(latest))]

    def _inertial(self, identity: bytes, words: list[tuple[float, int]]) -> list[Reading]:
        """A reading for each time tag, of the vectors that its data words complete."""
        known = [(tag, name, word) for tag, word in words if (name := _ESF_FIELDS.get(word >> 24))]
        if known and self._inertial_source is None:
            self._inertial_source = identity
            self.time_wrap = 2**32 if identity == ESF_MEAS else 2**24 * RAW_TICK_MS
        if identity != self._inertial_source:
            return []
        readings: dict[float, Reading] = {}
        for tag, name, word in known:
            self._axes[name] = (word + _ESF_LIMIT) % (2 * _ESF_LIMIT) - _ESF_LIMIT
            for names in (QUANTITIES["gyro"], QUANTITIES["accel"], QUANTITIES["temperature"]):
                if name in names and all(each in self._axes for each in names):
                    readings.setdefault(tag, {"time": tag}).update({each: self._axes.pop(each) for each in names})
        return list(readings.values())


def _measured(payload: bytes) -> list[tuple[float, int]]:
    """ESF-MEAS's data words, each with its time in ms."""
    tag, flags = struct.unpack_from("<IH", payload)
    count = min(flags >> 11, (len(payload) - 8) // 4)
    return [(tag, word & 0x3FFF_FFFF) for word in struct.unpack_from(f"<{count}I", payload, 8)]


def _raw(payload: bytes) -> list[tuple[float, int]]:
    """ESF-RAW's data words, each with its time in ms."""
    pairs = payload[4 : len(payload) - (len(payload) - 4) % 8]
    return [(tag % 2**24 * RAW_TICK_MS, word) for word, tag in struct.iter_unpack("<II", pairs)]


def _fixes(pvt: Reading) -> list[Reading]:
    if pvt["fix_type"] not in _FIXES_3D or not int(pvt["flags"]) & _FIX_OK:
        return []
    fix = {name: pvt[name] / counts for name, counts in _PVT_COUNTS.items()}
    # From the time of week, which unlike UTC never steps; as a time of day, so that it runs on from NMEA's.
    fix["gnss_time_s"] = (pvt["week_ms"] - 1000 * GPS_AHEAD_OF_UTC_S) % (1000 * DAY_S) / 1000
    when = tuple(int(pvt[name]) for name in ("year", "month", "day", "hour", "minute", "second"))
    if int(pvt["valid"]) & _DATE_AND_TIME_VALID == _DATE_AND_TIME_VALID and 1 <= when[1] <= 12 and 1 <= when[0] <= 9999:
        fix["unix_s"] = calendar.timegm(when) + pvt["nano"] * 1e-9
    return [fix]


def _pack_pvt(fix: Reading) -> bytes:
    when = datetime.fromtimestamp(fix["unix_s"], UTC)
    pvt = {name: fix[name] * counts for name, counts in _PVT_COUNTS.items()}
    pvt |= {name: getattr(when, name) for name in ("year", "month", "day", "hour", "minute", "second")}
    pvt |= {"valid": _DATE_AND_TIME_VALID, "nano": 1000 * when.microsecond, "fix_type": 3, "flags": _FIX_OK}
    pvt["week_ms"] = (fix["unix_s"] - GPS_EPOCH_UNIX_S + GPS_AHEAD_OF_UTC_S) % WEEK_S * 1000
    pvt["_ellipsoid"], pvt["_speed"] = pvt["alt"], math.hypot(pvt["vn"], pvt["ve"])
    pvt["_course"] = math.degrees(math.atan2(fix["ve"], fix["vn"])) % 360 * 1e5
    return _PVT.pack(pvt) + bytes(8)


def _pack_measured(latest: Reading) -> bytes:
    counts = {kind: latest[name] for kind, name in _ESF_FIELDS.items() if math.isfinite(latest[name])}
    words = [
        kind << 24 | round(min(max(n, -_ESF_LIMIT), _ESF_LIMIT - 1)) % (2 * _ESF_LIMIT) for kind, n in counts.items()
    ]
    return struct.pack(f"<IHH{len(words)}I", round(latest["time"]) % 2**32, len(words) << 11, 0, *words)


def _frame(identity: bytes, payload: bytes) -> bytes:
    content = identity + len(payload).to_bytes(2, "little") + payload
    return SYNC + content + fletcher8(content)
