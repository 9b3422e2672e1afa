# For a dataset with the key `signature`.


use rule stage as signature with:
    """Choose a panel of features, and cross-validate that choice."""
    input:
        job(
            "signature",
            features=FEATURES,
            response=RESPONSE,
            settings=lambda w: plan[w].settings.signature,
        ),
    output:
        signature=f"{SCREEN}/signature.h5",
    log:
        f"{SCREEN_LOGS}/signature.log",
    benchmark:
        f"{SCREEN_LOGS}/signature.benchmark.txt"
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.signature),


use rule stage as signature_table with:
    """Write a signature's panel and stand-ins."""
    input:
        job("signature_table", **SCREENED, **records("signature")),
    output:
        table=f"{SCREEN}/signature.tsv",
    log:
        f"{SCREEN_LOGS}/signature_table.log",
    benchmark:
        f"{SCREEN_LOGS}/signature_table.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
