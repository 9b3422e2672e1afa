# The whole workflow. Both Snakefiles include it, since only they can set the default target.

from snakemake.utils import min_version

min_version("9.20")


report: "captions/workflow.rst"


include: "library.smk"
include: "common.smk"
include: "stage.smk"
include: "prepare.smk"
include: "clustering.smk"
include: "cluster_lasso.smk"
include: "differential.smk"
include: "contrasts.smk"
include: "association.smk"
include: "fine_mapping.smk"
include: "polygenic.smk"
include: "signature.smk"
include: "screen.smk"
include: "gene_sets.smk"
include: "replication.smk"
include: "traits.smk"
include: "report.smk"
include: "simulate.smk"


host.leave_benchmarks_to_forks()


rule all:
    """Make all that the config asks for."""
    input:
        plan.targets(),
