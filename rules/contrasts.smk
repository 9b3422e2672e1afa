# For a response with `by` or `contrasts`, after differential.smk.


use rule stage as contrasts with:
    """Test each gene and module in the contrasts that a response states."""
    input:
        job("contrasts", assay=ASSAY, response=RESPONSE, modules=f"{SCREEN}/modules.h5"),
    output:
        contrasts=f"{SCREEN}/contrasts.h5",
    log:
        f"{SCREEN_LOGS}/contrasts.log",
    benchmark:
        f"{SCREEN_LOGS}/contrasts.benchmark.txt"
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.testing),


use rule stage as contrast_tables with:
    """Write the contrasts' tables, and a ranked list for each."""
    input:
        job("contrast_tables", **SCREENED, **records("differential", "modules", "contrasts")),
    output:
        tested=f"{SCREEN}/contrasts.tsv",
        clustered=f"{SCREEN}/module_contrasts.tsv",
        ranked=directory(f"{SCREEN}/contrasts"),
    log:
        f"{SCREEN_LOGS}/contrast_tables.log",
    benchmark:
        f"{SCREEN_LOGS}/contrast_tables.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
