"""Compiled code on disk, safe to share between jobs, nodes and installations.

numba's public `cache=True` will not do. It keeps stale code when a callee in another file changes,
mixes up two signatures that two processes add at once, and raises if it cannot save or load.

So this extends numba's private classes, for correctness: it loads no faster. Whatever goes wrong
here, be it a full disk, a damaged entry or a change in those classes, the function is compiled as
if there were no cache.
"""

import fcntl
import hashlib
import io
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, BinaryIO

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from clusterlasso.numerics.cache_folder import cache_root
from clusterlasso.progress import say_compiling

_LAYOUT = 2  # of an entry. Raise it when `_Entry` changes
_LONGEST_WAIT, _POLL_SECONDS = 180, 0.1  # for another process, which may have been stopped


def attach_cache(dispatcher: Any, on_failure: Callable[[Exception], None]) -> None:
    """Let a numba dispatcher load and save its code, if there is anywhere to write."""
    if numba.config.DISABLE_JIT:
        return
    if not hasattr(dispatcher, "_cache"):
        raise AttributeError("numba's dispatcher has no _cache")
    if root := cache_root():
        dispatcher._cache = _SharedCache(dispatcher.py_func, root, on_failure)


class _Entry(IndexDataCacheFile):
    """With a checksum, since LLVM ends the process if it is given damaged machine code."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        try:
            self._load_index()
        except Exception:  # it is damaged, and numba would add to it
            self.flush()
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


class _SharedCache(FunctionCache):
    """An entry for each signature and kind of processor, whichever installation compiled it."""

    def __init__(
        self, function: Callable[..., Any], root: Path, on_failure: Callable[[Exception], None]
    ) -> None:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = before
        self._root, self._fingerprint, self._on_failure = root, _fingerprint(function), on_failure
        self._claim: BinaryIO = io.BytesIO()

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """None makes numba compile, and then save."""
        with suppress(Exception):  # saving mends a damaged entry, or reports why it cannot
            if (compiled := self._load(*arguments, **keywords)) is not None:
                return compiled
        say_compiling()
        with suppress(Exception):
            self._claim_entry()
            if (compiled := self._load(*arguments, **keywords)) is not None:
                self._claim.close()
                return compiled
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        try:
            self._save(*arguments, **keywords)
        except Exception as error:
            self._on_failure(error)
        self._claim.close()

    def _claim_entry(self) -> None:
        """Waits while another process compiles the same, which would otherwise be done twice."""
        self._claim = self._root.joinpath(f"{self._entry_name}.lock").open("wb")
        deadline = time.monotonic() + _LONGEST_WAIT
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return fcntl.flock(self._claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(_POLL_SECONDS)
        return None

    def _load(self, signature: Any, context: Any) -> Any:
        self._select_entry(signature, context.codegen())
        return super().load_overload(signature, context)

    def _save(self, signature: Any, compiled: Any) -> None:
        self._select_entry(signature, compiled.codegen)
        super().save_overload(signature, compiled)

    def _select_entry(self, signature: Any, codegen: Any) -> None:
        """numba's key has the processor's name and features, as far as the user allows them."""
        key = repr((_LAYOUT, self._fingerprint, self._index_key(signature, codegen)))
        name = f"{self._impl.filename_base}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
        self._entry_name, self._cache_file = name, _Entry(str(self._root), name, self._fingerprint)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Of the files of the function and its callees, and of the numbers that they take from other
    files. numba watches the function's file alone."""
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
    options = str(Path(__file__).with_name("compiled.py"))
    modules = sorted(
        {str(callee.__module__) for callee in reached}
    )  # an entry imports them by name
    digest = hashlib.sha256(repr((numba.__version__, modules, numbers)).encode())
    for file in sorted({options, *(callee.__code__.co_filename for callee in reached)}):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()
