"""Gather the traits' results into their tables and their report."""

import msgspec
import numpy as np

from clusterlasso.analyses.traits.figures import locus_figures, overview_figures
from clusterlasso.analyses.traits.page import trait_context
from clusterlasso.analyses.traits.results import TraitResults
from clusterlasso.analyses.traits.scan import ranked
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.options import Traits
from clusterlasso.records.dataset import Genes
from clusterlasso.records.traits import TraitFindings, TraitMatrix, TraitTests
from clusterlasso.report.canvas import publish
from clusterlasso.report.labels import shortened
from clusterlasso.report.pages import write_page
from clusterlasso.storage.atomic import write_bytes
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    (dataset, settings), traits = (
        job.settings(tuple[str, Traits]),
        load(TraitMatrix, job.path("traits")),
    )
    tests, q_values = ranked([load(TraitTests, path) for path in job.paths("tests")])
    parts = [load(TraitFindings, path) for path in job.paths("findings")]
    joined = {name: [c for part in parts for c in part.columns[name]] for name in parts[0].columns}
    rank_of = {traits.names[test.trait]: rank for rank, test in enumerate(tests)}
    order = np.argsort([rank_of[name] for name in joined["trait"]], kind="stable")
    results = TraitResults(
        features=Features(job.path("features")),
        traits=traits,
        genes=load_any(Genes, job.paths("genes")),
        window=settings.window,
        tests=tests,
        q_values=q_values,
        findings={name: [cells[k] for k in order] for name, cells in joined.items()},
        loci=[locus for part in parts for locus in part.loci],
    )
    write_table(job.path("table"), results.table)
    write_table(job.path("found"), results.findings)
    context = trait_context(results) | {
        "overview": publish(overview_figures(results), job.path("figures")),
        "loci": publish(locus_figures(results), job.path("figures")),
    }
    title = f"Traits in {shortened(dataset, 80)}"
    page, template = job.path("page"), "analyses/traits/page.html"
    write_page(page, job.depth("page"), template, title=title, settings=settings, **context)
    write_bytes(job.path("answer"), msgspec.json.encode(context["answer"]))
