"""Telemetry logs: each record is a big-endian count of Unix microseconds, then one MAVLink frame."""

import re
from dataclasses import replace

import numpy as np

from firmware_bridge.autopilots import ardupilot_motor_outputs
from firmware_bridge.errors import InputError
from firmware_bridge.logs.source import LogSource
from firmware_bridge.onboard import MAX_OUTPUTS
from firmware_bridge.recording import Recording

_PIECE_BYTES = 1 << 19  # with all that is made of it, it fits the processor's cache
_LEAST_RECORDS = 3
# A stamp from before the year 2112, and a frame's first byte.
_RECORD_START = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)


def recognises(head: bytes) -> bool:
    if not _RECORD_START.search(head):
        return False
    from firmware_bridge.protocols.mavlink.framing import FrameFinder

    frames, _ = FrameFinder(tlog=True).find(head, final=True)
    skipped_bytes = frames["skipped_bytes"]
    in_step = (skipped_bytes[1:] == skipped_bytes[:-1]).sum()
    return bool(in_step >= _LEAST_RECORDS or (len(frames) and skipped_bytes[-1] == 0))


def read(source: LogSource) -> Recording:
    from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder

    decoder = MavlinkDecoder(None, source.options.vehicle, source.options.raw_imu_scale, tlog=True)
    pieces = [decoder.feed(data) for data in iter(lambda: source.read(_PIECE_BYTES), b"")]
    within = decoder.counts
    recording = Recording.concatenate([*pieces, decoder.flush()])
    if not decoder.vehicle:
        heard = ", ".join(map(str, decoder.systems_heard))
        cure = f"give --vehicle with one of {heard}" if heard else "record again with the vehicle connected"
        raise InputError(f"{source.path} holds nothing from {'that' if heard else 'a'} vehicle: {cure}")

    damage = [note.text for note in recording.notes if note.kind == "data_lost"]
    warnings = damage[:5] + [f"and {len(damage) - 5} more unreadable stretches"] * (len(damage) > 5)
    if within.skipped_bytes:
        warnings.append(
            f"{within.skipped_bytes:,} bytes in all were skipped; frames with a bad checksum: {within.bad_checksums:,}"
        )
    if cut_bytes := decoder.counts.skipped_bytes - within.skipped_bytes:
        warnings.append(f"the log ends in the middle of a record: its last {cut_bytes} bytes were skipped")
    _keep_propulsion(recording.onboard.motors, recording.parameters)
    return replace(recording, format="tlog", warnings=warnings + recording.warnings)


def _keep_propulsion(motors: np.ndarray, parameters: dict[str, float]) -> None:
    """Blank the outputs that the parameters give to something else."""
    if propulsion := ardupilot_motor_outputs(parameters):
        for output in range(1, MAX_OUTPUTS + 1):
            if output not in propulsion and f"SERVO{output}_FUNCTION" in parameters and len(motors):
                motors["pwm_us"][:, output - 1] = np.nan


def record(unix_us: int, frame: bytes) -> bytes:
    return unix_us.to_bytes(8, "big") + frame
