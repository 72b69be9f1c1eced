"""Settings of the interpreter that keep its pauses out of a real-time loop."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCH_INTERVAL_S = 0.0002  # by default a busy thread, such as the window's, keeps the others waiting for 5 ms


@contextmanager
def prompt_interpreter() -> Iterator[None]:
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection would otherwise walk all of numba and Qt, for a tenth of a second
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_s)
