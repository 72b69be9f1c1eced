"""Results for other programs: JSON, JUnit and CSV."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec

from groundstation.bench.batch import Batch
from groundstation.bench.measurements import QUANTITIES
from groundstation.bench.result import Result
from groundstation.bench.wording import figure_text
from groundstation.reports.junit import Case, write_junit
from groundstation.reports.spreadsheet import write_spreadsheet

_FACTS = ("board", "verdict", "number", "started", "operator", "station", "plan", "software", "problem")


def result_json(result: Result) -> dict[str, Any]:
    """`readings` holds the figures that the plan sets no limit on."""
    judged = {each.name for each in result.measurements}
    answer = {key: value for key, value in msgspec.to_builtins(result).items() if key not in ("trace", "warnings")}
    answer["readings"] = [
        {"name": each.name, "value": each.value, "unit": QUANTITIES[each.quantity].unit, "note": each.note}
        for each in result.readings
        if each.name not in judged
    ]
    return answer


def batch_json(batch: Batch) -> dict[str, Any]:
    return {
        "runs": batch.runs,
        "counts": batch.counts,
        "yield": batch.yield_share,
        "first_pass_yield": batch.first_pass_yield_share,
        "outliers": list(map(asdict, batch.outliers)),
        "shifts": list(map(asdict, batch.shifts)),
        "boards": [
            {fact: getattr(board, fact) for fact in _FACTS}
            | {"failed": board.failed, "values": {each.name: each.value for each in board.readings}}
            for board in batch.boards
        ],
    }


def write_result_junit(path: Path, result: Result) -> None:
    suite = f"bench.{result.board}"
    cases = [Case(suite, "run", "error" if result.problem else "passed", result.problem, result.duration_s)]
    for each in result.measurements:
        message = f"{each.verdict}: {figure_text(each)}"
        if each.verdict == "unmeasured":
            cases.append(Case(suite, each.name, "skipped" if result.problem else "error", message))
        else:
            cases.append(Case(suite, each.name, "failure" if each.verdict == "fail" else "passed", message))
    write_junit(path, cases)


def write_batch_csv(path: Path, batch: Batch) -> None:
    units = {each.name: QUANTITIES[each.quantity].unit for board in batch.boards for each in board.readings}
    rows = []
    for board in batch.boards:
        values = {each.name: each.value for each in board.readings}
        rows.append([*(getattr(board, fact) for fact in _FACTS), " ".join(board.failed), *map(values.get, units)])
    write_spreadsheet(
        path, [*_FACTS, "failed", *(f"{name} ({unit})" if unit else name for name, unit in units.items())], rows
    )
