"""A ULog as a recording."""

from dataclasses import replace
from typing import Any

import numpy as np

from firmware_bridge.autopilots import gnss_antenna_m, gnss_delay_s, vehicle_of_mav_type
from firmware_bridge.errors import InputError
from firmware_bridge.logs.assembly import cut_warnings, sensor_recording, with_history
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.timeline import Timeline
from firmware_bridge.logs.ulog import onboard, sensors
from firmware_bridge.logs.ulog.file import MAGIC, ULogFile
from firmware_bridge.logs.ulog.topics import Topics
from firmware_bridge.recording import Note, Recording
from firmware_bridge.samples import Installation

_LEVELS = ("Error: ",) * 4 + ("Warning: ",) + ("",) * 3
_RELEASE_KINDS = ((255, ""), (192, "-rc"), (128, "-beta"), (64, "-alpha"), (0, "-dev"))


def recognises(head: bytes) -> bool:
    return head.startswith(MAGIC)


def read(source: LogSource) -> Recording:
    spare = () if source.options.names_an_imu else (*sensors.FAST_TOPICS, *sensors.RAW_IMU_TOPICS)
    file = ULogFile({*sensors.TOPICS, *onboard.TOPICS}, spare).read(source)
    topics = Topics(file)
    if not len(topics.timeline.t_s):
        cause = "; ".join(file.warnings[:1]) or "it ends or is damaged before its data begins"
        raise InputError(f"{source.path} is a ULog with no readable sensor or estimate ({cause}): copy it again")
    recording = sensor_recording(sensors.sensor_instances(topics), sensors.fast_imu(topics))
    integrated = bool(len(topics.first("sensor_combined", "vehicle_imu")))
    recording = replace(
        recording,
        onboard=onboard.onboard_streams(topics),
        notes=onboard.status_notes(topics) + _logger_notes(file, topics.timeline),
        warnings=[*file.warnings, *_dropout_warnings(file), *cut_warnings(file.topics.values()), *recording.warnings],
        format="ulog",
        firmware=_firmware(file.information),
        vehicle=vehicle_of_mav_type(file.parameters.get("MAV_TYPE", 0)),
        installation=Installation(gnss_delay_s(file.parameters), gnss_antenna_m(file.parameters), integrated),
        parameters=file.parameters,
        imu_processing="filtered" if integrated else "raw",
    )
    return with_history(recording, topics.timeline, file.losses)


def _logger_notes(file: ULogFile, timeline: Timeline) -> list[Note]:
    stamps_s, position = np.array([(text.stamp_s, text.position) for text in file.texts]).reshape(-1, 2).T
    said_s = timeline.instants(stamps_s, position).tolist()
    lost_s = timeline.at(np.array([position for position, _ in file.dropouts])).tolist()
    return [
        *(
            Note(t_s, "message", _LEVELS[text.level] + text.message)
            for t_s, text in zip(said_s, file.texts, strict=True)
        ),
        *(
            Note(t_s, "data_lost", f"the logger fell behind and dropped {duration_s * 1e3:.0f} ms")
            for t_s, (_, duration_s) in zip(lost_s, file.dropouts, strict=True)
        ),
    ]


def _dropout_warnings(file: ULogFile) -> list[str]:
    lost_s = sum(duration_s for _, duration_s in file.dropouts)
    return (
        [f"the logger fell behind and dropped {lost_s:.3f} s (dropouts: {len(file.dropouts)})"] if file.dropouts else []
    )


def _firmware(information: dict[str, Any]) -> str:
    name, release = str(information.get("sys_name", "PX4")), information.get("ver_sw_release")
    if not (isinstance(release, float) and 0 < release < 2**32):
        return name
    major, minor, patch, kind = int(release).to_bytes(4, "big")
    return f"{name} {major}.{minor}.{patch}{next(suffix for least, suffix in _RELEASE_KINDS if kind >= least)}"
