GENE_TESTS = dict(
    assay=for_expression(ASSAY),
    differential=for_expression(f"{SCREEN}/differential.h5"),
    modules=for_expression(f"{SCREEN}/modules.h5"),
)
# What `report.results.Results` loads.
SCREEN_RESULTS = dict(
    features=FEATURES,
    response=f"{SCREEN}/response.h5",
    clusters=lambda w: plan[w].cluster_files(),
    fits=lambda w: expand(f"{SCREEN}/fits/{{model}}.h5", **w, model=plan[w].models),
    mixture=f"{SCREEN}/mixture.h5",
    ranking=f"{SCREEN}/ranking.h5",
    findings=f"{SCREEN}/findings.h5",
    association=f"{SCREEN}/association.h5",
    **GENE_TESTS,
    relatives=f"{DATASET}/relatives.h5",
    genes=lambda w: f"{DATASET}/genes.h5" if plan[w].settings.genes else [],
    annotation=plan.given(lambda w: plan[w].settings.annotation),
)


from clusterlasso.screening.options import ExportOptions, SummaryOptions


use rule stage as differential with:
    input:
        features=FEATURES,
        assay=ASSAY,
        response=f"{SCREEN}/response.h5",
        settings=plan.settings("differential"),
    output:
        differential=f"{SCREEN}/differential.h5",
        modules=f"{SCREEN}/modules.h5",
    log:
        f"{SCREEN_LOGS}/differential.log",
    priority: 1  # the longest job waits for it
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.testing),


use rule stage as rank with:
    input:
        **GENE_TESTS,
        **RANK_PARTS,
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        kinship=KINSHIP,
        labels=lambda w: plan[w].stability_clusters(),
        mixture=lambda w: f"{SCREEN}/mixture.h5" if plan[w].genotypes else [],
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
        heritability=f"{SCREEN}/heritability.tsv",
        sets=f"{SCREEN}/clusters.gmt",
        found_sets=f"{SCREEN}/findings.gmt",
    log:
        f"{SCREEN_LOGS}/screen.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.describing),


use rule stage as gene_tables with:
    input:
        **GENE_TESTS,
        response=f"{SCREEN}/response.h5",
        annotation=SCREEN_RESULTS["annotation"],
        settings=plan.settings("gene_tables"),
    output:
        tested=report(
            f"{SCREEN}/differential.tsv",
            caption="captions/differential.rst",
            category="Screens",
            labels=labelled("genes"),
        ),
        clustered=report(
            f"{SCREEN}/modules.tsv",
            caption="captions/modules.rst",
            category="Screens",
            labels=labelled("modules"),
        ),
        sets=f"{SCREEN}/modules.gmt",
        ranked=f"{SCREEN}/differential.rnk",
    log:
        f"{SCREEN_LOGS}/gene_tables.log",
    group:
        plan.group


use rule stage as regions with:
    input:
        **SCREEN_RESULTS,
        screen=f"{SCREEN}/screen.h5",
        settings=plan.settings("regions", lambda w: ExportOptions(plan[w].settings.genome_build)),
    output:
        regions=f"{SCREEN}/regions.bed",
        found=f"{SCREEN}/findings.bed",
        exports=directory(f"{SCREEN}/exports"),
        loci=report(
            f"{SCREEN}/loci.tsv",
            caption="captions/loci.rst",
            category="Screens",
            labels=labelled("loci"),
        ),
    log:
        f"{SCREEN_LOGS}/regions.log",
    group:
        plan.group


# The index puts its section into the reports of both datasets.
use rule stage as replicate with:
    input:
        **SCREEN_RESULTS,
        **plan.of_discovery(SCREEN_RESULTS | dict(screen=f"{SCREEN}/screen.h5")),
        settings=plan.settings("replicate", plan.replication),
    output:
        replication=f"{SCREEN}/replication.h5",
        table=report(
            f"{SCREEN}/replication.tsv",
            caption="captions/replication.rst",
            category="Screens",
            labels=labelled("replication"),
        ),
        figures=directory(f"{SCREEN}/replication"),
        section=f"{SCREEN_LOGS}/replication.json",
    log:
        f"{SCREEN_LOGS}/replicate.log",
    threads: plan.threads
    resources:
        **plan.needs(needs.replicating),
