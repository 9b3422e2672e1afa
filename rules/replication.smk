# A second cohort's test of what another dataset's analyses claim. Both reports show its section.

CLAIMS = SCREENED | records("findings", "modules", "association", "signature")
CLAIMS |= dict(differential=first_gene_tests, fits=fits, screen=f"{SCREEN}/screen.h5")


use rule stage as replicate with:
    """Test another dataset's loci or modules, findings and best model in this one's samples."""
    input:
        job(
            "replicate",
            **SCREENED,
            **plan.of_discovery(CLAIMS),
            association=second_gwas,
            settings=plan.replication,
        ),
    output:
        replication=f"{SCREEN}/replication.h5",
        table=report(
            f"{SCREEN}/replication.tsv",
            caption="captions/replication.rst",
            category="Screens",
            labels=labelled("replication"),
        ),
        figures=directory(f"{SCREEN}/replication"),
        section=f"{SCREEN_LOGS}/replication.json",
    log:
        f"{SCREEN_LOGS}/replicate.log",
    benchmark:
        f"{SCREEN_LOGS}/replicate.benchmark.txt"
    threads: plan.threads
    resources:
        **plan.needs(needs.replicating, lambda w: plan.size(plan.discovery(w))),
