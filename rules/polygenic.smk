# The mixture. It gives the heritability and a model, and the tests of variants rest on it.


use rule stage as mixture with:
    """Fit and cross-validate the whole-genome model."""
    input:
        job(
            "mixture",
            features=FEATURES,
            response=RESPONSE,
            settings=lambda w: Seeded(plan[w].settings.seed),
        ),
    output:
        mixture=f"{SCREEN}/mixture.h5",
        fit=f"{SCREEN}/fits/{MIXTURE}.h5",
        table=f"{SCREEN}/heritability.tsv",
    log:
        f"{SCREEN_LOGS}/mixture.log",
    benchmark:
        f"{SCREEN_LOGS}/mixture.benchmark.txt"
    priority: 2  # the longest job waits for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 1 if dataset.is_scattered else max(len(dataset.models), 1))
    resources:
        **plan.needs(needs.whole_genome),
