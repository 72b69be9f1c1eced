"""A DataFlash log as a recording, whichever way it was stored."""

from dataclasses import replace

from firmware_bridge.autopilots import gnss_antenna_m, gnss_delay_s
from firmware_bridge.errors import InputError
from firmware_bridge.logs.assembly import cut_warnings, sensor_recording, with_history
from firmware_bridge.logs.dataflash import notes, onboard, sensors
from firmware_bridge.logs.dataflash.layout import DataFlashFile
from firmware_bridge.logs.dataflash.messages import Messages
from firmware_bridge.logs.source import LogSource
from firmware_bridge.recording import Recording
from firmware_bridge.samples import Installation


def new_file(source: LogSource) -> DataFlashFile:
    return DataFlashFile(
        {*sensors.KINDS, *onboard.KINDS, *notes.KINDS}, () if source.options.names_an_imu else sensors.FAST_KINDS
    )


def recording_of(file: DataFlashFile, source: LogSource, format_name: str) -> Recording:
    messages = Messages(file)
    if not len(messages.timeline.t_s):
        raise InputError(
            f"{source.path} is a DataFlash log with no readable record that has a time: "
            "copy it again, and check that it is from ArduPilot 3.1 or later"
        )
    firmware, vehicle = notes.firmware_and_vehicle(messages)
    recording = sensor_recording(sensors.sensor_instances(messages), sensors.fast_imu(messages))
    file_warnings = [*dict.fromkeys(file.warnings), *messages.warnings, *cut_warnings(file.piles.values())]
    recording = replace(
        recording,
        onboard=onboard.onboard_streams(messages, vehicle),
        other_sensors=recording.other_sensors | sensors.bursts(messages),
        notes=notes.notes(messages, vehicle),
        warnings=file_warnings + recording.warnings,
        format=format_name,
        firmware=firmware,
        vehicle=vehicle,
        installation=Installation(gnss_delay_s(messages.parameters), gnss_antenna_m(messages.parameters), False),
        parameters=messages.parameters,
        imu_processing="filtered" if "IMU" in messages.stored else "raw",
    )
    return with_history(recording, messages.timeline, file.losses)
