"""The solution, the log's streams and the findings as MCAP with JSON messages, for PlotJuggler and Foxglove."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from mcap.writer import Writer

from firmware_bridge.files import whole_file
from groundstation.findings.finding import Finding
from groundstation.findings.series import evenly
from groundstation.navigation.geometry import euler_deg
from groundstation.navigation.solution import Solution
from groundstation.replay.analysis import Analysis

_BLOCK_ROWS = 10_000
_LOG_LEVELS = {"info": 2, "warning": 3, "critical": 4}  # of foxglove.Log
_JSON_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string"}

Message = dict[str, Any]


@dataclass(frozen=True)
class _Topic:
    name: str
    schema: str
    t_s: np.ndarray
    columns: dict[str, np.ndarray]


def write(path: Path, analysis: Analysis, columns: Sequence[str]) -> None:
    topics = [topic for topic in _topics(analysis, columns) if len(topic.t_s)]
    # MCAP's times are unsigned. They are the log's own, unless that clock starts below zero.
    shift_s = max(0.0, -min(topic.t_s.min() for topic in topics))
    with whole_file(path) as scratch, scratch.open("wb") as file:
        writer = Writer(file)
        writer.start(library="groundstation")
        streams = []
        for topic in topics:
            schema = msgspec.json.encode(_json_schema(next(_messages(topic, shift_s, 0))[2]))
            channel = writer.register_channel(
                topic.name, "json", writer.register_schema(topic.schema, "jsonschema", schema)
            )
            streams.append(_messages(topic, shift_s, channel))
        for time_ns, channel, message in heapq.merge(*streams, key=lambda item: item[0]):
            # A reader checks messages against the schema, where a number cannot be null.
            known = {name: value for name, value in message.items() if value == value}
            writer.add_message(channel, time_ns, msgspec.json.encode(known), time_ns)
        writer.finish()


def _topics(analysis: Analysis, columns: Sequence[str]) -> Iterator[_Topic]:
    solution, recording = analysis.solution, analysis.recording
    yield _Topic("/solution", "groundstation.Solution", solution["t_s"], {name: solution[name] for name in columns})
    yield _location(solution)
    yield _findings(analysis.findings)
    for group, streams in (("sensors", recording.sensors), ("autopilot", recording.onboard)):
        for name, rows in streams.items():
            yield _Topic(f"/{group}/{name}", f"groundstation.{group}.{name}", rows["t_s"], _flattened(rows))


def _location(solution: Solution) -> _Topic:
    rows = evenly(solution["t_s"], 0.1)  # ten places a second are plenty for a map
    rows = rows[np.isfinite(solution["lat_deg"][rows])]
    names = {"latitude": "lat_deg", "longitude": "lon_deg", "altitude": "alt_m"}
    columns = {theirs: solution[ours][rows] for theirs, ours in names.items()}
    return _Topic("/location", "foxglove.LocationFix", solution["t_s"][rows], columns)


def _findings(findings: list[Finding]) -> _Topic:
    columns = {
        "level": np.array([_LOG_LEVELS[finding.severity] for finding in findings]),
        "name": np.array([finding.kind for finding in findings]),
        "message": np.array([finding.message for finding in findings]),
    }
    return _Topic("/findings", "foxglove.Log", np.array([finding.t_s for finding in findings]), columns)


def _flattened(rows: np.ndarray) -> dict[str, np.ndarray]:
    """A stream as plain columns, without those that are never known."""
    columns = {}
    for name in rows.dtype.names or ():
        values = rows[name]
        if values.ndim == 1:
            columns[name] = values
        else:
            parts = {3: "ned" if "_ned_" in name else "xyz", 4: "wxyz"}.get(
                values.shape[1], range(1, values.shape[1] + 1)
            )
            columns |= {f"{name}_{part}": column for part, column in zip(parts, values.T, strict=True)}
    if "quaternion" in (rows.dtype.names or ()):
        columns |= dict(zip(("roll_deg", "pitch_deg", "yaw_deg"), euler_deg(rows["quaternion"]).T, strict=True))
    return {name: values for name, values in columns.items() if name != "arrival_s" and np.isfinite(values).any()}


def _messages(topic: _Topic, shift_s: float, channel: int) -> Iterator[tuple[int, int, Message]]:
    order = np.argsort(topic.t_s, kind="stable")
    for first in range(0, len(order), _BLOCK_ROWS):
        rows = order[first : first + _BLOCK_ROWS]
        times_ns = np.round((topic.t_s[rows] + shift_s) * 1e6).astype(np.int64) * 1000
        for time_ns, *values in zip(
            times_ns.tolist(), *(column[rows].tolist() for column in topic.columns.values()), strict=True
        ):
            message = dict(zip(topic.columns, values, strict=True))
            if topic.schema.startswith("foxglove."):
                message["timestamp"] = {"sec": time_ns // 10**9, "nsec": time_ns % 10**9}
            yield time_ns, channel, message


def _json_schema(example: Any) -> dict[str, Any]:
    if isinstance(example, dict):
        return {"type": "object", "properties": {name: _json_schema(value) for name, value in example.items()}}
    return {"type": _JSON_TYPES[type(example)]}
