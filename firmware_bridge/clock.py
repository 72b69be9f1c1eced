"""One time line from a device's stamps, whatever wraps, reboots, wild stamps and switches to UTC they hold.

One stream, usually the IMU, leads. A leading stamp that does not continue the line is judged by the next three:

- if two of them stay with it, the clock really moved. A step forward is a gap, and is kept. A step back is a reboot,
  and a leap of years is the switch to UTC: across both, the line runs on by the time that the host saw pass;
- otherwise it is wild, and its row is set aside.

The row waits for that verdict, and so do all behind it. The outcome therefore never depends on how the rows were cut
into blocks.
"""

import math
from typing import Any

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel, subkernel
from firmware_bridge.recording import Note
from firmware_bridge.samples import join, pick

MICROS_WRAP_S = 2**32 / 1e6  # a 32-bit count of milliseconds wraps at exactly a thousand times this

_USUAL_STEPS = 8.0  # a step of up to this many usual ones needs no witness
_REORDERED_S = 0.5  # a stamp this little behind is a late packet, not a reboot
_WITNESS_S = 30.0  # how far past a stamp another may lie and still vouch for it
_WRAP_SLACK_S = 2.0  # how well a wrap must agree with the host's clock
_UTC_LEAP_S = 1e8
_UNSEEN_REBOOT_S = 1.0  # the gap left for a reboot that no host timed
_FOLLOWER_WINDOW_S = 10.0
_MOST_HELD_ROWS = 20_000

_CONFIRMED, _REFUTED, _UNDECIDED = range(3)
_KEPT, _SET_ASIDE, _RESET = range(3)

_STATE = np.dtype(
    [
        ("wrap_s", "f8"),
        ("tick_s", "f8"),
        ("started", "?"),
        ("offset_s", "f8"),  # time line minus stamp
        ("now_s", "f8"),  # the newest leading stamp, on the line
        ("given_s", "f8"),  # the time given to that row: later than `now_s` if several share a tick
        ("host_s", "f8"),  # when it came
        ("latest_s", "f8"),  # the latest time given to that row or to any since
        ("step_s", "f8"),  # the usual step
        ("wild", "i8"),
        ("repeated", "i8"),
    ],
    align=True,
)


class Clock:
    """Puts rows on the time line, a block at a time.

    `wrap_s` is the period of the device's counter, if it can wrap. Give `tick_s` where several samples may rightly
    share a coarse stamp: they are then spread within the tick, where otherwise they would count as repeats.
    """

    def __init__(self, wrap_s: float = 0.0, tick_s: float = 0.0) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["wrap_s"], self._state["tick_s"] = wrap_s, tick_s
        self._held: tuple[np.ndarray, np.ndarray] | None = None
        self._notes: list[Note] = []

    def place(self, rows: np.ndarray, host_s: float | np.ndarray = math.nan, final: bool = False) -> np.ndarray:
        """The rows that can be judged by now, with `t_s` turned from the device's stamp (seconds) into the line's.

        `rows` is any structured array with `t_s`; `host_s` is when they came, if known. With `final`, no row waits.
        If the rows have a field `leads`, only those where it is set move the clock, and their `t_s` strictly rises.
        The others follow: each keeps its own stamp if that is near the line, and otherwise takes the time of the
        rows just before it, as does one with no stamp. After a long silence of the leader, a far stamp is set aside.
        """
        hosts_s = np.full(len(rows), host_s, float)
        if self._held is not None:
            rows, hosts_s = join([self._held[0], rows]), np.concatenate([self._held[1], hosts_s])
        times_s = rows["t_s"].astype(float)
        leads = rows["leads"].copy() if "leads" in (rows.dtype.names or ()) else np.ones(len(rows), bool)
        fates = np.zeros(len(rows), np.uint8)
        judged, eventful = _place(self._state, times_s, hosts_s, leads, fates, final)
        self._held = None
        if judged < len(rows):
            waiting = np.arange(max(judged, len(rows) - _MOST_HELD_ROWS), len(rows))
            self._held = pick(rows, waiting), hosts_s[waiting]

        if eventful:
            self._notes += [
                Note(t_s, "clock_reset", "the clock restarted") for t_s in times_s[fates == _RESET].tolist()
            ]
        kept = (fates[:judged] != _SET_ASIDE).nonzero()[0]
        placed = pick(rows, kept)
        placed["t_s"] = times_s[kept]
        return placed

    def take_notes(self) -> list[Note]:
        """The resets since the last call."""
        notes, self._notes = self._notes, []
        return notes

    @property
    def wild(self) -> int:
        """How many rows were set aside for a stamp that is out of order or on another time base."""
        return int(self._state["wild"][0])

    @property
    def repeated(self) -> int:
        """How many rows were set aside for bearing the stamp of the one before."""
        return int(self._state["repeated"][0])

    def warnings(self, what: str = "samples") -> list[str]:
        """What was set aside so far."""
        reasons = {"a stamp out of order or on another time base": self.wild, "a repeated stamp": self.repeated}
        return [f"{what} set aside for {reason}: {count}" for reason, count in reasons.items() if count]


