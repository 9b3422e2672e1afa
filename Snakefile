# clusterlasso: files → prepare → cluster → fit → screen → report.
# With no --configfile, config/config.yaml screens a simulated example.

from snakemake.utils import min_version

min_version("9.20")


report: "rules/captions/workflow.rst"


include: "rules/common.smk"
include: "rules/stage.smk"
include: "rules/prepare.smk"
include: "rules/clustering.smk"
include: "rules/cluster_lasso.smk"
include: "rules/differential.smk"
include: "rules/association.smk"
include: "rules/fine_mapping.smk"
include: "rules/polygenic.smk"
include: "rules/screen.smk"
include: "rules/replication.smk"
include: "rules/traits.smk"
include: "rules/report.smk"
include: "rules/simulate.smk"


rule all:
    default_target: True
    input:
        plan.targets(),
