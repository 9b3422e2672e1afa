# For a dataset with the key `gene_sets`. Only the page depends on this.


use rule stage as enrich with:
    """Find the gene sets that the modules and the kept clusters are rich in."""
    input:
        job(
            "enrich",
            **SCREENED,
            **records("modules", "ranking"),
            sets=plan.given(lambda w: plan[w].settings.gene_sets),
        ),
    output:
        enrichment=f"{SCREEN}/enrichment.h5",
        table=f"{SCREEN}/enrichment.tsv",
    log:
        f"{SCREEN_LOGS}/enrich.log",
    benchmark:
        f"{SCREEN_LOGS}/enrich.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
