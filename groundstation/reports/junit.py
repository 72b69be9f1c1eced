"""JUnit XML, as CI servers read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from firmware_bridge.files import whole_file
from groundstation.reports.xml_text import xml_text


@dataclass(frozen=True)
class Case:
    """One check. `failure` means that it did not hold, and `error` that it could not be made."""

    suite: str
    name: str
    outcome: Literal["passed", "failure", "error", "skipped"] = "passed"
    message: str = ""
    duration_s: float = 0.0


def write_junit(path: Path, cases: Sequence[Case]) -> None:
    root = ElementTree.Element("testsuites", _totals(cases))
    for suite in dict.fromkeys(case.suite for case in cases):
        members = [case for case in cases if case.suite == suite]
        parent = ElementTree.SubElement(root, "testsuite", {"name": xml_text(suite), **_totals(members)})
        for case in members:
            names = {"classname": xml_text(suite), "name": xml_text(case.name), "time": f"{case.duration_s:.3f}"}
            element = ElementTree.SubElement(parent, "testcase", names)
            message = xml_text(case.message)
            if case.outcome != "passed":
                ElementTree.SubElement(element, case.outcome, message=message).text = message
            elif message:
                ElementTree.SubElement(element, "system-out").text = message
    ElementTree.indent(root)
    with whole_file(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _totals(cases: Sequence[Case]) -> dict[str, str]:
    outcomes = [case.outcome for case in cases]
    return {
        "tests": str(len(cases)),
        "failures": str(outcomes.count("failure")),
        "errors": str(outcomes.count("error")),
        "skipped": str(outcomes.count("skipped")),
        "time": f"{sum(case.duration_s for case in cases):.3f}",
    }
