"""Compilation of the hot loops, with a cache that is safe to share between jobs and nodes."""

import getpass
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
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
    """Compile, on first use, a function that Python calls."""
    dispatcher: Any = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with _lock:
                dispatcher = dispatcher or _dispatcher(function)
        return dispatcher(*arguments)

    return cast(Function, call)


class _SharedCache(FunctionCache):
    """An index for each signature, whichever installation compiled it.

    numba's own has one for each installation, and mixes up two signatures that two processes add
    at once. It also imports all that it compiles with before it loads, which costs a job 0.4 s.
    """

    def __init__(self, function: Callable[..., Any], root: Path) -> None:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = before
        self._root, self._code = root, _fingerprint(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba saves what it then compiles to the same file."""
        key = repr((self._code, self._index_key(sig, target_context.codegen())))
        name = f"{self._impl.filename_base}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
        self._cache_file = IndexDataCacheFile(str(self._root), name, self._code)
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            if (compiled := self._load_overload(sig, target_context)) is not None:
                return compiled
        return say_compiling()


def _dispatcher(function: Callable[..., Any]) -> Any:
    dispatcher = numba.njit(**_OPTIONS)(function)
    if root := _cache_root():
        with suppress(RuntimeError):  # numba found nowhere to write
            dispatcher._cache = _SharedCache(function, root)
    return dispatcher


def _fingerprint(function: Callable[..., Any]) -> str:
    """Covers the callees and the numbers from other files, which numba does not watch."""
    reached, pending, numbers = {function}, [function], []
    while pending:
        caller = pending.pop()
        named = map(caller.__globals__.get, caller.__code__.co_names)
        for used in (*named, *(cell.cell_contents for cell in caller.__closure__ or ())):
            callee = getattr(used, "py_func", None) or getattr(used, "__wrapped__", used)
            if isinstance(used, int | float):
                numbers.append(used)
            elif isinstance(callee, FunctionType) and callee not in reached:
                reached.add(callee)
                pending.append(callee)
    digest = hashlib.sha256(repr((numba.__version__, numbers)).encode())
    for file in sorted({__file__, *(own.__code__.co_filename for own in reached)}):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()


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
