# The tests of genes and modules. Their association.tsv has the rules of association.smk.


use rule stage as differential with:
    input:
        features=FEATURES,
        assay=ASSAY,
        response=RESPONSE,
        cohort=lambda w: COHORT if plan[w].modules_may_share_tree else [],
        tree=lambda w: plan[w].tree_file() if plan[w].modules_may_share_tree else [],
        settings=plan.settings("differential"),
    output:
        differential=f"{SCREEN}/differential.h5",
        modules=f"{SCREEN}/modules.h5",
    log:
        f"{SCREEN_LOGS}/differential.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.testing),


use rule stage as gene_tables with:
    input:
        **SCREENED,
        differential=f"{SCREEN}/differential.h5",
        modules=f"{SCREEN}/modules.h5",
        settings=plan.settings("gene_tables"),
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
    group:
        plan.group
