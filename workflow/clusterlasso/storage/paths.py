"""Users' names as parts of paths."""

import hashlib
import re
from collections.abc import Iterable

_LONGEST = 80  # bytes, well within a file system's 255


def folder_name(name: str, clashes: bool = False) -> str:
    """The name itself if that is safe in a path, a shell and a Snakemake pattern.

    Otherwise its safe characters and a checksum, so that no two names share a folder.
    """
    safe = re.sub(r"[^\w .+-]|^[ .-]|[ .]$", "_", name.replace("..", "__"))
    safe = safe.encode()[:_LONGEST].decode(errors="ignore")
    if safe == name and name and not clashes:
        return name
    return f"{safe or '_'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def folder_names(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """Each folder's name, to the name that it stands for. Some file systems ignore case."""
    taken, folders = set(reserved), {}
    for name in names:
        folders[folder_name(name, name.casefold() in taken)] = name
        taken.add(name.casefold())
    return folders
