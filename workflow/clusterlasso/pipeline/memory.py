"""What the workflow keeps between starts. It lies in the results, so that it moves with them."""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

FOLDER = ".cache"
_SLOW_CHECKSUM_BYTES = 4e9  # from here on, the wait needs an explanation
# The step of a file system's clock, with a margin: one that has fractions of seconds, or none.
_FINE_TICK_NS, _COARSE_TICK_NS = 2e7, 2e9
Value = TypeVar("Value")


def digest(*values: object) -> str:
    return hashlib.sha256(msgspec.json.encode(values)).hexdigest()[:24]


def keep(path: Path, value: object) -> None:
    """Jobs on several nodes may do so at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_suffix(f".{os.urandom(6).hex()}")
    temporary.write_bytes(msgspec.json.encode(value))
    temporary.replace(path)


def recall(path: Path, kind: Any) -> Any:
    with suppress(OSError, msgspec.MsgspecError):
        return msgspec.json.decode(path.read_bytes(), type=kind)
    return None


class Memory:
    def __init__(self, results: Path) -> None:
        self.folder = results / FOLDER
        self.fingerprints: dict[str, str] = {}  # of the files that were asked about

    def place(self, *key: object) -> Path:
        return self.folder / "memos" / f"{digest(*key)}.json"

    def remembered(self, key: object, kind: Any, work: Callable[[], Value]) -> Value:
        if (value := recall(self.place(key), kind)) is None:
            keep(self.place(key), value := work())
        return value

    def fingerprint(self, path: Path) -> str:
        """Of a file's content, which is read again only if the file may have changed.

        No program can set a file's ctime, so it gives away even a copy of the old size and date.
        A file that is gone, as temporary ones are, has the fingerprint that it had last.
        """
        memo = self.place("file", str(path))
        earlier, content = recall(memo, tuple[list[int], str]) or ([], "")
        if not path.exists():
            return content
        now, status = time.time_ns(), path.stat()
        state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if state != earlier:
            if status.st_size > _SLOW_CHECKSUM_BYTES:
                print(f"Taking the checksum of {path}, once.", file=sys.stderr)
            with path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()
            # Within one tick of the file system's clock, a further change would leave no trace.
            tick = _FINE_TICK_NS if status.st_ctime_ns % 10**9 else _COARSE_TICK_NS
            with suppress(OSError):  # a copy that cannot be written can still be planned
                keep(memo, (state if abs(now - status.st_ctime_ns) > tick else [], content))
        self.fingerprints[str(path)] = content
        return content
