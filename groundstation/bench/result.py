"""The record of one run, behind every report, and how readings become a verdict."""

from typing import Literal

import msgspec
from msgspec.structs import replace

from groundstation.bench.measurements import QUANTITIES
from groundstation.bench.measurements.evidence import Reading
from groundstation.bench.plan import Limit, Plan

Verdict = Literal["pass", "marginal", "fail", "unmeasured"]
WORST_FIRST: tuple[Verdict, ...] = ("fail", "unmeasured", "marginal", "pass")


class Measurement(msgspec.Struct, frozen=True):
    """A reading, set against its limit."""

    name: str
    value: float | None
    unit: str
    low: float | None
    high: float | None
    verdict: Verdict
    marginal_low: float | None = None
    marginal_high: float | None = None
    note: str = ""
    source: str = ""  # of the limit


class Result(msgspec.Struct, frozen=True, kw_only=True):
    number: int | None = None  # in the lot, once stored
    board: str = ""
    operator: str = ""
    station: str = ""
    started: str = ""  # ISO 8601, UTC
    source: str = ""
    firmware: str = ""
    software: str = ""  # our version
    recording_sha256: str = ""
    duration_s: float = 0.0
    rest_s: float = 0.0
    problem: str = ""  # why the run as a whole measured nothing
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()  # all of them, limited or not, so that other limits can be applied later
    trace: tuple[tuple[float, ...], ...] = ()  # a few hundred rows of time, gyro and accelerometer, in SI

    plan: str = ""
    verdict: Verdict = "unmeasured"
    measurements: tuple[Measurement, ...] = ()
    not_applied: tuple[str, ...] = ()  # limits on a sensor or a link that the board lacks

    @property
    def failed(self) -> list[str]:
        return self.named("fail")

    def named(self, verdict: Verdict) -> list[str]:
        return [each.name for each in self.measurements if each.verdict == verdict]


def graded(result: Result, plan: Plan) -> Result:
    """The result under a plan's limits, whether or not that plan was the one it was run with."""
    short = f"the rest lasted {result.rest_s:.0f} s, and the plan asks for {plan.rest_s:g}"
    void = short if not result.problem and result.rest_s < plan.rest_s - 1e-6 else ""
    limited = [(each, limit) for each in result.readings if (limit := plan.limit_for(each.quantity, each.axis))]
    measured, not_applied = {each.quantity for each in result.readings}, []
    for key, limit in plan.limits.items():
        quantity, _, axis = key.partition(".")
        if quantity not in measured and QUANTITIES[quantity].optional:
            not_applied.append(key)
        elif quantity not in measured:
            limited.append(
                (Reading(quantity, None, axis, note="" if result.problem else "the run did not show it"), limit)
            )
    measurements = tuple(_judge(each, limit, result.problem, void) for each, limit in limited)
    verdict = min((each.verdict for each in measurements), key=WORST_FIRST.index, default="unmeasured")
    return replace(result, plan=plan.name, verdict=verdict, measurements=measurements, not_applied=tuple(not_applied))


def _judge(reading: Reading, limit: Limit, problem: str, void: str) -> Measurement:
    verdict = "unmeasured" if problem or void else _verdict(reading, limit)
    unit, note = QUANTITIES[reading.quantity].unit, void or reading.note
    return Measurement(reading.name, reading.value, unit, verdict=verdict, note=note, **msgspec.structs.asdict(limit))


def _verdict(reading: Reading, limit: Limit) -> Verdict:
    if reading.value is None:
        return "unmeasured"
    if _outside(reading.value, limit.low, limit.high):
        return "fail" if reading.can_fail else "unmeasured"
    if not reading.can_pass:
        return "unmeasured"
    return "marginal" if _outside(reading.value, limit.marginal_low, limit.marginal_high) else "pass"


def _outside(value: float, low: float | None, high: float | None) -> bool:
    return (low is not None and value < low) or (high is not None and value > high)
