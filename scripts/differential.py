"""Test each gene and each module of an expression study, and look for hidden batches."""

from itertools import count

import numpy as np
from msgspec import Struct

from clusterlasso.analyses.differential.analysis import analyse, has_the_design_of
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Cohort, Response, Tree
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    samples, response = Features(job.path("features")).samples, load(Response, job.path("response"))
    # The table of clumps is no output of the rule: a config may name it as an input, and it must
    # then outlast this job. Clumps that are found beside those get a table of their own.
    in_use = {
        response.design.grouped_by,
        *response.strata,
        *(term.column for term in response.design.terms),
    }
    suffixes = (f"_{k}" if k > 1 else "" for k in count(1))
    suffix = next(suffix for suffix in suffixes if f"clump{suffix}" not in in_use)
    column, table = f"clump{suffix}", job.path("differential").with_name(f"clumps{suffix}.tsv")

    cohort, source = load_any(Cohort, job.paths("cohort")), StoredAssay(job.path("assay"))
    tree = load(Tree, job.path("tree")) if cohort and has_the_design_of(cohort, response) else None
    genes, modules = analyse(source, response, [*samples], tree)
    if genes.clumps.size:
        genes.clump_table = str(table)
        clumps = np.full(len(samples), "unassigned", object)
        clumps[response.samples] = [f"clump{k + 1}" for k in genes.clumps]
        write_table(table, {"sample": samples, column: clumps})
    for record in (genes, modules):
        save(record, job.path(record.KIND), Struct())
        job.tell(record)
