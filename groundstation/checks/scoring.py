"""An estimate, measured against a scenario's expectations."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from groundstation.checks.errors import COLUMNS_NEEDED, Columns, error_sizes, nearest_rows
from groundstation.checks.flight import Flight
from groundstation.checks.result import Measurement
from groundstation.findings.finding import Finding
from hil.scenarios.expectations import SIGMAS, Detection, ErrorLimits, Expectations, Recovery

ASPECTS = ("tilt", "yaw", "horizontal", "alt", "height", "velocity", "sigmas", "findings")

_UNITS = {"deg": "deg", "m": "m", "m_s": "m/s"}
_KNOWN_SLOT_S = 0.5  # an estimator that reports at least this often leaves no time uncovered


@dataclass(frozen=True)
class Estimate:
    columns: Columns  # those of a solution table, on the recording's time line; all but `t_s` may be absent
    findings: list[Finding] | None = None  # None from an estimator that has no way to give any


def score(flight: Flight, estimate: Estimate, expect: Expectations, aspects: Collection[str]) -> list[Measurement]:
    """Every expectation that belongs to one of `aspects`."""
    scored = _Scored(flight, estimate.columns, expect)
    measurements: list[Measurement] = []
    for quantity, limits in expect.limits.items():
        if quantity.partition("_")[0] in aspects:
            measurements += scored.measure(quantity, limits, "sigmas" in aspects)
    if "findings" in aspects:
        measurements += [_detection(flight, estimate.findings, each) for each in expect.findings]
        if expect.false_alarms is not None:
            measurements.append(_false_alarms(flight, estimate.findings, expect.false_alarms))
    if not measurements:
        measurements.append(Measurement("expect", math.nan, note="none of the scenario's expectations applies"))
    for number, injection in enumerate(flight.injections, 1):
        if not injection.fired:
            note = f"{injection.fault.label} changed nothing, so the run does not test it"
            measurements.append(Measurement(f"fault_{number}", math.nan, note=note))
    return measurements


class _Scored:
    """The estimate's rows from `expect.from_s` on, and their errors."""

    def __init__(self, flight: Flight, columns: Columns, expect: Expectations) -> None:
        self._flight, self._expect = flight, expect
        t_s, truth = flight.scenario_s(columns["t_s"]), flight.truth
        kept = (t_s >= expect.from_s) & (t_s <= truth["t_s"][-1] + _KNOWN_SLOT_S)
        self._t_s = t_s[kept]
        self._columns = {name: column[kept] for name, column in columns.items()}
        self._errors = error_sizes(self._columns, nearest_rows(truth, self._t_s))
        # Nothing is owed while no samples came, nor while the truth itself is unknown, as it can be in a log.
        given_s = flight.scenario_s(flight.recording.imu["t_s"])
        _, firsts = np.unique(given_s // _KNOWN_SLOT_S, return_index=True)
        self._owed_s = given_s[firsts][given_s[firsts] >= expect.from_s]
        owed = nearest_rows(truth, self._owed_s)
        self._truth_known = error_sizes({name: owed[name] for name in truth.dtype.names or ()}, owed)

    def measure(self, quantity: str, limits: ErrorLimits, with_sigma: bool) -> Iterator[Measurement]:
        error, unit = self._errors[quantity], _UNITS[quantity.partition("_")[2]]
        known = ~np.isnan(error)
        owed_s = self._owed_s[np.isfinite(self._truth_known[quantity])]
        if obstacle := self._obstacle(quantity, len(owed_s), known):
            yield Measurement(quantity, math.nan, unit, note=obstacle)
            return
        share = np.isin(owed_s // _KNOWN_SLOT_S, self._t_s[known] // _KNOWN_SLOT_S).mean()
        yield Measurement(f"{quantity}.known_share", float(share), low=self._expect.known_share)
        if limits.rms:
            yield Measurement(f"{quantity}.rms", _rms(error[known]), unit, high=limits.rms)
        if limits.max:
            at = f"at {self._t_s[np.nanargmax(error)]:.1f} s"
            yield Measurement(f"{quantity}.max", float(np.nanmax(error)), unit, high=limits.max, note=at)
        if limits.recover:
            yield self._recovery(quantity, limits.recover)
        if limits.sigma_ratio and with_sigma:
            yield self._consistency(quantity, known, *limits.sigma_ratio)

    def _obstacle(self, quantity: str, owed: int, known: np.ndarray) -> str | None:
        if not len(self._owed_s):
            return f"no IMU sample came after `from_s`, {self._expect.from_s:g} s"
        if not owed:
            return "the log has no estimate of it to stand in for truth"
        if not known.any():
            return f"the estimator gave no {COLUMNS_NEEDED[quantity]}; if it has none, leave this out with --expect"
        return None

    def _consistency(self, quantity: str, known: np.ndarray, low: float, high: float) -> Measurement:
        name, sigma = f"{quantity}.sigma_ratio", self._columns.get(SIGMAS[quantity], np.full(len(known), np.nan))[known]
        if np.isfinite(sigma).mean() < self._expect.known_share:
            note = f"the estimator gave no {SIGMAS[quantity]}; if it has none, leave `sigmas` out of --expect"
            return Measurement(name, math.nan, note=note)
        ratio = _rms((self._errors[quantity][known] / np.maximum(sigma, 1e-12))[np.isfinite(sigma)])
        note = "overconfident" if ratio > high else "too cautious" if ratio < low else ""
        return Measurement(name, ratio, "", low, high, note)

    def _recovery(self, quantity: str, recovery: Recovery) -> Measurement:
        """From the end of the last fault; one that lasts to the end of the run counts from its start."""
        name, run_s = f"{quantity}.recover", self._flight.truth["t_s"][-1]
        faults = [each.fault for each in self._flight.injections]
        over_s = max(fault.end_s if fault.end_s < run_s else fault.at_s for fault in faults)
        after = self._t_s >= over_s
        if over_s < self._expect.from_s or not np.any(self._t_s >= over_s + recovery.within_s):
            return Measurement(name, math.nan, "s", note="the time allowed does not lie within the scored time")
        t_s, astray = self._t_s[after], ~(self._errors[quantity][after] < recovery.below)
        took_s = math.inf if astray[-1] else t_s[astray].max(initial=over_s) - over_s
        return Measurement(name, float(took_s), "s", high=recovery.within_s, note=f"to below {recovery.below:g}")


def _detection(flight: Flight, findings: list[Finding] | None, detection: Detection) -> Measurement:
    name = f"fault_{detection.fault}.{detection.kind}"
    if findings is None:
        return _no_findings(name)
    began_s = flight.injections[detection.fault - 1].fault.at_s
    after = [(each.kind, delay_s) for each in findings if (delay_s := _detected_s(flight, each) - began_s) >= 0]
    delay_s = min((delay_s for kind, delay_s in after if kind == detection.kind), default=math.inf)
    note = "" if delay_s < math.inf else f"found were: {', '.join(dict(after)) or 'none'}"
    return Measurement(name, delay_s, "s", high=detection.within_s, note=note)


def _false_alarms(flight: Flight, findings: list[Finding] | None, most: int) -> Measurement:
    if findings is None:
        return _no_findings("false_alarms")
    first_s = min((each.fault.at_s for each in flight.injections), default=math.inf)
    alarms = [each for each in findings if each.severity != "info" and _detected_s(flight, each) < first_s]
    note = ", ".join(f"{each.kind} at {_detected_s(flight, each):.1f} s" for each in alarms[:3])
    return Measurement("false_alarms", len(alarms), high=most, note=note)


def _no_findings(name: str) -> Measurement:
    return Measurement(name, math.nan, note="only the built-in navigator gives findings; leave them out of --expect")


def _detected_s(flight: Flight, finding: Finding) -> float:
    return float(flight.scenario_s(np.array(finding.detected_s)))


def _rms(values: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(np.square(values))))