@lean_kernel
def _place(
    state: np.ndarray, times_s: np.ndarray, hosts_s: np.ndarray, leads: np.ndarray, fates: np.ndarray, final: bool
) -> tuple[int, bool]:
    """Turn stamps into times, in place. Returns how many were judged, and whether any is not simply kept."""
    clock = state[0]
    first = -1
    if not clock.started:
        first = _start(clock, times_s, hosts_s, leads, final)
        if first < 0 and not final:
            return 0, False
    eventful = False
    for row in range(len(times_s)):
        if not leads[row]:
            times_s[row] = _follow(clock, times_s[row], hosts_s[row])
            fates[row] = _KEPT if math.isfinite(times_s[row]) else _SET_ASIDE
            if times_s[row] > clock.latest_s:
                clock.latest_s = times_s[row]
        elif row < first or not clock.started:
            clock.wild += 1
            fates[row] = _SET_ASIDE
        elif row > first:
            verdict = _CONFIRMED
            if not _is_expected(clock, times_s[row], hosts_s[row]):
                verdict = _hear_witnesses(clock, times_s, leads, row, final)
            if verdict == _UNDECIDED:
                return row, eventful
            if verdict == _CONFIRMED:
                fates[row] = _lead(clock, times_s[row], hosts_s[row])
                times_s[row] = clock.latest_s = clock.given_s
            else:
                clock.wild += 1
                fates[row] = _SET_ASIDE
        eventful |= fates[row] != _KEPT
    return len(times_s), eventful


@subkernel
def _start(clock: Any, stamps_s: np.ndarray, hosts_s: np.ndarray, leads: np.ndarray, final: bool) -> int:
    """Begin the line at the first leading stamp that others vouch for. Returns its row, or -1."""
    for row in range(len(stamps_s)):
        verdict = _hear_witnesses(clock, stamps_s, leads, row, final) if leads[row] else _REFUTED
        if verdict == _UNDECIDED:
            break
        if verdict == _CONFIRMED:
            clock.started = True
            clock.now_s = clock.given_s = clock.latest_s = stamps_s[row]
            clock.host_s = hosts_s[row]
            return row
    return -1


@inline_subkernel
def _elapsed_s(clock: Any, host_s: float) -> float:
    """The host's time since the newest leading stamp; 0 if unknown. Whole microseconds, as recordings keep it."""
    return np.rint((host_s - clock.host_s) * 1e6) / 1e6 if host_s > clock.host_s else 0.0


@inline_subkernel
def _step_s(clock: Any, stamp_s: float, elapsed_s: float, slack_s: float) -> float:
    """From the newest leading stamp to this one, allowing for wraps where the host's clock bears them out."""
    step_s = stamp_s + clock.offset_s - clock.now_s
    if 0 < clock.wrap_s < 2 * abs(step_s - elapsed_s):
        unwrapped_s = step_s - clock.wrap_s * np.rint((step_s - elapsed_s) / clock.wrap_s)
        if abs(unwrapped_s - elapsed_s) <= slack_s + _USUAL_STEPS * clock.step_s:
            return unwrapped_s
    return step_s


@inline_subkernel
def _is_expected(clock: Any, stamp_s: float, host_s: float) -> bool:
    elapsed_s = _elapsed_s(clock, host_s)
    step_s = _step_s(clock, stamp_s, elapsed_s, _WRAP_SLACK_S)
    return -_REORDERED_S <= step_s <= _USUAL_STEPS * clock.step_s + elapsed_s


