"""Where compiled code is kept. Light enough for the command line to import."""

import getpass
import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_root() -> Path | None:
    """The first usable folder of: numba's setting, the user's cache, a private temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), home]):
        if is_writable(Path(base, "clusterlasso")):
            return Path(base, "clusterlasso")
    try:
        fallback = Path(tempfile.gettempdir(), f"clusterlasso-{getpass.getuser()}")
    except (OSError, KeyError):
        return None
    # The cache holds machine code, so never read one that somebody else prepared.
    return fallback if is_writable(fallback) and fallback.lstat().st_uid == os.getuid() else None


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
