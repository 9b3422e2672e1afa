"""`clusterlasso check`: read the files as the workflow would, and say what was understood."""

import shlex
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path

import numpy as np

from clusterlasso.analyses.differential.analysis import describe_clumps
from clusterlasso.analyses.differential.genes import differential_tests
from clusterlasso.analyses.differential.review import clump_warnings, review
from clusterlasso.analyses.gene_sets.collection import read_collection
from clusterlasso.analyses.replication.trials import require_comparable
from clusterlasso.design.normalised import AssayInMemory
from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.genes import symbol_cells
from clusterlasso.notes import Notes, audit_lines
from clusterlasso.pipeline.folders import pages
from clusterlasso.preparation.dataset import prepare_dataset
from clusterlasso.preparation.features.components import check_count
from clusterlasso.preparation.features.genes import place_genes
from clusterlasso.preparation.response.build import build_response
from clusterlasso.preparation.response.leaks import refuse_copies, refuse_namesake
from clusterlasso.preparation.samples.overlap import refuse_shared_ids
from clusterlasso.preparation.traits.build import build_traits
from clusterlasso.readers.annotation.tables import read_groups
from clusterlasso.readers.expression.riboflavin import read_riboflavin
from clusterlasso.readers.formats import detect_format
from clusterlasso.readers.patterns import feature_sets
from clusterlasso.readers.text.lines import check_readable
from clusterlasso.records.dataset import Response
from clusterlasso.report.annotation import with_given
from clusterlasso.settings.load import load_config
from clusterlasso.settings.study import Study, resolve_study


class _Sections:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings = 0
        # By dataset and name: each response that could be built, with its samples' ids.
        self.responses: dict[tuple[str, str], tuple[Response, list[str]]] = {}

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
        self.warnings += len(notes.warnings)
        warnings = (f"warning: {warning}" for warning in notes.warnings)
        for line in [*notes.facts, *audit_lines(notes.audit), *warnings]:
            print(f"{indent}  {line}")


def main(arguments: Namespace) -> int:
    path = arguments.configfile or arguments.config or Path("config.yaml")
    study, sections = resolve_study(load_config(path), str(path)), _Sections()
    for name, dataset in study.datasets.items():
        if dataset.is_example:
            print(f"Dataset {name}: the built-in example, simulated when it is run.")
        else:
            _check_dataset(study, name, sections)
        if sweep := study.sweeps[name]:
            count = counted(prod(map(len, sweep.values())), "combination")
            print(
                f"  Its sweep has {count} of {examples(sweep)}. The unswept settings were checked."
            )
    pages(study)  # which resolves every combination
    _check_replications(study, sections)
    if study.paper and study.paper.riboflavin:
        with sections.section("The paper"):
            read_riboflavin(Path(study.paper.riboflavin))
    sys.stdout.flush()
    for error in dict.fromkeys(sections.errors):
        print(f"clusterlasso: error: {error}", file=sys.stderr)
    if not sections.errors:
        found = "No problem was found."
        if sections.warnings:
            found = f"It can run, but see the {counted(sections.warnings, 'warning')} above."
        print(f"{found} Next: clusterlasso run {shlex.quote(str(path))}")
    return int(bool(sections.errors))


def _check_replications(study: Study, sections: _Sections) -> None:
    for (cohort, name), (response, ids) in sections.responses.items():
        discovery = study.datasets[cohort].replicates or ""
        if first := sections.responses.get((discovery, name)):
            with sections.section(f"Replication of {name} from {discovery} in {cohort}") as notes:
                require_comparable(first[0], response, f"'datasets.{cohort}.replicates'", notes)
                refuse_shared_ids((discovery, cohort), first[1], ids)
                notes.say("No sample id occurs in both.")


def _check_dataset(study: Study, name: str, sections: _Sections) -> None:
    dataset, relatives, expression, assay = study.datasets[name], None, [], AssayInMemory()
    row = f" ({study.places[name]})" if name in study.places else ""
    with sections.section(f"Dataset {name}{row}") as notes:
        for path in dataset.feature_tables:
            check_readable(Path(path))
        kind = detect_format(feature_sets(dataset.preparation.reading.features)[0][0])
        dataset = study.dataset(name, kind)
        sketch = Sketch(dataset.genotypes)

        def keep(block: np.ndarray) -> None:
            sketch.append(block)
            expression.extend([] if sketch.genotypes else [block])

        variables, catalogue, roster = prepare_dataset(dataset.preparation, keep, notes, assay.keep)
        for clustering in dataset.clusterings.values():
            if clustering.file:
                keys = clustering.column, clustering.unassigned
                read_groups(Path(clustering.file), catalogue.names.tolist(), notes, *keys)
        in_file = {name: catalogue.var[name] for name in catalogue.details.annotation}
        given = [Path(name) for name in [dataset.annotation] if name]
        cells = symbol_cells(
            with_given(in_file, given, catalogue.names, notes), dataset.symbol_column
        )
        if dataset.gene_sets:
            read_collection([*map(Path, dataset.gene_sets)], catalogue.names.tolist(), cells, notes)
        genes = place_genes(Path(dataset.genes), catalogue, notes) if dataset.genes else None
        check_count(catalogue, len(variables.samples), dataset.principal_components)
        if dataset.responses or not dataset.traits:  # traits have an analysis of their own
            notes.say(f"Analyses: {', '.join(dataset.analyses)}.")
            notes.say(f"Models: {', '.join(dataset.models()) or 'none'}.")
        if not dataset.responses and not dataset.traits:
            columns = examples(variables.columns, 20)
            notes.warn(f"No 'responses' are named. The columns are {columns}.")
        relatives = find_relatives(sketch)
    if relatives is None:
        return
    if dataset.traits:
        with sections.section("Traits", "  ") as notes:
            file, asked = Path(dataset.traits.file), dataset.trait_options()
            traits = build_traits(file, asked, catalogue, variables, relatives, None, genes, notes)
            for problem, count in Counter(filter(None, traits.problems)).items():
                notes.say(f"{counted(count, 'trait')} cannot be screened: {problem}.")
    for wanted in dataset.responses.values():
        with sections.section(f"Response {wanted.name}", "  ") as notes:
            options = dataset.response(wanted.name)
            matrix = (None, None) if sketch.genotypes else (lambda: sketch, assay)
            response = build_response(variables, options, None, relatives, notes, *matrix)
            ids = [variables.samples[i] for i in response.samples if roster.has_ids]
            sections.responses[name, wanted.name] = response, ids
            refuse_namesake(wanted.outcomes, variables, catalogue.names, roster)
            refuse_copies(expression, catalogue.names, response, roster.path)
            if "differential" in dataset.analyses:
                comparison, clumps = review(assay, response, variables.samples, notes)
                # Principal components, which `check` does not compute, would explain them.
                if clumps is not None and not dataset.principal_components:
                    describe_clumps(tests := differential_tests(comparison), comparison, clumps)
                    notes.warnings += clump_warnings(tests, assay.assay.names)
