"""Copying a whole record in a kernel.

Plain assignment makes numba load and store each byte on its own, which is slow to run and far slower to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def copy_record(_typing: Any, target: Any, source: Any) -> Any:
    """copy_record(target, source)"""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, *arguments, context.get_constant(types.intp, target.size), 1)
        return context.get_dummy_value()

    return (types.none(target, source), generate) if target == source else None
