"""A finished screen of any release, as data frames."""

import html
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from clusterlasso.analyses.gene_sets.declaration import GENE_SETS, TITLE
from clusterlasso.analyses.registry import EVERY_ANALYSIS, tables_of
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.records.screen import Screen, Verdict
from clusterlasso.report.answer import Answer, Page
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import GUARDED

# Each table's first columns, which it has even where a screen lacks it.
_TABLES = {
    "loci": "locus probability chromosome start end lead p_value variance_explained genes",
    "modules": "module size effect p_value q_value feature",
    "findings": "finding probability feature inclusion lead size effect",
    "differential": "feature effect se p_value q_value mean",
    "association": "feature effect se p_value q_value",
    "replication": "kind id effect replication_effect p_value replicated",
    "heritability": "heritability low high scale",
    "models": "model method clustering",
    "selected": "model cluster feature coefficient",
    "ranking": "rank feature score",
    "contrasts": "contrast feature effect se p_value q_value",
    "peaks": "peak chromosome start end lead p_value locus genes",
    "signature": "term feature role weight correlation",
    "performance": "model size metric value low high",
    "enrichment": "kind id set overlap p_value q_value",
}
# These are text even if they look like numbers, and NA is a name in the first of them.
_NAMES = [
    "contrast",
    "feature",
    "replication_feature",
    "id",
    "model",
    "set",
    "counted_allele",
    "other_allele",
]
_TEXT = ["chromosome", "region_chromosome", "genes", "credible_set", "flags", "effect_class"]
_SHOWN_ROWS, _SHOWN_COLUMNS = 5, 9
# From pandas 3.1 on, all floats are read exactly, and the argument is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


@dataclass(frozen=True, repr=False, eq=False)
class FinishedScreen:
    """Each data frame is the TSV file of its name, and is empty where the screen has none.

    Attributes:
        signal: whether a signal is claimed.
        verdict: that in words, with its evidence.
    """

    path: Path
    signal: bool
    verdict: str
    warnings: list[str]
    loci: pd.DataFrame
    modules: pd.DataFrame
    findings: pd.DataFrame
    differential: pd.DataFrame
    association: pd.DataFrame
    replication: pd.DataFrame
    heritability: pd.DataFrame
    models: pd.DataFrame
    selected: pd.DataFrame
    ranking: pd.DataFrame
    contrasts: pd.DataFrame
    peaks: pd.DataFrame
    signature: pd.DataFrame
    performance: pd.DataFrame
    enrichment: pd.DataFrame

    def __repr__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        tables = (f"  .{name}: {counted(len(t), 'row')}" for name, t in self._tables().items())
        return "\n".join([self._title(), self.verdict, *warnings, *tables])

    def _repr_html_(self) -> str:
        parts = [f"<h4>{html.escape(self._title())}</h4><p>{html.escape(self.verdict)}</p>"]
        parts += [f"<p><b>Warning.</b> {html.escape(warning)}</p>" for warning in self.warnings]
        for k, (name, table) in enumerate(self._tables().items()):
            first = table.drop_duplicates("module") if name == "modules" else table
            parts.append(
                f"<details{' open' * (k == 0)}><summary><code>.{name}</code>: "
                f"{counted(len(table), 'row')}</summary>"
                + first.iloc[:_SHOWN_ROWS, :_SHOWN_COLUMNS].to_html(
                    index=False, border=0, float_format="{:.3g}".format
                )
                + "</details>"
            )
        return "".join(parts)

    def _title(self) -> str:
        return f"The screen of {self.path.name} in {_dataset_folder(self.path).name}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {f.name: getattr(self, f.name) for f in fields(self) if f.name in _TABLES}
        return {name: table for name, table in tables.items() if len(table)}


def read_screen(path: str | os.PathLike[str]) -> FinishedScreen:
    """Read `results/DATASET/screens/RESPONSE`, as any release wrote it.

    The result has `verdict`, `signal` and `warnings`, and a data frame for each table: `loci`,
    `modules`, `findings`, `differential`, `association`, `replication`, `heritability`, `models`,
    `selected`, `ranking`, `contrasts`, `peaks`, `signature`, `performance` and `enrichment`. One
    that the screen lacks is empty.
    """
    folder = Path(path).expanduser().resolve()
    if not (folder / "screen.h5").is_file():
        patterns = ["*/screen.h5", *(f"{'*/' * depth}screens/*/screen.h5" for depth in range(4))]
        within = [
            Path(path, f.parent.relative_to(folder)) for p in patterns for f in folder.glob(p)
        ]
        such_as = examples(sorted(within)) or "results/DATASET/screens/RESPONSE"
        raise InputError(f"{path} is not a finished screen. Name a folder such as {such_as}.")
    screen = load(Screen, folder / "screen.h5")
    results = _dataset_folder(folder).parent
    answer = Page(folder.relative_to(results).as_posix(), "").answer(results)
    # Another config may have left the tables of analyses that this one lacks.
    stale = (
        set()
        if screen.analyses is None
        else _tables_of([*EVERY_ANALYSIS]) - _tables_of(screen.analyses)
    )
    if not answer or any(headline.title == TITLE for headline in answer.headlines):
        stale -= _tables_of([GENE_SETS.name])
    return FinishedScreen(
        path=folder,
        signal=screen.verdict.signal,
        verdict=_in_full(answer) if answer else _in_short(screen.verdict),
        warnings=answer.warnings if answer else screen.warnings,
        **{name: _read_table(folder / f"{name}.tsv", name not in stale) for name in _TABLES},
    )


def _dataset_folder(screen: Path) -> Path:
    """Above the folders of any swept values."""
    return next((folder for folder in screen.parent.parents if "~" not in folder.name), screen)


def _tables_of(analyses: list[str]) -> set[str]:
    names = (name for genotypes in (False, True) for name in tables_of(analyses, genotypes))
    return {name.removesuffix(".tsv") for name in names}


def _in_full(answer: Answer) -> str:
    return " ".join([answer.verdict, answer.evidence, *(one.text for one in answer.headlines)])


def _in_short(verdict: Verdict) -> str:
    """For a screen without the words of its report, which are kept among the logs."""
    if not verdict.signal:
        return "No signal can be claimed." if verdict.background_only else "No signal was found."
    return (
        "Only the background goes with the response."
        if verdict.background_only
        else "There is a signal."
    )


def _read_table(path: Path, is_current: bool) -> pd.DataFrame:
    if not (is_current and path.is_file()):
        return pd.DataFrame(columns=_TABLES[path.stem].split())
    names = _NAMES + ["lead", "findings"] * (path.stem in ("loci", "peaks"))
    names = [name for name in names if (name, path.stem) != ("id", "enrichment")]
    try:
        header = pd.read_csv(path, sep="\t", nrows=0).columns
        table = pd.read_csv(
            path,
            sep="\t",
            dtype=dict.fromkeys(names + _TEXT, str),
            keep_default_na=False,
            na_values={name: ["NA"] for name in header if name not in names},
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Delete it and run again.") from None
    for name in header:
        if pd.api.types.is_string_dtype(table[name].dropna()) and table[name].notna().any():
            table[name] = table[name].str.replace(GUARDED, "", regex=True)
    return table
