"""The messages that we read, as rows of one type: each holds its payload, which can be seen under any layout."""

import math
from typing import Any

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel
from firmware_bridge.protocols.mavlink.framing import V2_HEADER_BYTES
from firmware_bridge.protocols.mavlink.layouts import dialect, payload_dtype
from firmware_bridge.samples import blank

HEARTBEAT, SYS_STATUS, SYSTEM_TIME, PARAM_VALUE, STATUSTEXT = 0, 1, 2, 22, 253
HIGHRES_IMU, RAW_IMU, SCALED_IMU, SCALED_IMU2, SCALED_IMU3 = 105, 27, 26, 116, 129
SCALED_PRESSURE, SCALED_PRESSURE2, SCALED_PRESSURE3 = 29, 137, 143
GPS_RAW_INT, GPS2_RAW, DISTANCE_SENSOR, RANGEFINDER = 24, 124, 132, 173
ATTITUDE, ATTITUDE_QUATERNION, GLOBAL_POSITION_INT, ATTITUDE_TARGET, NAV_CONTROLLER_OUTPUT = 30, 31, 33, 83, 62
SERVO_OUTPUT_RAW, RC_CHANNELS, RC_CHANNELS_RAW, VFR_HUD, VIBRATION = 36, 65, 35, 74, 241
COMMAND_ACK, MESSAGE_INTERVAL = 77, 244
SENSORS = (HIGHRES_IMU, RAW_IMU, SCALED_IMU, SCALED_PRESSURE, GPS_RAW_INT, DISTANCE_SENSOR, RANGEFINDER)

_LAYOUTS = (
    *(HEARTBEAT, SYS_STATUS, SYSTEM_TIME, PARAM_VALUE, STATUSTEXT, COMMAND_ACK, MESSAGE_INTERVAL),
    *(*SENSORS, GPS2_RAW),
    *(ATTITUDE, ATTITUDE_QUATERNION, GLOBAL_POSITION_INT, ATTITUDE_TARGET, NAV_CONTROLLER_OUTPUT, VFR_HUD, VIBRATION),
)
_WITHOUT_LAYOUT = (SCALED_IMU2, SCALED_IMU3, SCALED_PRESSURE2, SCALED_PRESSURE3)  # they have their first's
_CHANNEL_LISTS = (SERVO_OUTPUT_RAW, RC_CHANNELS, RC_CHANNELS_RAW)  # read as `payload`: their fields are not arrays
PAYLOAD_BYTES = 64


def _message_dtype() -> np.dtype:
    head = np.dtype(
        [
            ("t_s", "f8"),  # the stamp, NaN if it has none; after the clock, the time on the line
            ("host_s", "f8"),
            ("skipped_bytes", "i8"),
            ("sender", "u2"),
            ("id", "u2"),
            ("version", "u1"),
            ("leads", "?"),  # it moves the clock
            ("first_imu", "?"),  # it is a sample of the IMU that the navigator uses
        ],
        align=True,
    )
    views = {"payload": np.dtype(("u1", PAYLOAD_BYTES)), "stamp_us": np.dtype("<u8"), "stamp_32": np.dtype("<u4")}
    for message_id in _LAYOUTS:
        layout = payload_dtype(message_id)
        fitting = [(name, kind) for name, (kind, at) in _fields(layout) if at + kind.itemsize <= PAYLOAD_BYTES]
        views[dialect.mavlink_map[message_id].msgname.lower()] = np.dtype(fitting)
    fields = dict(_fields(head)) | {name: (layout, head.itemsize) for name, layout in views.items()}
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets})


def _fields(dtype: np.dtype) -> list[tuple[str, Any]]:
    return list((dtype.fields or {}).items())


MESSAGE = _message_dtype()

_UNREAD, _UNSTAMPED, _MICROSECONDS_64, _MICROSECONDS_32, _MILLISECONDS_32 = range(5)


def _stamp_kinds() -> np.ndarray:
    """By message id: whether we read it, and what kind of stamp its payload begins with."""
    known = {("time_usec", 8): _MICROSECONDS_64, ("time_usec", 4): _MICROSECONDS_32}
    known["time_boot_ms", 4] = _MILLISECONDS_32
    kinds = np.full(256, _UNREAD, np.uint8)
    for message_id in _LAYOUTS + _WITHOUT_LAYOUT + _CHANNEL_LISTS:
        name, (kind, _) = _fields(payload_dtype(message_id))[0]
        kinds[message_id] = known.get((name, kind.itemsize), _UNSTAMPED)
    return kinds


_STAMP_KINDS = _stamp_kinds()


def read_messages(frames: np.ndarray, data: np.ndarray) -> np.ndarray:
    """A row for each frame that we have a use for."""
    messages = blank(MESSAGE, len(frames))
    return messages[: _gather(frames, data, messages)]


@lean_kernel
def _gather(frames: np.ndarray, data: np.ndarray, messages: np.ndarray) -> int:
    count = 0
    for index in range(len(frames)):
        frame = frames[index]
        if frame.id >= len(_STAMP_KINDS) or _STAMP_KINDS[frame.id] == _UNREAD:
            continue
        message = messages[count]
        count += 1
        sent, payload = data[frame.payload_start : frame.payload_end], message.payload
        for byte in range(PAYLOAD_BYTES):  # a sender may leave out the zeros at the end
            payload[byte] = 0
        for byte in range(min(len(sent), PAYLOAD_BYTES)):
            payload[byte] = sent[byte]
        message.id, message.sender = frame.id, frame.sender
        message.host_s, message.skipped_bytes = frame.host_s, frame.skipped_bytes
        message.version = 2 if frame.payload_start - frame.start == V2_HEADER_BYTES else 1
        message.leads = message.first_imu = False
        message.t_s = _stamp_s(message)
    return count


@inline_subkernel
def _stamp_s(message: Any) -> float:
    kind = _STAMP_KINDS[message.id]
    if message.id == SYSTEM_TIME:
        return message.system_time.time_boot_ms / 1e3
    if kind == _UNSTAMPED:
        return math.nan
    if kind == _MICROSECONDS_64:
        return message.stamp_us / 1e6
    return message.stamp_32 / (1e6 if kind == _MICROSECONDS_32 else 1e3)
