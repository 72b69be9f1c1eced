"""Where converted messages go: one slot for each stream, and the state that the conversion keeps.

Several messages may carry the same quantity, as HIGHRES_IMU and RAW_IMU do. A slot then listens to one of
them, and changes to another only when that one proves several times as frequent, or the first falls silent.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge import onboard, samples
from firmware_bridge.compiled import inline_subkernel, lean_kernel

IMU_SLOTS, MAG_SLOTS, BARO_SLOTS, GNSS_SLOTS, RANGE_SLOTS = 0, 3, 6, 9, 11  # the first instance; others follow it
INSTANCES, RANGE_INSTANCES = 3, 2
ATTITUDE_SLOT, POSITION_SLOT, DEMAND_SLOT, MOTORS_SLOT, RC_SLOT, BATTERY_SLOT, AIRSPEED_SLOT = range(14, 21)
HIGHRES_BARO_SLOT, VIBRATION_SLOT = 13, 21

# Each slot's stream, and the view of a `ROW` that has its type.
SLOTS = [
    *((f"{kind}{number}", kind) for kind in ("imu", "mag", "baro") for number in ("", "2", "3")),
    *((f"{kind}{number}", kind) for kind in ("gnss", "range") for number in ("", "2")),
    ("baro_highres", "baro"),
    ("attitude", "attitude"),
    ("position", "position"),
    ("demanded_attitude", "attitude"),
    ("motors", "outputs"),
    ("rc", "outputs"),
    ("battery", "battery"),
    ("airspeed", "airspeed"),
    ("vibration", "vibration"),
]

_VIEWS = {
    "t_s": np.dtype("f8"),  # the first field of them all
    "imu": samples.IMU,
    "mag": samples.MAG,
    "baro": samples.BARO,
    "gnss": samples.GNSS,
    "range": samples.RANGE,
    "attitude": onboard.ATTITUDE,
    "position": onboard.POSITION,
    "outputs": onboard.OUTPUTS,
    "battery": onboard.BATTERY,
    "airspeed": onboard.AIRSPEED,
    "vibration": onboard.VIBRATION,
}
_ROW_WORDS = max(view.itemsize for view in _VIEWS.values()) // 8
ROW = np.dtype(
    {
        "names": [*_VIEWS, "words", "slot"],
        "formats": [*_VIEWS.values(), ("u8", _ROW_WORDS), "i8"],
        "offsets": [0] * (len(_VIEWS) + 1) + [8 * _ROW_WORDS],
    }
)
MOST_ROWS_A_MESSAGE = 3
_SLOT_WORDS = np.array([_VIEWS[view].itemsize // 8 for _, view in SLOTS])

CLAIM = np.dtype([("holder", "i4"), ("passed_over", "i4")])
SLOT = np.dtype([("claim", CLAIM), ("count", "i8"), ("next_word", "i8"), ("last_s", "f8"), ("last_reading", "f8")])
CONTEXT = np.dtype(
    [
        ("row_count", "i8"),
        ("sender", "i8"),
        ("autopilot", "i8"),
        ("demands_in_nav_output", "?"),  # NAV_CONTROLLER_OUTPUT holds the attitude controller's targets
        ("raw_scale", "f8", 3),  # RAW_IMU's counts to m/s², rad/s and µT; NaN if unknown
        ("imu_claim", CLAIM),
        ("clock_claim", CLAIM),  # among other messages, for when there is no IMU
        ("without_imu_s", "f8"),
        ("host_s", "f8"),
        ("imu_s", "f8"),  # the newest IMU sample's time
        ("unix_minus_line_s", "f8"),
        ("mode_and_arming", "i8"),
        ("skipped_bytes", "i8"),
        ("unscaled_samples", "i8"),
        ("pressure_in_pa", "?"),
        ("field_not_in_gauss", "?"),
    ],
    align=True,
)

_PASSED_OVER_LIMIT = 4


class Sink(NamedTuple):
    """What each converter is handed."""

    rows: np.ndarray  # of ROW, in the order in which they were made
    slots: np.ndarray  # of SLOT
    context: Any  # a CONTEXT


def streams(rows: np.ndarray, slots: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each slot that has any, as a stream of its own type."""
    words = np.empty(len(rows) * _ROW_WORDS, np.uint64)
    _sort_by_slot(rows, slots, words)
    spans = zip(SLOTS, pairwise([0, *slots["next_word"].tolist()]), strict=True)
    return {name: words[start:end].view(_VIEWS[view]) for (name, view), (start, end) in spans if end > start}


@lean_kernel
def _sort_by_slot(rows: np.ndarray, slots: np.ndarray, words: np.ndarray) -> None:
    start = 0
    for slot in range(len(slots)):
        slots[slot].next_word = start
        start += slots[slot].count * _SLOT_WORDS[slot]
        slots[slot].count = 0
    for index in range(len(rows)):
        row = rows[index]
        place = words[slots[row.slot].next_word :]
        for word in range(_SLOT_WORDS[row.slot]):
            place[word] = row.words[word]
        slots[row.slot].next_word += _SLOT_WORDS[row.slot]


@inline_subkernel
def holds(claim: Any, source: int) -> bool:
    """Whether `source`, a positive number for a kind of message, has the claim now that it has spoken again."""
    if source != claim.holder:
        claim.passed_over += 1
        if claim.holder and claim.passed_over < _PASSED_OVER_LIMIT:
            return False
    claim.holder, claim.passed_over = source, 0
    return True


@inline_subkernel
def admits(sink: Sink, slot: int, message: Any) -> bool:
    """Whether the slot listens to this message, and it is newer than the slot's last row."""
    state = sink.slots[slot]
    return holds(state.claim, message.id) and message.t_s > state.last_s


@inline_subkernel
def next_row(sink: Sink, slot: int, t_s: float) -> Any:
    state = sink.slots[slot]
    row = sink.rows[sink.context.row_count]
    sink.context.row_count += 1
    state.count += 1
    row.slot = slot
    for word in range(_ROW_WORDS):
        row.words[word] = 0
    row.t_s = state.last_s = t_s
    return row


@inline_subkernel
def put3(vector: np.ndarray, x: float, y: float, z: float, scale: float) -> None:
    vector[0], vector[1], vector[2] = x * scale, y * scale, z * scale
