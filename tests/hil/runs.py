"""Short ways to make scenarios and read their bytes with pymavlink."""

import math

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from firmware_bridge.toml_files import convert
from hil.emulator import Emulator
from hil.frames import wire_bytes
from hil.scenarios.scenario import Scenario


def scenario(*faults, **tables):
    """By default, ten seconds of a board at rest with every sensor."""
    document = {"name": "test", "duration_s": 10, "vehicle": {"kind": "rest"}, "faults": list(faults)}
    return convert(document | tables, Scenario, "test")


def whole_run(*faults, **tables):
    emulator = Emulator(scenario(*faults, **tables))
    return emulator, emulator.advance(math.inf)


def parsed(frames, kind=None):
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True
    messages = parser.parse_buffer(frames if isinstance(frames, bytes) else wire_bytes(frames)) or []
    return [message for message in messages if kind in (None, message.get_type())]
