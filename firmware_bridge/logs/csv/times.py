"""The time column of a CSV file: dates, units that are not stated, coarse stamps and rows out of order."""

import math
import re
from datetime import date
from functools import lru_cache

import numpy as np

from firmware_bridge.units import UNITS

_DAY_S = 86400
_MONTHS = {name: number for number, name in enumerate(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"), 1)}
_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[T _])?(?:(?P<hours>\d+):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:[.,]\d+)?)"
    r"(?::(?P<millis>\d{1,3}))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_PLAUSIBLE_RATES_HZ = (0.9, 20_000)
_UNIX_TIMES_S = (9e8, 4e9)


def is_clock_time(cell: str) -> bool:
    return len(cell) < 64 and _CLOCK.fullmatch(cell) is not None


class ClockTimes:
    """Reads times of day, with or without a date, as seconds: since 1970 if the date is sure, else since midnight."""

    def __init__(self, sample: list[str]) -> None:
        dates = {clock["date"] or "" for cell in sample if is_clock_time(cell) and (clock := _CLOCK.fullmatch(cell))}
        orders = [order for order in ("ymd", "dmy", "mdy") if all(_days(text, order) is not None for text in dates)]
        if len(orders) == 2 and all("." in text or _days(text, "dmy") == _days(text, "mdy") for text in dates):
            orders = ["dmy"]  # no one writes the month first with full stops
        self._order = orders[0] if len(orders) == 1 else None
        unsure = self._order is None and any(dates)
        self.warnings = [f"a date such as {max(dates)} is ambiguous, so times count from midnight"] if unsure else []

    def __call__(self, cell: str) -> float:
        cell = cell.strip()
        if not cell:
            return math.nan
        clock = _CLOCK.fullmatch(cell) if len(cell) < 64 else None
        days = _days(clock["date"] or "", self._order) if clock and self._order else 0
        if clock is None or days is None:
            raise ValueError(f"not a time: {cell}")
        hours, minutes = int(clock["hours"] or 0), int(clock["minutes"])
        seconds = float(clock["seconds"].replace(",", ".")) + int(clock["millis"] or 0) / 1e3
        if clock["date"] and not clock["hours"]:  # after a date, 12:30 is hours and minutes
            hours, minutes, seconds = minutes, int(seconds), 0.0
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
        if clock["sign"]:
            minutes -= int(f"{clock['sign']}1") * (60 * int(clock["zone_hours"]) + int(clock["zone_minutes"] or 0))
        return days * _DAY_S + 3600 * hours + 60 * minutes + seconds

    def run_on(self, t_s: np.ndarray) -> np.ndarray:
        """The same times, carried past midnight where no date does that."""
        return t_s if self._order else unwrapped(t_s, _DAY_S)


@lru_cache(maxsize=64)
def _days(text: str, order: str) -> int | None:
    """Since 1970, or None if the text is no date in that order."""
    named = re.sub(r"[a-z]+", lambda word: str(_MONTHS.get(word[0][:3], "")), text.lower())
    parts = dict(zip(order, re.findall(r"\d+", named), strict=False))
    month_named = [_MONTHS[word[:3]] for word in re.findall(r"[a-z]+", text.lower()) if word[:3] in _MONTHS]
    try:
        day = date(int(parts["y"]), int(parts["m"]), int(parts["d"]))
    except (KeyError, ValueError, OverflowError):
        return None
    return (day - date(1970, 1, 1)).days if day.year >= 1000 and month_named in ([], [day.month]) else None


def unwrapped(counts: np.ndarray, period: float) -> np.ndarray:
    known, result = np.isfinite(counts), counts.copy()
    wraps = np.rint(-np.diff(counts[known], prepend=counts[known][:1]) / period)
    result[known] += period * np.cumsum(wraps)
    return result


def evident_unit(stamps: np.ndarray) -> str | None:
    """The one unit in which the stamps come at a sensor's rate, or else in which they are a date of our times."""
    stamps = stamps[np.isfinite(stamps)]
    steps = np.abs(np.diff(stamps))
    if not steps.any():
        return None
    step = np.median(steps[steps > 0]) * np.mean(steps > 0)
    units = {unit: UNITS["time"][unit] for unit in ("s", "ms", "us", "ns")}
    plausible = [unit for unit, unit_s in units.items() if _within(1 / (step * unit_s), _PLAUSIBLE_RATES_HZ)]
    dated = [unit for unit in plausible if _within(np.median(stamps) * units[unit], _UNIX_TIMES_S)]
    return next((found[0] for found in (plausible, dated) if len(found) == 1), None)


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def spread(t_s: np.ndarray) -> np.ndarray:
    """Times that several samples share, for a coarse clock, as even steps up to the next."""
    firsts = np.flatnonzero(np.diff(t_s, prepend=-np.inf))
    counts, ticks_s = np.diff(firsts, append=len(t_s)), t_s[firsts]
    spans_s = np.diff(ticks_s, append=np.inf)
    usual_s = np.median(spans_s[:-1])
    spans_s = np.where((spans_s > 0) & (spans_s < 2 * usual_s), spans_s, usual_s)
    # The file begins and ends part-way through a tick.
    full = counts.astype(float)
    full[[0, -1]] = np.maximum(counts[[0, -1]], np.median(counts))
    place = np.arange(len(t_s)) - np.repeat(firsts, counts)
    place[: counts[0]] += int(full[0] - counts[0])
    return t_s + place * np.repeat(spans_s / full, counts)
