"""Whether a window can open here. Qt aborts the process when it cannot, so a child process tries first."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

_TRY_QT = "from PyQt6.QtWidgets import QApplication; QApplication([])"
_NO_CORE_FILE = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); "
_PATIENCE_S = 30

# Debian names a library's package after its file, but for these.
_ODD_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libGLdispatch.so.0": "libglvnd0",
    "libz.so.1": "zlib1g",
}


def why_no_window() -> str | None:
    """None if a window can open; otherwise one line with the cause and the cure."""
    if find_spec("PyQt6") is None:
        return "PyQt6 is not installed: run `pip install PyQt6`"
    if _needs_display_server() and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        lacking = _advice(_missing_libraries())
        return "there is no display: run it on a desktop, or through `ssh -X`" + (
            f"; also {lacking}" if lacking else ""
        )
    script = _TRY_QT if sys.platform == "win32" else _NO_CORE_FILE + _TRY_QT
    try:
        trial = subprocess.run(
            [sys.executable, "-c", script],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        return f"the display did not answer in {_PATIENCE_S} s: check DISPLAY"
    return None if trial.returncode == 0 else _explain(trial.stderr)


def debian_package(library: str) -> str:
    """The Debian or Ubuntu package that holds a shared library: libxcb-cursor.so.0 is in libxcb-cursor0."""
    name, _, version = library.lower().partition(".so.")
    return _ODD_PACKAGES.get(library) or f"{name}{'-' if name[-1].isdigit() else ''}{version}"


def _needs_display_server() -> bool:
    return sys.platform not in ("win32", "darwin")


def _explain(complaint: str) -> str:
    # Qt's own words mislead: it blames libxcb-cursor for every failure of its X11 plugin.
    unloaded = re.findall(r"(lib[\w.+-]+\.so\.\d+): cannot open", complaint)
    if advice := _advice(_missing_libraries() + unloaded):
        return advice
    if "could not connect to display" in complaint:
        return f"the display {os.environ.get('DISPLAY', '')} cannot be reached: check DISPLAY, or use `ssh -X`"
    lines = complaint.strip().splitlines() or ["it gave no reason"]
    cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt cannot start ({cause}): check QT_QPA_PLATFORM, or reinstall PyQt6"


def _missing_libraries() -> list[str]:
    """The system libraries that Qt's X11 plugin needs and the loader cannot find."""
    spec = find_spec("PyQt6")
    if not (spec and spec.origin and shutil.which("ldd")):
        return []
    plugin = Path(spec.origin).parent / "Qt6/plugins/platforms/libqxcb.so"
    listing = subprocess.run(["ldd", plugin], capture_output=True, text=True, errors="replace").stdout
    return re.findall(r"(\S+) => not found", listing)


def _advice(libraries: list[str]) -> str:
    packages = " ".join(sorted(set(map(debian_package, libraries))))
    return packages and f"Qt lacks system libraries: on Debian or Ubuntu, run `sudo apt install {packages}`"
