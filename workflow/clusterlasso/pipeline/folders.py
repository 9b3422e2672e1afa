"""Users' names as parts of paths."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from clusterlasso.report.answer import Page
from clusterlasso.settings.study import Study

Value = TypeVar("Value")

# Beside the datasets' folders in the results.
RESERVED = ("logs", "paper", "simulations", "index.html")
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


def by_folder(named: Mapping[str, Value], reserved: Iterable[str] = ()) -> dict[str, Value]:
    return {folder: named[name] for folder, name in folder_names(named, reserved).items()}


def pages(study: Study) -> list[Page]:
    """Every report that the config asks for."""
    folders = folder_names(study.datasets, RESERVED)
    owner = {name: folder for folder, name in folders.items()}
    found = [
        Page(f"{top}/screens/{folder}", top, dataset=name, response=response)
        for top, name in folders.items()
        for folder, response in folder_names(study.datasets[name].responses).items()
    ]
    folder_of = {(page.dataset, page.response): page.folder for page in found}
    for page in found:
        discovery = study.datasets[page.dataset].replicates or ""
        page.replicates = folder_of.get((discovery, page.response), "")
    found += [
        Page(f"{top}/traits", top, dataset=name, response="Traits")
        for top, name in folders.items()
        if study.datasets[name].traits
    ]
    found += [
        Page(f"simulations/{folder}", owner[study.simulations[name].dataset], f"Simulation: {name}")
        for folder, name in folder_names(study.simulations).items()
    ]
    return found + [Page("paper", "paper", "The paper's numerical results")] * bool(study.paper)
