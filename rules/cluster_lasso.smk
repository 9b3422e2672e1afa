# The paper's chain, after clustering.smk: fit → select, and stability selection beside it.

from clusterlasso.analyses.cluster_lasso.declaration import StabilityOptions

FOLDS = f"{SCREEN}/parts/folds/{{model}}/{{part}}.h5"


use rule stage as fit_part with:
    """Fit one model in some of a large cohort's folds."""
    input:
        job(
            "fit_part",
            features=FEATURES,
            response=RESPONSE,
            clusters=lambda w: plan[w].cluster_files(w.model),
            settings=lambda w: (
                plan[w].models[w.model],
                plan[w].one_of(plan[w].fold_parts, w.part),
            ),
        ),
    output:
        part=temp(FOLDS),
    log:
        f"{SCREEN_LOGS}/fit_{{model}}/{{part}}.log",
    benchmark:
        f"{SCREEN_LOGS}/fit_{{model}}/{{part}}.benchmark.txt"
    threads: plan.threads_among(lambda dataset: len(dataset.models) * len(dataset.fold_parts))
    resources:
        **plan.needs(needs.fitting, lambda w: plan[w].models[w.model]),


use rule stage as fit with:
    """Fit and cross-validate one model, or gather the folds that its parts have fitted."""
    input:
        job(
            "fit",
            features=FEATURES,
            response=RESPONSE,
            clusters=lambda w: plan[w].cluster_files(w.model),
            parts=lambda w: expand(FOLDS, **w, part=plan[w].fold_parts),
            settings=lambda w: plan[w].models[w.model],
        ),
    output:
        fit=f"{SCREEN}/fits/{{model}}.h5",
    log:
        f"{SCREEN_LOGS}/fit_{{model}}.log",
    benchmark:
        f"{SCREEN_LOGS}/fit_{{model}}.benchmark.txt"
    wildcard_constraints:
        model=rf"(?!{MIXTURE}\.)[^/]+",
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: len(dataset.models))
    resources:
        **plan.needs(needs.fitting, lambda w: plan[w].models[w.model]),


use rule stage as resample with:
    """Run stability selection, on half-samples."""
    input:
        job(
            "resample",
            **records("permutations"),
            features=FEATURES,
            response=RESPONSE,
            labels=f"{DATASET}/stability_clusters.h5",
            settings=lambda w: StabilityOptions(
                plan[w].settings.screen.false_clusters, plan[w].settings.seed
            ),
        ),
    output:
        stability=f"{SCREEN}/stability.h5",
    log:
        f"{SCREEN_LOGS}/resample.log",
    benchmark:
        f"{SCREEN_LOGS}/resample.benchmark.txt"
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 1 if dataset.is_scattered else 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as selection with:
    """Compare the penalised models, write the clusters that they select, and make the list to keep."""
    input:
        job(
            "selection",
            **SCREENED,
            **records("permutations"),
            clusters=lambda w: plan[w].cluster_files(),
            tree=lambda w: plan[w].tree_file(),
            fits=lambda w: fits(w, penalised_only=True),
            settings=lambda w: SummaryOptions(plan[w].settings.screen.choice),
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
    benchmark:
        f"{SCREEN_LOGS}/selection.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.describing),
