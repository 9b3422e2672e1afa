"""A checksum of the code that a stage runs, so that changing it reruns that stage alone."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from clusterlasso.settings.home import PACKAGE, ROOT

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
    names = []
    for node in _statements(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = (name.split(".")[1:] for name in names if name.startswith("clusterlasso."))
    modules = (PACKAGE.joinpath(*parts).with_suffix(".py") for parts in ours)
    return [module for module in modules if module.is_file()]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Expressions are most of a tree, and hold no import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)
