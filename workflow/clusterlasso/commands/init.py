"""`clusterlasso init`: a commented config for the files that are given."""

import json
import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
from msgspec import convert

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.expression import Measurements, has_intensities
from clusterlasso.preparation.options import Reading
from clusterlasso.preparation.response.survival import event_beside, times_beside
from clusterlasso.preparation.samples.join import read_dataset
from clusterlasso.preparation.samples.variables import Variable, Variables
from clusterlasso.readers.samples.ids import PLINK_IDS, is_row_numbers
from clusterlasso.readers.shapes import Expression, Genotypes
from clusterlasso.settings.schema import dataset_keys
from clusterlasso.storage.atomic import write_text

_MOST_LISTED = 200  # columns, beyond which a config is hard to read
_TO_FILL = "  # name the columns to screen"


def main(arguments: Namespace) -> int:
    files = [*filter(None, [arguments.features]), *arguments.files, *arguments.samples]
    output = Path(arguments.output)
    if not files:
        raise InputError("Name your files: clusterlasso init FEATURES [SAMPLE_TABLE ...]")
    if arguments.output != "-" and output.exists():
        raise InputError(f"{output} exists. Remove it, or choose another name with --output.")
    survival = list(filter(None, [arguments.time, arguments.event]))
    if len(survival) == 1:
        raise InputError("Survival needs both --time and --event.")
    keys = dataset_keys(files[0], files[1:], arguments.set)
    try:
        named = [] if files[1:] else (arguments.response or []) + survival
        file, variables = read_dataset(convert(keys | {"variables": named}, Reading), Notes())
    except InputError as error:
        hint = " Here, keys are given as --set KEY=VALUE." * bool(
            re.search(r"[Ss]et .*'", str(error))
        )
        raise InputError(f"{error}{hint}") from None
    extra = {key: value for key, value in keys.items() if key not in ("features", "samples")}
    text = _config(files, extra, file, variables, arguments.response, survival)
    if arguments.output == "-":
        print(text, end="")
    else:
        write_text(output, text)
        task = "Fill in" if _TO_FILL in text else "Look at"
        print(f"Wrote {output}. {task} its 'responses', then run:", file=sys.stderr)
        for command in ("check", "run"):
            print(f"  clusterlasso {command} {shlex.quote(str(output))}", file=sys.stderr)
    return 0


def _config(
    files: list[str],
    extra: dict,
    file: Expression | Genotypes,
    variables: Variables,
    wanted: list[str] | None,
    survival_columns: list[str],
) -> str:
    columns = [variables.get(name, "response") for name in variables.columns]
    usable = [column for column in columns if _describe(column, variables)]
    survival_columns = [variables.get(name, "survival").name for name in survival_columns]
    if wanted or survival_columns:
        chosen = [variables.get(name, "response") for name in wanted or []]
    else:  # only if there is no choice
        likely = [c for c in usable if c.name != "SEX" or c.source.given]
        chosen = likely if len(likely) == 1 else []
    stem = re.split(r"[.{*?]", Path(files[0]).name)[0] or "study"
    lines = [
        "# Every key is explained in config/README.md of clusterlasso.",
        "results: results",
        "",
        "datasets:",
        f"  {_quoted(stem)}:",
        f"    # Read as {file.description}; {len(variables.rows):,} samples are usable.",
        f"    features: {_quoted(files[0])}",
    ]
    if tables := ", ".join(map(_quoted, files[1:])):
        lines.append(f"    samples: {tables if len(files) == 2 else f'[{tables}]'}")
    elif not usable:
        lines.append("    # samples: samples.csv  # needed: this file holds no responses")
    lines += [f"    {key}: {json.dumps(value)}" for key, value in extra.items()]
    lines.append("    # The columns that can be responses or covariates:")
    lines += [
        f"    #   {_quoted(c.name)}: {_describe(c, variables)}" for c in usable[:_MOST_LISTED]
    ]
    if unlisted := len(usable[_MOST_LISTED:]):
        lines.append(f"    #   And {unlisted:,} more, up to {_quoted(usable[-1].name)}.")
    events = ((c.name, event_beside(variables, c)) for c in usable)
    pairs = [_survival(variables, time, event) for time, event in events if event]
    responses = [_quoted(column.name) for column in chosen] + (
        [_survival(variables, *survival_columns)] if survival_columns else []
    )
    blank = "" if responses else _TO_FILL
    lines.append(f"    responses: [{', '.join(responses)}]{blank}")
    lines += [
        f"    # For survival: responses: [{pair}]" for pair in pairs[:3] if pair not in responses
    ]
    lines.append("    covariates: []  # adjusted for and never penalised, such as [age, batch]")
    if not isinstance(file, Expression):
        lines.append("    # principal_components: 10  # adjusts for population structure")
        lines += [
            "",
            "# The defaults:",
            "# filter: {min_maf: 0.01, max_missing: 0.1, min_info: 0.3}",
        ]
    else:
        lines += [] if {"transform", "kind"} & extra.keys() else _transform(file, variables)
        lines += ["", "# The defaults:", "# filter: {top_variance: 5000}"]
    lines += ["# fit: {methods: [lasso, crl, cgl, mixture]}", "# cv: {folds: 10, seed: 1}"]
    return "\n".join(lines) + "\n"


def _transform(file: Expression, variables: Variables) -> list[str]:
    """Counts get theirs. For other values that seem to need one, it is only offered."""
    summary = Measurements(file, variables.rows, "none", Notes()).summary
    if summary.looks_like_genotypes:
        return [
            "    # kind: genotypes  # these look like allele counts, and not like expression",
            "    # map: markers.tsv  # their ids, chromosomes and positions",
        ]
    if not summary.looks_unlogged:
        return []
    if "featureCounts" in file.description or (
        summary.looks_sequenced and not has_intensities(file)
    ):
        return [
            "    transform: counts  # these look like raw counts; log2 is for intensities or TPM"
        ]
    return ["    # transform: log2  # for intensities or TPM; counts is for raw counts"]


def _classes(column: Variable) -> list[str]:
    """The commonest first; none for a column of numbers."""
    if not np.isnan(column.numbers[column.present]).any():
        return []
    values, counts = np.unique(column.text[column.present], return_counts=True)
    return values[np.argsort(-counts, kind="stable")].tolist()


def _describe(column: Variable, variables: Variables) -> str | None:
    """None for a column that is constant or holds ids."""
    distinct, classes = len(set(column.text[column.present])), _classes(column)
    is_id = (
        column.name in PLINK_IDS
        or is_row_numbers(variables.columns[column.name])
        or variables.columns[column.name] == variables.samples
    )
    if distinct < 2 or is_id or len(classes) > max(len(variables.rows) / 3, 2):
        return None
    if classes:
        return f"{distinct} classes: {', '.join(map(_quoted, classes[:6]))}"
    return "binary" if distinct == 2 else "numbers"


def _survival(variables: Variables, time: str, event: str) -> str:
    """With the column that completes the times, if one outcome lacks them."""
    others = times_beside(variables, *(variables.get(name, "survival") for name in (time, event)))
    times = f"[{_quoted(time)}, {_quoted(others[0])}]" if others else _quoted(time)
    return f"{{name: survival, time: {times}, event: {_quoted(event)}}}"


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z/][\w./-]*", text)
    special = text.casefold() in ("yes", "no", "on", "off", "true", "false", "null")
    return text if plain and not special else json.dumps(text, ensure_ascii=not text.isprintable())
