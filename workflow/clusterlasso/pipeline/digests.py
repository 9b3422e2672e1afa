"""A checksum of the code that a stage runs, so that changing it reruns that stage alone."""

import hashlib
import re
from functools import cache
from pathlib import Path

from clusterlasso.settings.home import PACKAGE, ROOT

_IMPORT = re.compile(r"^\s*from clusterlasso([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def stage_digest(stage: str) -> str:
    """Of contents, not times or places: reinstalling the same version changes nothing."""
    digest = hashlib.sha256((ROOT / "scripts" / f"{stage}.py").read_bytes())
    for path in stage_sources(stage):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def stage_sources(stage: str) -> list[Path]:
    found: set[Path] = set()
    pending = [PACKAGE / "stages" / f"{stage}.py"]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imports(path)
    found |= {path.with_name("__init__.py") for path in found if path.parent != PACKAGE}
    if PACKAGE / "report" / "pages.py" in found:
        found |= set((PACKAGE / "report" / "templates").iterdir())
    return sorted(found)


@cache
def _imports(path: Path) -> list[Path]:
    modules = []
    for module, names in _IMPORT.findall(path.read_text("utf-8")):
        base = PACKAGE.joinpath(*module.split("."))
        if base.is_dir():
            modules += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            modules.append(base.with_suffix(".py"))
    # Compare names exactly: a class and a module may differ in case alone.
    return [module for module in modules if module in set(module.parent.iterdir())]
