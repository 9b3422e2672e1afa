"""A checksum of the code that a stage runs, so that changing it reruns that stage alone."""

import hashlib
import re
from functools import cache
from pathlib import Path

from clusterlasso.settings.home import PACKAGE, ROOT

_TEMPLATES = (".html", ".css", ".js")
# The one form in which the library imports itself. Parsing its files would cost a run 0.5 s.
_IMPORT = re.compile(r"from clusterlasso\.([\w.]+) import (\([^)]*\)|.*)")


def stage_digest(stage: str) -> str:
    return code_digest(ROOT / "scripts" / f"{stage}.py")


@cache
def code_digest(script: Path) -> str:
    """Of contents, not times or places: reinstalling the same version changes nothing."""
    sources = [script, *_modules(script)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _modules(script: Path) -> list[Path]:
    found: set[Path] = set()
    pending = [*_imports(script)]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imports(path)
    if PACKAGE / "report" / "pages.py" in found:
        folders = {PACKAGE / "report" / "templates", *(path.parent for path in found)}
        found |= {
            path for folder in folders for path in folder.iterdir() if path.suffix in _TEMPLATES
        }
    return sorted(found)


@cache
def _imports(path: Path) -> list[Path]:
    names = []
    for module, imported in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", imported))]
    modules = (PACKAGE.joinpath(*name.split(".")).with_suffix(".py") for name in names)
    return [module for module in modules if module.is_file()]
