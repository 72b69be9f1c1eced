"""What an emulated device puts on the wire: whole packets, each with the time at which it is sent."""

from collections.abc import Sequence

import numpy as np

FRAME = np.dtype([("t_s", "f8"), ("data", "O")])  # `data` holds bytes; `t_s` is scenario time, and never falls


def frames_of(t_s: Sequence[float] | np.ndarray = (), packets: Sequence[bytes] = ()) -> np.ndarray:
    frames = np.empty(len(packets), FRAME)
    frames["t_s"] = t_s
    frames["data"] = np.fromiter(packets, object, len(packets))
    return frames


def wire_bytes(frames: np.ndarray) -> bytes:
    return b"".join(frames["data"])
