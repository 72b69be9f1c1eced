"""Jobs for workers that share no disk with us, and perhaps no path syntax: files travel as bytes, by name."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from groundstation.replay.job import Job, Outcome, ReplayOptions, try_job

Files = dict[str, bytes]


@dataclass(frozen=True)
class Parcel:
    log_name: str
    inputs: Files
    options: ReplayOptions
    out_name: str | None
    report_name: str | None
    error: str | None = None  # why the inputs are not inside


def pack(job: Job) -> Parcel:
    out_name, report_name = (path.name if path else None for path in (job.out, job.report))
    parcel = Parcel(job.log.name, {}, job.options, out_name, report_name)
    try:
        return replace(parcel, inputs={path.name: path.read_bytes() for path in job.inputs})
    except OSError as error:
        return replace(parcel, error=f"cannot read {error.filename}: {error.strerror}; check the name")


def run_parcel(parcel: Parcel) -> tuple[Outcome, Files]:
    """On a worker: the job's outcome and its outputs."""
    if parcel.error:
        return Outcome(error=parcel.error), {}
    with tempfile.TemporaryDirectory(prefix="groundstation-") as scratch:
        inputs = Path(scratch, "inputs")
        inputs.mkdir()
        for name, content in parcel.inputs.items():
            (inputs / name).write_bytes(content)
        terrain = next((str(inputs / name) for name in parcel.inputs if name != parcel.log_name), None)
        options = replace(parcel.options, settings=msgspec.structs.replace(parcel.options.settings, terrain=terrain))
        out, report = (Path(scratch, name) if name else None for name in (parcel.out_name, parcel.report_name))
        job = Job(inputs / parcel.log_name, options, out, report)
        outcome = try_job(job)
        outputs = {path.name: path.read_bytes() for path in job.outputs if path.exists()}

    def without_scratch(text: str) -> str:
        return text.replace(f"{inputs}{os.sep}", "").replace(scratch + os.sep, "")

    error = outcome.error and without_scratch(outcome.error)
    return replace(outcome, warnings=[*map(without_scratch, outcome.warnings)], error=error), outputs


def unpack(job: Job, outcome: Outcome, outputs: Files) -> Outcome:
    """Write what a worker sent back, to the places that the job names and no others."""
    try:
        for path in job.outputs:
            if path.name in outputs:
                with whole_file(path) as scratch:
                    scratch.write_bytes(outputs[path.name])
    except InputError as error:
        return replace(outcome, error=str(error))
    return outcome
