from clusterlasso.models.options import MIXTURE, MixtureOptions


use rule stage as fit with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        clusters=lambda w: plan[w].cluster_files(w.model),
        settings=plan.settings("fit", lambda w: plan[w].models[w.model]),
    output:
        fit=f"{SCREEN}/fits/{{model}}.h5",
    log:
        f"{SCREEN_LOGS}/fit_{{model}}.log",
    wildcard_constraints:
        model=rf"(?!{MIXTURE}\.)[^/]+",
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: len(dataset.models))
    resources:
        **plan.needs(needs.fitting, lambda w: plan[w].models[w.model]),


# Whatever `fit.methods` says, it gives the heritability, and the tests of variants rest on it.
use rule stage as mixture with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        settings=plan.settings("mixture", lambda w: MixtureOptions(plan[w].settings.seed)),
    output:
        mixture=f"{SCREEN}/mixture.h5",
        fit=f"{SCREEN}/fits/{MIXTURE}.h5",
    log:
        f"{SCREEN_LOGS}/mixture.log",
    priority: 2  # the longest job waits for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 1 if dataset.is_scattered else len(dataset.models))
    resources:
        **plan.needs(needs.whole_genome),
