# A dataset's clusterings. None sees a response's values, so all responses share them.

COHORT = f"{DATASET}/cohort.h5"
TREE_PART = f"{DATASET}/trees/parts/{{window}}/{{part}}.h5"
PART = f"{DATASET}/clusters/parts/{{clustering}}/{{part}}.h5"

TREE_PLACES = places(lambda w: plan[w].tree(w.window).is_asked)
CLUSTER_PLACES = places(lambda w: plan[w].clusterings[w.clustering].window)


use rule stage as cohort with:
    """Find the samples and the covariates that every clustering of a dataset sees."""
    input:
        job(
            "cohort",
            features=FEATURES,
            samples=lambda w: plan.undated(plan[w].described_by),
            columns=plan.mark(lambda w: plan[w].marks(plan[w].settings.covariates)),
            components=components_of,
            extra=lambda w: plan[w].outcomes,
            settings=lambda w: plan[w].cohort(),
        ),
    output:
        cohort=COHORT,
    log:
        f"{DATASET_LOGS}/cohort.log",
    benchmark:
        f"{DATASET_LOGS}/cohort.benchmark.txt"
    priority: 3  # every clustering waits for it
    group:
        plan.group
    resources:
        **plan.needs(needs.designing),


use rule stage as tree_part with:
    """Grow the trees of a share of the windows of a large dataset."""
    input:
        job(
            "tree_part",
            features=FEATURES,
            cohort=COHORT,
            annotation=TREE_PLACES,
            settings=lambda w: plan[w].tree(w.window, w.part),
        ),
    output:
        part=temp(TREE_PART),
    log:
        f"{DATASET_LOGS}/trees/{{window}}/{{part}}.log",
    benchmark:
        f"{DATASET_LOGS}/trees/{{window}}/{{part}}.benchmark.txt"
    resources:
        **plan.needs(needs.linking, lambda w: plan[w].tree(w.window, w.part)),


use rule stage as tree with:
    """Grow a dataset's tree of average linkage, or gather its parts."""
    input:
        job(
            "tree",
            features=FEATURES,
            cohort=COHORT,
            annotation=TREE_PLACES,
            parts=lambda w: expand(TREE_PART, **w, part=plan[w].tree_parts(w.window)),
            settings=lambda w: plan[w].tree(w.window),
        ),
    output:
        tree=f"{DATASET}/trees/{{window}}.h5",
    log:
        f"{DATASET_LOGS}/tree_{{window}}.log",
    benchmark:
        f"{DATASET_LOGS}/tree_{{window}}.benchmark.txt"
    priority: 2  # most of the models wait for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.linking, lambda w: plan[w].tree(w.window)),


use rule stage as cluster_part with:
    """Cluster a share of the windows of a large dataset by canonical correlation."""
    input:
        job(
            "cluster_part",
            features=FEATURES,
            cohort=COHORT,
            annotation=CLUSTER_PLACES,
            settings=lambda w: plan[w].part(w.clustering, w.part),
        ),
    output:
        part=temp(PART),
    log:
        f"{DATASET_LOGS}/clusters/{{clustering}}/{{part}}.log",
    benchmark:
        f"{DATASET_LOGS}/clusters/{{clustering}}/{{part}}.benchmark.txt"
    threads: plan.threads_among(lambda dataset: len(dataset.fine_map_parts))
    resources:
        **plan.needs(needs.clustering, lambda w: plan[w].part(w.clustering, w.part)),


use rule stage as cluster with:
    """Cluster a dataset's features, cut their tree, or read the user's own groups."""
    input:
        job(
            "cluster",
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
            settings=lambda w: plan[w].clusterings[w.clustering],
        ),
    output:
        clustering=f"{DATASET}/clusters/{{clustering}}.h5",
        table=f"{DATASET}/clusters/{{clustering}}.tsv",
    log:
        f"{DATASET_LOGS}/cluster_{{clustering}}.log",
    benchmark:
        f"{DATASET_LOGS}/cluster_{{clustering}}.benchmark.txt"
    priority: 1  # two of the models wait for it
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2 if dataset.responses else 1)
    resources:
        **plan.needs(needs.cutting, lambda w: plan[w].clusterings[w.clustering]),


use rule stage as stability_clusters with:
    """Cut a dataset's tree into the clusters of stability selection."""
    input:
        job(
            "stability_clusters",
            tree=lambda w: plan[w].tree_file(),
            settings=lambda w: plan[w].genotypes,
        ),
    output:
        labels=f"{DATASET}/stability_clusters.h5",
    log:
        f"{DATASET_LOGS}/stability_clusters.log",
    benchmark:
        f"{DATASET_LOGS}/stability_clusters.benchmark.txt"
    group:
        plan.group
