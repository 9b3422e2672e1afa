"""The benchmarks' tables in the manual.

A table's place is a comment with its name, or for a long table a link to `tables/<name>.tsv`.
"""

import re
from pathlib import Path
from typing import Any

import pandas as pd

EVIDENCE = Path(__file__).resolve().parents[1] / "docs" / "evidence"
PAGES = [EVIDENCE.parents[1] / "README.md", *sorted(EVIDENCE.glob("*.md"))]
_AS_WRITTEN = ("glmnet", "limma", "voom", "susieR", "plink", "p ", "q ", "n ", "σ", "τ", "λ")


def _place(name: str) -> re.Pattern[str]:
    return re.compile(rf"<!-- {re.escape(name)} -->\n\n?((?:\|.*\n)*)")


def publish(name: str, table: pd.DataFrame) -> None:
    for page in PAGES:
        if found := _place(name).search(text := page.read_text()):
            rest = text[found.end() :].lstrip("\n")
            written = f"{text[: found.start()]}<!-- {name} -->\n\n{_markdown(table)}\n{rest}"
            page.write_text(written.rstrip("\n") + "\n")
        if f"(tables/{name}.tsv)" in text:
            table.map(_cell).to_csv(EVIDENCE / f"tables/{name}.tsv", sep="\t", index=False)


def published(name: str) -> pd.DataFrame:
    """The table that stands on a page, with its headings in lower case."""
    (found,) = filter(None, (_place(name).search(page.read_text()) for page in PAGES))
    header, rule, *rows = (line[2:-2].split(" | ") for line in found[1].splitlines())
    table = pd.DataFrame(rows, columns=[heading.lower() for heading in header])
    for column in table.columns[[alignment == "--:" for alignment in rule]]:
        table[column] = pd.to_numeric(table[column].str.replace(",", ""))
    return table


def _cell(value: Any) -> str:
    """Three digits, of which shares keep no more than three decimals."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 3):.3g}" if abs(value) >= 0.01 else f"{value:.2g}"


def _markdown(table: pd.DataFrame) -> str:
    header = [
        name if name.startswith(_AS_WRITTEN) else name[:1].upper() + name[1:] for name in table
    ]
    rule = ["--:" if pd.api.types.is_numeric_dtype(table[name]) else "---" for name in table]
    rows = [header, rule, *([*map(_cell, row)] for row in table.itertuples(index=False))]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
