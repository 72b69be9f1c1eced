"""What a check found: the one record behind the text, the JSON, the JUnit file and the baseline."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Verdict = Literal["pass", "fail", "unmeasured"]

EXIT_STATUS: dict[Verdict, int] = {"pass": 0, "fail": 1, "unmeasured": 3}


@dataclass(frozen=True)
class Measurement:
    """One figure against its limits. NaN is one that could not be measured; infinity, a time that never came."""

    name: str
    value: float
    unit: str = ""
    low: float | None = None
    high: float | None = None
    note: str = ""

    @property
    def verdict(self) -> Verdict:
        if math.isnan(self.value):
            return "unmeasured"
        too_low, too_high = (
            self.low is not None and self.value < self.low,
            self.high is not None and self.value > self.high,
        )
        return "fail" if too_low or too_high else "pass"

    @property
    def line(self) -> str:
        """As one of a list, marked if it does not hold."""
        return f"  {'ok' if self.verdict == 'pass' else '!!'} {self}"

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"verdict": self.verdict}

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"{self.name} was not measured: {self.note}"
        value = f"{self.value:.3g} {self.unit}".strip() if math.isfinite(self.value) else "never"
        bounds = [
            f"at {end} {bound:g}" for end, bound in (("least", self.low), ("most", self.high)) if bound is not None
        ]
        return f"{self.name} {value} ({', '.join(bounds)})" + (f": {self.note}" if self.note else "")


@dataclass(frozen=True)
class Result:
    """One scenario, run with one seed."""

    scenario: str
    seed: int
    measurements: list[Measurement]
    faults: list[dict[str, Any]] = field(default_factory=list)  # each one's kind, and whether and when it fired
    warnings: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return worst(each.verdict for each in self.measurements)

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def problems(self) -> list[Measurement]:
        return [each for each in self.measurements if each.verdict != "pass"]

    def __getitem__(self, name: str) -> float:
        """A measurement's value, such as `result["tilt_deg.rms"]`."""
        return {each.name: each.value for each in self.measurements}[name]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.scenario}, seed {self.seed}: {self.verdict}", *map(str, self.problems)])

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"verdict": self.verdict, "measurements": [each.as_json() for each in self.measurements]}


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Nothing at all is not a pass."""
    found = set(verdicts)
    return "fail" if "fail" in found else "pass" if found == {"pass"} else "unmeasured"
