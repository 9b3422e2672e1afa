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
