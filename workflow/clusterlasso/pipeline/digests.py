"""A checksum of the code that a stage runs, so that changing it reruns that stage alone."""

import hashlib
import re
from functools import cache
from pathlib import Path

from clusterlasso.settings.home import PACKAGE, ROOT

_IMPORT = re.compile(r"^\s*from clusterlasso([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_TEMPLATES = (".html", ".css", ".js")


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
    modules = []
    for module, names in _IMPORT.findall(path.read_text("utf-8")):
        base = PACKAGE.joinpath(*module.split("."))
        if base.is_dir():
            modules += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            modules.append(base.with_suffix(".py"))
    return [module for module in modules if module.is_file()]
