# The paper's chain: cluster → fit → select, and stability selection beside it.

from clusterlasso.analyses.cluster_lasso.declaration import StabilityOptions

PART = f"{DATASET}/clusters/parts/{{clustering}}/{{part}}.h5"


use rule stage as cluster_part with:
    input:
        features=FEATURES,
        settings=plan.settings("cluster_part", lambda w: plan[w].part(w.clustering, w.part)),
    output:
        part=temp(PART),
    log:
        f"{DATASET_LOGS}/clusters/{{clustering}}/{{part}}.log",
    threads: plan.threads_among(lambda dataset: len(dataset.fine_map_parts))
    resources:
        **plan.needs(needs.clustering, lambda w: plan[w].part(w.clustering, w.part)),


use rule stage as cluster with:
    input:
        features=FEATURES,
        parts=lambda w: expand(PART, **w, part=plan[w].parts(w.clustering)),
        groups=plan.given(lambda w: plan[w].clusterings[w.clustering].file),
        settings=plan.settings("cluster", lambda w: plan[w].clusterings[w.clustering]),
    output:
        clustering=f"{DATASET}/clusters/{{clustering}}.h5",
        table=f"{DATASET}/clusters/{{clustering}}.tsv",
    log:
        f"{DATASET_LOGS}/cluster_{{clustering}}.log",
    priority: 1  # two of the models wait for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2 if dataset.responses else 1)
    resources:
        **plan.needs(needs.clustering, lambda w: plan[w].clusterings[w.clustering]),


use rule stage as stability_clusters with:
    input:
        features=FEATURES,
        settings=plan.settings("stability_clusters"),
    output:
        labels=f"{DATASET}/stability_clusters.h5",
    log:
        f"{DATASET_LOGS}/stability_clusters.log",
    priority: -1  # as the kinship
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.linking),


use rule stage as fit with:
    input:
        features=FEATURES,
        response=RESPONSE,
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


use rule stage as resample with:
    input:
        **records("permutations"),
        features=FEATURES,
        response=RESPONSE,
        labels=lambda w: plan[w].stability_clusters(),
        settings=plan.settings(
            "resample",
            lambda w: StabilityOptions(
                plan[w].settings.screen.false_clusters, plan[w].settings.seed
            ),
        ),
    output:
        stability=f"{SCREEN}/stability.h5",
    log:
        f"{SCREEN_LOGS}/resample.log",
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 1 if dataset.is_scattered else 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as selection with:
    input:
        **SCREENED,
        **records("permutations"),
        clusters=lambda w: plan[w].cluster_files(),
        fits=lambda w: fits(w, penalised_only=True),
        settings=plan.settings(
            "selection", lambda w: SummaryOptions(plan[w].settings.screen.choice)
        ),
    output:
        selection=f"{SCREEN}/selection.h5",
        table=report(
            f"{SCREEN}/selected.tsv",
            caption="captions/selected.rst",
            category="Screens",
            labels=labelled("selected clusters"),
        ),
    log:
        f"{SCREEN_LOGS}/selection.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.describing),
