# The mixture. It gives the heritability and a model, and the tests of variants rest on it.


use rule stage as mixture with:
    input:
        features=FEATURES,
        response=RESPONSE,
        settings=plan.settings("mixture", lambda w: Seeded(plan[w].settings.seed)),
    output:
        mixture=f"{SCREEN}/mixture.h5",
        fit=f"{SCREEN}/fits/{MIXTURE}.h5",
        table=f"{SCREEN}/heritability.tsv",
    log:
        f"{SCREEN_LOGS}/mixture.log",
    priority: 2  # the longest job waits for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 1 if dataset.is_scattered else max(len(dataset.models), 1))
    resources:
        **plan.needs(needs.whole_genome),
