"""Stored figures, and whether today's are better or worse."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Literal

import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.toml_files import refuse_newer
from groundstation.checks.result import Measurement, Result

VERSION = 1

_NOISE_SHARE = 0.02  # of its limit: a figure that moves by less has not changed, however small it was

Baseline = dict[str, dict[int, dict[str, float | None]]]  # by scenario, seed and name; None is a time that never came


class _BaselineFile(msgspec.Struct):
    version: int
    scenarios: Baseline


@dataclass(frozen=True)
class Change:
    """One measurement's mean over the seeds that both runs have."""

    scenario: str
    name: str
    before: float
    now: float
    change: Literal["better", "same", "worse"]

    def __str__(self) -> str:
        return f"{self.name} {self.before:.3g} -> {self.now:.3g}"


def write_baseline(path: Path, results: Sequence[Result]) -> None:
    scenarios: Baseline = defaultdict(dict)
    for result in results:
        measured = [each for each in result.measurements if each.verdict != "unmeasured"]
        scenarios[result.scenario][result.seed] = {each.name: float(f"{each.value:.5g}") for each in measured}
    with whole_file(path) as scratch:
        scratch.write_bytes(msgspec.json.format(msgspec.json.encode(_BaselineFile(VERSION, scenarios))) + b"\n")


def read_baseline(path: Path) -> Baseline:
    try:
        document = msgspec.json.decode(path.read_text(encoding="utf-8-sig"), type=dict)
        refuse_newer(document, VERSION, str(path))
        return msgspec.convert(document, _BaselineFile, str_keys=True).scenarios
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; make one with --save-baseline") from error
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(f"{path} is not a baseline ({error}): make one with --save-baseline") from error


def compare(results: Sequence[Result], baseline: Baseline, tolerance: float) -> list[Change]:
    """Every measurement that is in both. It has changed if it moved by more than the share `tolerance`."""
    pairs: dict[tuple[str, str], list[tuple[float, Measurement]]] = defaultdict(list)
    for result in results:
        stored = baseline.get(result.scenario, {}).get(result.seed, {})
        for now in result.measurements:
            if now.name in stored and now.verdict != "unmeasured":
                before = stored[now.name]
                pairs[result.scenario, now.name].append((math.inf if before is None else before, now))
    return [_change(scenario, seeds, tolerance) for (scenario, _), seeds in pairs.items()]


def _change(scenario: str, seeds: list[tuple[float, Measurement]], tolerance: float) -> Change:
    before, now, kind = fmean(each for each, _ in seeds), fmean(each.value for _, each in seeds), seeds[0][1]
    was, becomes = _badness(before, kind), _badness(now, kind)
    slack = max(tolerance * min(was, becomes), _NOISE_SHARE * (kind.high or 1.0))
    moved = was != becomes and abs(becomes - was) > slack
    return Change(scenario, kind.name, before, now, ("worse" if becomes > was else "better") if moved else "same")


def _badness(value: float, kind: Measurement) -> float:
    """A ratio that is bounded on both sides is best at 1, and a share that is bounded below is best when whole."""
    if kind.low is None:
        return value
    return 1 - value if kind.high is None else max(value, 1 / max(value, 1e-9))