@subkernel
def _hear_witnesses(clock: Any, stamps_s: np.ndarray, leads: np.ndarray, row: int, final: bool) -> int:
    """Whether the leading stamps after `row` stay with it, or go back to the line."""
    if not math.isfinite(stamps_s[row]):
        return _REFUTED
    near = clock.started and 0 < stamps_s[row] + clock.offset_s - clock.now_s <= _WITNESS_S
    agreeing = dissenting = 0
    for witness in range(row + 1, len(stamps_s)):
        if leads[witness]:
            if _agrees(clock, stamps_s[row], stamps_s[witness], near):
                agreeing += 1
            else:
                dissenting += 1
            if max(agreeing, dissenting) == 2:
                return _CONFIRMED if agreeing == 2 else _REFUTED
    if not final:
        return _UNDECIDED
    benefit_of_doubt = agreeing == dissenting and (near or not clock.started)
    return _CONFIRMED if agreeing > dissenting or benefit_of_doubt else _REFUTED


@inline_subkernel
def _agrees(clock: Any, stamp_s: float, witness_s: float, near: bool) -> bool:
    from_line_s = abs(witness_s + clock.offset_s - clock.now_s) if clock.started else math.inf
    if near:  # a short gap is believed unless the witness falls inside it
        return not clock.now_s - clock.offset_s <= witness_s < stamp_s
    ahead_s = witness_s - stamp_s + (clock.wrap_s if witness_s < stamp_s else 0.0)
    return 0 <= ahead_s <= min(_WITNESS_S, from_line_s)


@inline_subkernel
def _lead(clock: Any, stamp_s: float, host_s: float) -> int:
    """Move the line to a stamp that is believed. Returns its row's fate."""
    elapsed_s = _elapsed_s(clock, host_s)
    step_s = _step_s(clock, stamp_s, elapsed_s, _WRAP_SLACK_S)
    fate = _KEPT
    if -_REORDERED_S <= step_s <= 0:
        return _stand_still(clock, step_s)
    if step_s < 0:
        fate = _RESET
        step_s = max(elapsed_s if elapsed_s > 0 else _UNSEEN_REBOOT_S, clock.step_s, clock.tick_s)
    elif step_s > _UTC_LEAP_S:
        step_s = max(elapsed_s, clock.step_s, 1e-6)
    elif clock.step_s == 0:
        clock.step_s = step_s
    else:
        clock.step_s += 0.1 * (min(step_s, _USUAL_STEPS * clock.step_s) - clock.step_s)
    if step_s != stamp_s + clock.offset_s - clock.now_s:
        clock.offset_s = clock.now_s + step_s - stamp_s
    clock.now_s = clock.given_s = stamp_s + clock.offset_s
    clock.host_s = host_s
    return fate


@inline_subkernel
def _stand_still(clock: Any, step_s: float) -> int:
    """The fate of a stamp that does not advance."""
    if step_s < 0:
        clock.wild += 1
        return _SET_ASIDE
    later_s = (clock.given_s + clock.now_s + clock.tick_s) / 2  # half of what is left of the tick
    if later_s - clock.given_s < 1e-6:
        clock.repeated += 1
        return _SET_ASIDE
    clock.given_s = later_s
    return _KEPT


@inline_subkernel
def _follow(clock: Any, stamp_s: float, host_s: float) -> float:
    if not clock.started:
        return stamp_s
    elapsed_s = _elapsed_s(clock, host_s)
    step_s = _step_s(clock, stamp_s, elapsed_s, _FOLLOWER_WINDOW_S)
    if not -_FOLLOWER_WINDOW_S <= step_s <= _REORDERED_S + _USUAL_STEPS * clock.step_s + elapsed_s:
        line_is_current = elapsed_s <= _UNSEEN_REBOOT_S + _USUAL_STEPS * clock.step_s
        return clock.latest_s if line_is_current or math.isnan(stamp_s) else math.nan
    wrapped = step_s != stamp_s + clock.offset_s - clock.now_s
    return clock.now_s + step_s if wrapped else stamp_s + clock.offset_s
