"""What can be scored: our navigator, a program, a Python function or a device. Each gets sensors, never the truth."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv

from firmware_bridge.errors import InputError
from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.toml_files import nearest
from groundstation.batch import navigate
from groundstation.checks.scoring import Estimate
from groundstation.findings.sensors import sensor_findings
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import COLUMNS
from hil.bridges.bridge import Patience
from hil.bridges.fed_device import reports_on
from hil.sources import Craft

Estimator = Callable[[Recording], Estimate]

_TABLES = ("{sensors}", "{solution}")
_LAST_WORDS = 300  # characters of what a failed program printed


class EstimatorFailed(Exception):
    """The estimator under test gave no usable answer. That fails the check; it is not a mistake in using it."""


@dataclass(frozen=True)
class BuiltIn:
    settings: NavigatorSettings | None = None

    def __call__(self, recording: Recording) -> Estimate:
        try:
            solution = navigate(recording, settings=self.settings)
        except InputError as error:
            raise EstimatorFailed(f"the navigator refused the samples: {error}") from error
        return Estimate({name: solution[name] for name in COLUMNS}, sensor_findings(solution.events))


@dataclass(frozen=True)
class Function:
    """Takes a `Recording`, and returns anything that gives solution columns by name: a dict, a data frame."""

    function: Callable[[Recording], Any]

    def __call__(self, recording: Recording) -> Estimate:
        answer, columns = self.function(recording), {}
        for name in COLUMNS:
            try:
                columns[name] = np.asarray(answer[name], float)
            except (LookupError, TypeError, ValueError):
                continue
        return _checked(columns, "the function's answer")


class Program:
    """A command line, run without a shell, in which `{sensors}` and `{solution}` stand for the two tables."""

    def __init__(self, command: str, timeout_s: float) -> None:
        try:
            words = shlex.split(command, posix=os.name != "nt")  # on Windows a backslash is part of a path
        except ValueError as error:
            raise InputError(f"cannot split the estimator's command: {str(error).lower()}") from error
        self._words, self._timeout_s = [word.strip('"') if os.name == "nt" else word for word in words], timeout_s
        if not words or not shutil.which(self._words[0]):
            raise InputError(f"cannot run the estimator {command!r}: give the path of a program, such as ./estimator")
        if shell_words := {"<", ">", "|", "&&", ";"} & set(words):
            raise InputError(f"the estimator runs without a shell, so `{min(shell_words)}` means nothing: use a script")
        for name in set(re.findall(r"\{(?:sens|sol)\w+\}", command, re.IGNORECASE)) - set(_TABLES):
            raise InputError(f"nothing stands for `{name}` in the estimator's command{nearest(name, _TABLES)}")

    def __call__(self, recording: Recording) -> Estimate:
        with tempfile.TemporaryDirectory(prefix="groundstation-", ignore_cleanup_errors=True) as folder:
            sensors, solution = Path(folder, "sensors.csv"), Path(folder, "solution.csv")
            write_sensor_table(sensors, recording)
            words = [
                each.replace("{sensors}", str(sensors)).replace("{solution}", str(solution)) for each in self._words
            ]
            self._run(words, Path(folder, "printed"))
            if not solution.is_file() or not solution.stat().st_size:
                raise EstimatorFailed("it wrote nothing to {solution}")
            return _checked(_read_solution(solution), "its solution table")

    def _run(self, words: list[str], printed: Path) -> None:
        # Into a file, because a child that the program leaves behind would hold a pipe open past the timeout.
        with printed.open("wb") as output:
            try:
                status = subprocess.call(
                    words, stdin=subprocess.DEVNULL, stdout=output, stderr=output, timeout=self._timeout_s
                )
            except subprocess.TimeoutExpired:
                raise EstimatorFailed(
                    f"it was stopped after {self._timeout_s:g} s; allow more with --timeout"
                ) from None
            except OSError as error:
                raise InputError(f"cannot run the estimator {words[0]}: {error.strerror}; check the file") from error
        if status:
            last_words = " ".join(printed.read_bytes()[-_LAST_WORDS:].decode(errors="replace").split())
            raise EstimatorFailed(f"it exited with status {status}: {last_words}".rstrip(": "))


@dataclass(frozen=True)
class Device:
    """Hardware on a port, which is fed the sensors in real time and reports over MAVLink."""

    port: str
    baud: int
    patience: Patience
    start_unix_s: float

    def __call__(self, recording: Recording) -> Estimate:
        fitted = frozenset(name for name, rows in recording.sensors.items() if len(rows))
        craft = Craft(fitted, recording.installation, self.start_unix_s, False, recording.duration_s)
        return _checked(reports_on(recording.sensors, craft, self.port, self.baud, self.patience), "its reports")


def _read_solution(path: Path) -> dict[str, np.ndarray]:
    """Spaces after commas are allowed, and `nan` for an empty cell, as C prints them."""
    text = path.read_bytes().replace(b" ", b"")
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(COLUMNS, pyarrow.float64()))
    try:
        table = pyarrow.csv.read_csv(pyarrow.BufferReader(text), convert_options=options)
        names = table.column_names
    except (pyarrow.ArrowInvalid, UnicodeError) as error:
        raise EstimatorFailed(f"its solution table cannot be read: {str(error)[:_LAST_WORDS]}") from error
    return {name: table.column(index).to_numpy() for index, name in enumerate(names) if name in COLUMNS}


def _checked(columns: dict[str, np.ndarray], what: str) -> Estimate:
    if "t_s" not in columns or not columns["t_s"].size:
        raise EstimatorFailed(f"{what} has no rows with a t_s")
    if any(column.shape != (columns["t_s"].size,) for column in columns.values()):
        raise EstimatorFailed(f"the columns of {what} differ in length")
    order = np.argsort(columns["t_s"], kind="stable")
    return Estimate({name: column[order] for name, column in columns.items()})
