"""HTML from templates. Every value is escaped, and no page loads anything."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from jinja2 import Environment, FileSystemLoader, StrictUndefined

import clusterlasso
from clusterlasso.report.labels import listed, without_folders
from clusterlasso.report.section import Section
from clusterlasso.storage.atomic import write_text

RESULTS_FOLDER = "@results/"  # starts a link from a section that does not know its page's place


def number(value: Any, digits: int = 3) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def unbroken(text: str) -> str:
    """No line ends inside "p ≤ 0.001", "q = 1e-5" or "> 0.99"."""
    return re.sub(r"(?:\b[pq] )?[≤=<>] (?=\d)", lambda found: found[0].replace(" ", "\u00a0"), text)


def as_text(settings: msgspec.Struct) -> dict[str, str]:
    plain = msgspec.to_builtins(settings)
    return {key: json.dumps(value, ensure_ascii=False) for key, value in plain.items()}


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context)


def write_page(path: Path, depth: int, template: str, **context: Any) -> None:
    """One that lies so many folders below the results, and links to their index."""
    text = render(template, index=f"{RESULTS_FOLDER}index.html", **context)
    write_text(path, text.replace(f'href="{RESULTS_FOLDER}', 'href="' + "../" * depth))


def render_section(template: str, **context: Any) -> Section:
    """The template's text is the body. It sets `menu`, and may set `methods` and `references`,
    the last with one on each line."""
    made = _environment().get_template(template).make_module(context)
    return Section(
        menu=vars(made)["menu"],
        body=str(made),
        methods=str(vars(made).get("methods", "")),
        references=str(vars(made).get("references", "")).splitlines(),
    )


@cache
def _environment() -> Environment:
    """It finds the shared templates by their names, and an analysis's by their paths."""
    environment = Environment(
        loader=FileSystemLoader([Path(__file__).with_name("templates"), Path(__file__).parents[1]]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "unbroken": unbroken, "as_text": as_text}
    environment.filters |= {"listed": listed, "without_folders": without_folders}
    environment.filters["prefixed"] = lambda texts, start: [start + text for text in texts]
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.globals |= {"version": clusterlasso.__version__, "results_folder": RESULTS_FOLDER}
    return environment
