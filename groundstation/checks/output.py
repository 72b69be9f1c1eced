"""What a check leaves behind: JUnit XML, and the recording of a run that failed."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.logs.raw_format import FILE_HEADER, Kind, Record, pack
from firmware_bridge.protocols.port_set import MAIN_PORT, PortDescription
from groundstation.checks.baseline import Change
from groundstation.checks.flight import reads
from groundstation.checks.result import Result
from groundstation.checks.run import Trial
from groundstation.reports.junit import Case, write_junit
from hil.emulator import Emulator, Step
from hil.saving import Saver, tlog_saver, truth_saver


def write_results_junit(path: Path, results: Sequence[Result], changes: Sequence[Change] = ()) -> None:
    """A suite for each run and a case for each measurement; then one for each comparison with the baseline."""
    cases = [
        Case(
            f"{result.scenario}.seed_{result.seed}",
            each.name,
            "passed" if each.verdict == "pass" else "failure" if each.verdict == "fail" else "error",
            str(each),
        )
        for result in results
        for each in result.measurements
    ]
    cases += [
        Case(
            f"{each.scenario}.baseline",
            each.name,
            "failure" if each.change == "worse" else "passed",
            f"{each.change}: {each}",
        )
        for each in changes
    ]
    write_junit(path, cases)


def keep_recording(trial: Trial, folder: Path) -> Path:
    """Play the trial again, which gives the same bytes, into a recording with its truth beside it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}; name another with --keep") from error
    stem = re.sub(r"[^\w-]", "_", trial.scenario.name) + f"-seed{trial.seed}"
    emulator = trial.emulator()
    path = folder / f"{stem}.{'gsr' if emulator.board else 'tlog'}"
    saver = _raw_saver if emulator.board else tlog_saver
    with saver(path, emulator) as save, truth_saver(folder / f"{stem}-truth.csv") as save_truth:
        for step in emulator.steps():
            save(step)
            save_truth(step)
    return path


@contextmanager
def _raw_saver(path: Path, emulator: Emulator) -> Iterator[Saver]:
    """A raw recording of the very reads that the check decoded."""
    start_s = emulator.source.craft.start_unix_s
    with whole_file(path) as scratch, scratch.open("wb") as file:

        def write(kind: Kind, t_s: float, body: bytes) -> None:
            file.write(pack(Record(kind, MAIN_PORT, round((start_s + t_s) * 1e6), body)))

        def save(step: Step) -> None:
            for t_s, data in reads(emulator, step.frames):
                write(Kind.DATA, t_s, data)

        file.write(FILE_HEADER)
        write(Kind.DESCRIPTION, 0.0, msgspec.json.encode(PortDescription(name="emulator", board=emulator.board)))
        yield save
