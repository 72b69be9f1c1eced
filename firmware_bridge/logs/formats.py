"""The table of log formats, and `read_log`, which tells them apart by content."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.logs.source import LogSource, Progress, open_log
from firmware_bridge.recording import Recording

# Each module has `recognises(head: bytes) -> bool` and `read(source: LogSource) -> Recording`. They are imported and
# asked in this order, so the surest signatures come first. What none of them knows is tried as CSV.
FORMATS: dict[str, str] = {
    "firmware_bridge.logs.ulog.reader": "ULog",
    "firmware_bridge.logs.dataflash.binary": "DataFlash",
    "firmware_bridge.logs.raw_recording": "raw recording",
    "firmware_bridge.logs.tlog": "tlog",
    "firmware_bridge.logs.dataflash.text": "DataFlash",
    "firmware_bridge.logs.receiver": "UBX, NMEA",
}


def read_log(
    path: str | os.PathLike[str], options: ReadOptions | None = None, progress: Progress | None = None
) -> Recording:
    """All that is readable in a log of any known format, gzipped or not.

    What was skipped or assumed is in the recording's `warnings`; a file that is no log raises `InputError`.
    `progress` hears the share read so far, from 0 to 1, and cancels the read by raising.
    """
    # A damaged log can hold any bits, so arithmetic on it may overflow; what comes of that is set aside and counted.
    with open_log(Path(path), options, progress) as source, np.errstate(all="ignore"):
        recording = _read(source)
    recording = replace(recording, warnings=source.warnings + recording.warnings)
    for instance in source.options.use:
        recording = recording.using(instance)
    return recording


def _read(source: LogSource) -> Recording:
    if not source.head:
        cause = f": {source.warnings[0]}" if source.warnings else " is empty"
        raise InputError(f"{source.path}{cause}; check that it was copied whole")
    for module in map(import_module, FORMATS):
        if module.recognises(source.head):
            return module.read(source)
    if source.head.startswith(b"PK\x03\x04"):
        raise InputError(f"{source.path} is a zip archive or a workbook: unpack it, or save it as CSV")
    if recording := import_module("firmware_bridge.logs.csv.reader").read(source):
        return recording
    known = ", ".join(dict.fromkeys(FORMATS.values()))
    raise InputError(f"{source.path} is not a log that can be read: give one of {known} or CSV, gzipped or not")
