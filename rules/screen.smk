# What `report.results.Results` loads.
SCREEN_RESULTS = dict(
    features=FEATURES,
    response=f"{SCREEN}/response.h5",
    clusters=lambda w: plan[w].cluster_files(),
    fits=lambda w: expand(f"{SCREEN}/fits/{{model}}.h5", **w, model=plan[w].models),
    ranking=f"{SCREEN}/ranking.h5",
    findings=f"{SCREEN}/findings.h5",
    association=f"{SCREEN}/association.h5",
    relatives=f"{DATASET}/relatives.h5",
    genes=lambda w: f"{DATASET}/genes.h5" if plan[w].settings.genes else [],
    annotation=plan.given(lambda w: plan[w].settings.annotation),
)


from clusterlasso.screening.options import SummaryOptions


use rule stage as rank with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        settings=plan.settings("rank", lambda w: plan[w].settings.ranking()),
    output:
        ranking=f"{SCREEN}/ranking.h5",
        findings=f"{SCREEN}/findings.h5",
        association=f"{SCREEN}/association.h5",
    log:
        f"{SCREEN_LOGS}/rank.log",
    priority: 1  # the longest job starts first
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.ranking),


use rule stage as screen with:
    input:
        **SCREEN_RESULTS,
        settings=plan.settings("screen", lambda w: SummaryOptions(plan[w].settings.screen.choice)),
    output:
        screen=f"{SCREEN}/screen.h5",
        models=report(
            f"{SCREEN}/models.tsv",
            caption="captions/models.rst",
            category="Screens",
            labels=labelled("models"),
        ),
        selected=report(
            f"{SCREEN}/selected.tsv",
            caption="captions/selected.rst",
            category="Screens",
            labels=labelled("selected clusters"),
        ),
        found=report(
            f"{SCREEN}/findings.tsv",
            caption="captions/findings.rst",
            category="Screens",
            labels=labelled("findings"),
        ),
        tested=f"{SCREEN}/association.tsv",
        ranked=f"{SCREEN}/ranking.tsv",
        sets=f"{SCREEN}/clusters.gmt",
        found_sets=f"{SCREEN}/findings.gmt",
    log:
        f"{SCREEN_LOGS}/screen.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.describing),


use rule stage as regions with:
    input:
        features=FEATURES,
        screen=f"{SCREEN}/screen.h5",
        findings=f"{SCREEN}/findings.h5",
        settings=plan.settings("regions"),
    output:
        regions=f"{SCREEN}/regions.bed",
        found=f"{SCREEN}/findings.bed",
    log:
        f"{SCREEN_LOGS}/regions.log",
    group:
        plan.group
