"""The table of the protocols that bare boards speak."""

from firmware_bridge.boards.board_file import Board, ProtocolName, with_defaults
from firmware_bridge.protocols.binary import BinaryCodec
from firmware_bridge.protocols.codec import Codec
from firmware_bridge.protocols.msp import MspCodec
from firmware_bridge.protocols.nmea import NmeaCodec
from firmware_bridge.protocols.text import TextCodec
from firmware_bridge.protocols.ubx import UbxCodec
from firmware_bridge.protocols.witmotion import WitMotionCodec

CODECS: dict[ProtocolName, type[Codec]] = {
    "binary": BinaryCodec,
    "groundstation": BinaryCodec,
    "msp": MspCodec,
    "nmea": NmeaCodec,
    "text": TextCodec,
    "ubx": UbxCodec,
    "witmotion": WitMotionCodec,
}

# Those that need no board file, and how many frames show that a port speaks one. UBX takes in NMEA, which may share
# its port; an MSP board is silent until polled.
HEARD_AFTER_FRAMES: dict[ProtocolName, int] = {"groundstation": 2, "ubx": 2, "witmotion": 6, "text": 8}


def make_codec(board: Board) -> Codec:
    return CODECS[board.protocol](with_defaults(board))
