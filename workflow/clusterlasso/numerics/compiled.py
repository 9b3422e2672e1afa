"""Compilation of the hot loops, with a cache that is safe to share between jobs and nodes."""

import getpass
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from clusterlasso.progress import say_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}
_lock = threading.Lock()


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def merged(function: Function) -> Function:
    """As `inner`, for one with a single caller. Each level of calls optimises all below again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def inlined(function: Callable[..., Any]) -> None:
    """Let compiled code call a plain function, as a part of its own loop."""
    register_jitable(forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls.

    Only the first argument may vary in type. Each type has a cache folder of its own, because
    numba can mix up two signatures that two processes add to one index at the same time.
    """
    variants: dict[Any, Any] = {}

    @wraps(function)
    def call(first: Any, *rest: Any) -> Any:
        if first.dtype not in variants:
            with _lock:
                if first.dtype not in variants:
                    variants[first.dtype] = _dispatcher(function, first.dtype.name)
        return variants[first.dtype](first, *rest)

    return cast(Function, call)


class _QuickCache(FunctionCache):
    """numba's own first imports all that it compiles with, which costs each job 0.4 s."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            if (compiled := self._load_overload(sig, target_context)) is not None:
                return compiled
        return say_compiling()


def _dispatcher(function: Callable[..., Any], variant: str) -> Any:
    root = _cache_root()
    if root is None:
        return numba.njit(**_OPTIONS)(function)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / f"{_fingerprint(function)}-{variant}")
    try:
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher._cache = _QuickCache(function)
        # numba's own folder is named after the installation, and another would compile again.
        dispatcher._cache._cache_file._cache_path = numba.config.CACHE_DIR
        return dispatcher
    except RuntimeError:  # numba found nowhere to write
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def _fingerprint(function: Callable[..., Any]) -> str:
    """Covers the processor, and the callees in other files, which numba does not watch."""
    reached, pending = {function}, [function]
    while pending:
        caller = pending.pop()
        named = map(caller.__globals__.get, caller.__code__.co_names)
        for used in (*named, *(cell.cell_contents for cell in caller.__closure__ or ())):
            callee = getattr(used, "py_func", None) or getattr(used, "__wrapped__", used)
            if isinstance(callee, FunctionType) and callee not in reached:
                reached.add(callee)
                pending.append(callee)
    files = {__file__, *(own.__code__.co_filename for own in reached)}
    digest = hashlib.sha256(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(numba.__version__.encode())
    for file in sorted(files):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The first usable folder of: numba's setting, the user's cache, a private temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, [numba.config.CACHE_DIR, home]):
        if _writable(Path(base, "clusterlasso")):
            return Path(base, "clusterlasso")
    try:
        fallback = Path(tempfile.gettempdir(), f"clusterlasso-{getpass.getuser()}")
    except (OSError, KeyError):
        return None
    # The cache holds machine code, so never read one that somebody else prepared.
    return fallback if _writable(fallback) and fallback.lstat().st_uid == os.getuid() else None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
