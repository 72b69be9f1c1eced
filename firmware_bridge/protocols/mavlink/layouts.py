"""Message definitions, taken from pymavlink and turned into numpy types.

One dialect is imported by name. `pymavlink.mavutil` is not: it swaps dialects for the whole process, and runs code from
the user's home folder.
"""

import re
from functools import cache

import numpy as np
from pymavlink.dialects.v20 import all as dialect

__all__ = ["dialect", "payload_dtype"]


@cache
def payload_dtype(message_id: int) -> np.dtype:
    """A message's payload in wire order, extensions included, with MAVLink's own field names."""
    message = dialect.mavlink_map[message_id]
    fields: list[tuple] = []
    codes = re.findall(r"(\d*)([a-zA-Z])", message.unpacker.format)
    for name, (count, code) in zip(message.ordered_fieldnames, codes, strict=True):
        fields.append((name, f"S{count or 1}") if code in "sc" else (name, f"<{code}", (int(count),) if count else ()))
    return np.dtype(fields)
