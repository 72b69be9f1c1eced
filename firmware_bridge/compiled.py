"""The decorators for per-sample code, and a compile cache that is never stale.

numba's own cache misses a change to a function called from another file, and then runs the old code. Here a kernel's
cache folder is named by a hash of its module's source and of every project module which that one imports, directly or
not. The folder is in the user's cache (or `GROUNDSTATION_CACHE`), so a read-only install works, and it depends on no
path or time stamp, so CI can carry it from job to job.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache, UserProvidedCacheLocator
from numba.core.runtime import rtsys

from firmware_bridge.linking import link_into_callers

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-add only: NaN, which marks a missing value, keeps its meaning.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_STAND_IN = "groundstation-stand-in-"
_ROOT = Path(__file__).resolve().parents[1]
_PROJECT_IMPORT = re.compile(r"^from ((?:groundstation|firmware_bridge|hil)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, and cache. The code releases the GIL, and divides by zero as numpy does."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that the compiler forbids to allocate; in return, passing arrays around costs no reference counts."""
    return _compile(function, _nrt=False)


def subkernel(function: Function) -> Function:
    """A part of a kernel: compiled into its callers, with no entry point or cache of its own, which is quicker.

    Called from Python it is the plain function, so tests and numpy code can use it too. It may not allocate.
    """
    link_into_callers(function, _nrt=False, forceinline=False, **_ARITHMETIC)
    return function


def inline_subkernel(function: Function) -> Function:
    """A subkernel on the per-sample path, merged into each caller whatever its size."""
    link_into_callers(function, _nrt=False, forceinline=True, **_ARITHMETIC)
    return function


@cache
def cache_folder() -> Path:
    """Where compiled kernels are kept. If the usual place cannot be written, they last as long as this process."""
    folder = Path(os.environ.get("GROUNDSTATION_CACHE") or platformdirs.user_cache_path("groundstation")) / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        stand_in = tempfile.mkdtemp(prefix=_STAND_IN)
        atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
        os.environ["GROUNDSTATION_CACHE"] = stand_in  # or each worker process would compile for itself
        folder = Path(stand_in, "kernels")
        folder.mkdir()
    return folder


def cache_lasts() -> bool:
    """Whether what is compiled now will serve the next run too."""
    return not cache_folder().parent.name.startswith(_STAND_IN)


def _compile(function: Function, **options: Any) -> Function:
    # The locator is chosen at decoration, so other users of numba in this process keep their own.
    theirs, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.SourceHashLocator"
    try:
        dispatcher = numba.njit(nogil=True, **_ARITHMETIC, **options)(function)
        dispatcher._cache = _QuickCache(function)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = theirs


class _QuickCache(FunctionCache):
    """Loads compiled code without first importing the whole compiler, and scipy with it: 0.3 s of every command."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class SourceHashLocator(UserProvidedCacheLocator):
    """Tells numba where a kernel's compiled code lives."""

    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        self._py_file = py_file
        self._lineno = py_func.__code__.co_firstlineno
        self._digest = source_digest(Path(py_file).resolve())

    def get_cache_path(self) -> str:
        return str(cache_folder() / f"{Path(self._py_file).stem}-{self._digest}")

    def get_source_stamp(self) -> str:
        return self._digest

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "SourceHashLocator":
        return cls(py_func, py_file)


@cache
def source_digest(module: Path, root: Path = _ROOT) -> str:
    """A hash of all the source that a kernel in `module` can reach, and of the settings that change its code."""
    sources: dict[Path, str] = {}
    waiting = [module]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path], imported = _read_module(path, root)
            waiting += imported
    settings = f"{numba.__version__} {numba.config.BOUNDSCHECK}"
    return hashlib.sha256("\n".join([settings, *sorted(sources.values())]).encode()).hexdigest()[:16]


@cache
def _read_module(path: Path, root: Path) -> tuple[str, list[Path]]:
    """A module's source, and the project files that its top-level `from` imports name."""
    source = path.read_text(encoding="utf-8")
    candidates = []
    for package, names in _PROJECT_IMPORT.findall(source):
        base = root.joinpath(*package.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        if base.is_dir():
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return source, [candidate for candidate in candidates if candidate.is_file()]
