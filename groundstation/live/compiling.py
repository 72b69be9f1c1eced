"""Gets every kernel of a live run ready before its link opens: compiling would starve the reader."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

from groundstation.acquisition.source import source_kind, warm_up_source
from groundstation.navigation.navigator import warm_up

_LOADING_S = 3.0  # kernels that take longer than this are being compiled, not loaded
_HELPER = "import sys; from groundstation.acquisition.source import warm_up_source; warm_up_source(sys.argv[1])"


def warm_up_all(source: str) -> None:
    """On a first run, a second process compiles the source's kernels while this one compiles the navigator's."""
    helpers: list[subprocess.Popen] = []

    def start_helper() -> None:
        quiet = subprocess.DEVNULL
        with suppress(OSError):  # whatever it leaves undone is done here
            helpers.append(subprocess.Popen([sys.executable, "-P", "-c", _HELPER, source], stdin=quiet, stderr=quiet))

    timer = threading.Timer(_LOADING_S, start_helper)
    if (os.cpu_count() or 1) > 1 and source_kind(source) != "log":
        timer.start()
    try:
        warm_up()
        timer.cancel()
        warm_up_source(source)
    finally:
        timer.cancel()
        if timer.ident:
            timer.join()
        for helper in helpers:
            helper.kill()
            helper.wait()
