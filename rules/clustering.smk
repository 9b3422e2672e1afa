# A dataset's clusterings. None sees a response's values, so all responses share them.

COHORT = f"{DATASET}/cohort.h5"
TREE_PART = f"{DATASET}/trees/parts/{{window}}/{{part}}.h5"
PART = f"{DATASET}/clusters/parts/{{clustering}}/{{part}}.h5"

TREE_PLACES = places(lambda w: plan[w].tree(w.window).is_asked)
CLUSTER_PLACES = places(lambda w: plan[w].clusterings[w.clustering].window)


use rule stage as cohort with:
    input:
        features=FEATURES,
        samples=lambda w: plan.undated(plan[w].described_by),
        columns=plan.mark(lambda w: plan[w].marks(plan[w].settings.covariates)),
        components=components_of,
        settings=plan.settings("cohort", lambda w: plan[w].cohort()),
    output:
        cohort=COHORT,
    log:
        f"{DATASET_LOGS}/cohort.log",
    priority: 3  # every clustering waits for it
    group:
        plan.group
    resources:
        **plan.needs(needs.designing),
    params:
        command=plan.command_with("outcomes", lambda w: plan[w].outcomes),


use rule stage as tree_part with:
    input:
        features=FEATURES,
        cohort=COHORT,
        annotation=TREE_PLACES,
        settings=plan.settings("tree_part", lambda w: plan[w].tree(w.window, w.part)),
    output:
        part=temp(TREE_PART),
    log:
        f"{DATASET_LOGS}/trees/{{window}}/{{part}}.log",
    resources:
        **plan.needs(needs.linking, lambda w: plan[w].tree(w.window, w.part)),


use rule stage as tree with:
    input:
        features=FEATURES,
        cohort=COHORT,
        annotation=TREE_PLACES,
        parts=lambda w: expand(TREE_PART, **w, part=plan[w].tree_parts(w.window)),
        settings=plan.settings("tree", lambda w: plan[w].tree(w.window)),
    output:
        tree=f"{DATASET}/trees/{{window}}.h5",
    log:
        f"{DATASET_LOGS}/tree_{{window}}.log",
    priority: 2  # most of the models wait for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.linking, lambda w: plan[w].tree(w.window)),


use rule stage as cluster_part with:
    input:
        features=FEATURES,
        cohort=COHORT,
        annotation=CLUSTER_PLACES,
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
        cohort=COHORT,
        annotation=CLUSTER_PLACES,
        tree=lambda w: (
            plan[w].tree_file(w.clustering)
            if plan[w].clusterings[w.clustering].method == "average"
            else []
        ),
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
        **plan.needs(needs.cutting, lambda w: plan[w].clusterings[w.clustering]),


use rule stage as stability_clusters with:
    input:
        tree=lambda w: plan[w].tree_file(),
        settings=plan.settings("stability_clusters", lambda w: plan[w].genotypes),
    output:
        labels=f"{DATASET}/stability_clusters.h5",
    log:
        f"{DATASET_LOGS}/stability_clusters.log",
    group:
        plan.group
