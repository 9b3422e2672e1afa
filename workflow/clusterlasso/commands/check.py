"""`clusterlasso check`: read the files as the workflow would, and say what was understood."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.pipeline.plan import Plan
from clusterlasso.preparation.dataset import sample_table
from clusterlasso.preparation.expression import Measurements, filter_expression
from clusterlasso.preparation.join import Joined, read_dataset
from clusterlasso.preparation.leaks import refuse_namesake
from clusterlasso.preparation.response import build_response, response_column
from clusterlasso.preparation.variables import Variables
from clusterlasso.readers.shapes import Genotypes
from clusterlasso.settings.datasets import Dataset
from clusterlasso.settings.load import load_config
from clusterlasso.settings.study import resolve_study


class _Findings:
    def __init__(self) -> None:
        self.errors: list[str] = []

    @contextmanager
    def section(self, title: str, indent: str = "") -> Iterator[Notes]:
        """Print the notes of the block. Bad input ends the block, not the check."""
        notes = Notes()
        print(indent + title)
        try:
            yield notes
        except InputError as error:
            self.errors.append(str(error))
            notes.say("This cannot be used: see the error below.")
        for line in [*notes.facts, *(f"warning: {warning}" for warning in notes.warnings)]:
            print(f"{indent}  {line}")


def main(arguments: Namespace) -> int:
    path = arguments.configfile or arguments.config or Path("config.yaml")
    plan, findings = Plan(resolve_study(load_config(path), str(path))), _Findings()
    findings.errors += plan.problems.values()
    for own in plan.datasets.values():
        if own.dataset.is_example:
            print(f"Dataset {own.dataset.name}: the built-in example, simulated when it is run.")
        elif not own.problem:
            _check_dataset(own.dataset, findings)
    sys.stdout.flush()
    for error in dict.fromkeys(findings.errors):
        print(f"clusterlasso: error: {error}", file=sys.stderr)
    if not findings.errors:
        print(f"No problem was found. Next: clusterlasso run --configfile {path}")
    return int(bool(findings.errors))


def _check_dataset(dataset: Dataset, findings: _Findings) -> None:
    settings, names = dataset.preparation(), None
    with findings.section(f"Dataset {dataset.name}") as notes:
        joined = read_dataset(settings["reading"], notes)
        names = _check_features(joined, settings, notes)
        notes.say(f"Models: {', '.join(dataset.models())}.")
        if not dataset.responses:
            notes.warn(f"No 'responses' are named. The columns are {examples(joined.columns, 20)}.")
    if names is None:
        return
    variables = Variables(np.array(joined.samples, object), sample_table(joined), joined.sources)
    for name, wanted in dataset.responses.items():
        with findings.section(f"Response {name}", "  ") as notes:
            response = build_response(variables, dataset.response(name), None)
            refuse_namesake(response_column(wanted), names, joined.file.path)
            notes.facts, notes.warnings = response.facts, response.warnings


def _check_features(joined: Joined, settings: dict, notes: Notes) -> set[str]:
    file = joined.file
    if isinstance(file, Genotypes):  # reading them all is the workflow's job
        first = next(file.blocks(), None)
        if first is None:
            raise InputError(f"{file.path} holds no variants. Export it again.")
        count = counted(file.variant_count, "variant") if file.variant_count else "Variants"
        notes.say(f"{count}, starting with {examples(first.ids, 3)}.")
        return set()
    matrix = Measurements(file, joined.rows, settings["transform"], notes)
    filter_expression(matrix, settings["filter"], settings["exclude"], notes)
    return set(matrix.names) - set(settings["exclude"])
