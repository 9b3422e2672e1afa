"""Make the findings of a share of the traits that have a QTL."""

from collections import defaultdict
from typing import Any

import numpy as np

from clusterlasso.analyses.fine_mapping.tables import finding_places, member_table
from clusterlasso.analyses.traits.fine_mapping import fine_map, locus_of, no_effect_weight
from clusterlasso.analyses.traits.options import TraitPart
from clusterlasso.analyses.traits.scan import ranked
from clusterlasso.analyses.traits.windows import Windows
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Genes, Kinship
from clusterlasso.records.screen import Findings
from clusterlasso.records.traits import PASSING_Q, PLOTTED, TraitFindings, TraitMatrix, TraitTests
from clusterlasso.report.annotation import with_given
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save


@workers()
def run(job: Job) -> None:
    options, traits = job.settings(TraitPart), load(TraitMatrix, job.path("traits"))
    features, kinship = Features(job.path("features")), load(Kinship, job.path("kinship")).root
    genes = load_any(Genes, job.paths("genes"))
    annotation = with_given(features.annotation, job.paths("annotation"), features.names, Notes())
    columns, loci = defaultdict[str, list[Any]](list), []

    def add_rows(trait: str, variants: np.ndarray, found: Findings) -> None:
        places = finding_places(found, features.var["position"][variants], genes)
        of_window = {name: values[variants] for name, values in annotation.items()}
        rows = member_table(
            found, features.names[variants], of_window, "gaussian", [], places=places
        )
        for name, cells in ({"trait": [trait] * len(rows["feature"])} | rows).items():
            columns[name] += list(cells)

    # The columns stand even if there is no row.
    nothing = np.empty(0, int)
    add_rows("", nothing, Findings(findings=[], fdr=0, inclusion=nothing, background_share=0))
    tests, q_values = ranked([load(TraitTests, path) for path in job.paths("tests")])
    chosen = np.flatnonzero(q_values <= PASSING_Q)[options.part.share]
    windows = Windows(features, traits, kinship, options.window)
    weight = no_effect_weight(np.array([test.p_value for test in tests]))
    with progress("traits", len(chosen)) as advance:
        for rank in chosen:
            window = windows.of(trait := tests[rank].trait)
            found = fine_map(windows, window, trait, options.fdr, options.part.seed, weight)
            add_rows(traits.names[trait], window.variants, found)
            loci += [locus_of(windows, window, trait, found)] if rank < PLOTTED else []
            advance(1)
    save(TraitFindings(columns=columns, loci=loci), job.path("part"), options)
