# The tests of genes and modules. Their association.tsv has the rules of association.smk.


use rule stage as differential with:
    """Test each gene and each module of an expression study, and look for hidden batches."""
    input:
        job(
            "differential",
            features=FEATURES,
            assay=ASSAY,
            response=RESPONSE,
            cohort=lambda w: COHORT if plan[w].modules_may_share_tree else [],
            tree=lambda w: plan[w].tree_file() if plan[w].modules_may_share_tree else [],
        ),
    output:
        differential=f"{SCREEN}/differential.h5",
        modules=f"{SCREEN}/modules.h5",
    log:
        f"{SCREEN_LOGS}/differential.log",
    benchmark:
        f"{SCREEN_LOGS}/differential.benchmark.txt"
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.testing),


use rule stage as gene_tables with:
    """Write the tables of an expression study's genes and modules."""
    input:
        job(
            "gene_tables",
            **SCREENED,
            differential=f"{SCREEN}/differential.h5",
            modules=f"{SCREEN}/modules.h5",
        ),
    output:
        tested=report(
            f"{SCREEN}/differential.tsv",
            caption="captions/differential.rst",
            category="Screens",
            labels=labelled("genes"),
        ),
        clustered=report(
            f"{SCREEN}/modules.tsv",
            caption="captions/modules.rst",
            category="Screens",
            labels=labelled("modules"),
        ),
        sets=f"{SCREEN}/modules.gmt",
        ranked=f"{SCREEN}/differential.rnk",
    log:
        f"{SCREEN_LOGS}/gene_tables.log",
    benchmark:
        f"{SCREEN_LOGS}/gene_tables.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
