# What crosses analyses. These jobs rerun when an analysis is added, and fit nothing.

from clusterlasso.analyses.options import ExportOptions
from clusterlasso.analyses.registry import RECORDS, tables_of

RESULTS_OF_ANALYSES = SCREENED | records(*RECORDS) | dict(fits=fits)


use rule stage as permute with:
    """Test whether any feature is associated with the response."""
    input:
        job(
            "permute",
            features=FEATURES,
            response=RESPONSE,
            kinship=for_genotypes(KINSHIP),
            settings=lambda w: Seeded(plan[w].settings.seed),
        ),
    output:
        permutations=f"{SCREEN}/permutations.h5",
    log:
        f"{SCREEN_LOGS}/permute.log",
    benchmark:
        f"{SCREEN_LOGS}/permute.benchmark.txt"
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as rank with:
    """Rank all features, by what the chain and fine-mapping say of them."""
    input:
        job(
            "rank",
            **SCREENED,
            **records(*(kind for kind in RECORDS if kind not in ("ranking", "signature"))),
            fits=fits,
        ),
    output:
        ranked=f"{SCREEN}/ranking.h5",
        table=f"{SCREEN}/ranking.tsv",
        sets=f"{SCREEN}/clusters.gmt",
    log:
        f"{SCREEN_LOGS}/rank.log",
    benchmark:
        f"{SCREEN_LOGS}/rank.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
    resources:
        **plan.needs(needs.describing),


# It waits for all tables, so a folder with screen.h5 is a finished screen.
use rule stage as screen with:
    """Compare the models of all analyses, and judge the signal."""
    input:
        job(
            "screen",
            **RESULTS_OF_ANALYSES,
            tables=lambda w: expand(
                f"{SCREEN}/{{name}}",
                **w,
                name=tables_of(joined_analyses(w), plan[w].genotypes),
            ),
            settings=lambda w: SummaryOptions(plan[w].settings.screen.choice, joined_analyses(w)),
        ),
    output:
        screen=f"{SCREEN}/screen.h5",
        performance=f"{SCREEN}/performance.tsv",
        models=report(
            f"{SCREEN}/models.tsv",
            caption="captions/models.rst",
            category="Screens",
            labels=labelled("models"),
        ),
    log:
        f"{SCREEN_LOGS}/screen.log",
    benchmark:
        f"{SCREEN_LOGS}/screen.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
    resources:
        **plan.needs(needs.summarising),


use rule stage as regions with:
    """Export what only variants have: the two catalogues' formats, and the clusters' regions."""
    input:
        job(
            "regions",
            **RESULTS_OF_ANALYSES,
            screen=f"{SCREEN}/screen.h5",
            settings=lambda w: ExportOptions(plan[w].settings.genome_build),
        ),
    output:
        regions=f"{SCREEN}/regions.bed",
        exports=directory(f"{SCREEN}/exports"),
    log:
        f"{SCREEN_LOGS}/regions.log",
    benchmark:
        f"{SCREEN_LOGS}/regions.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
    resources:
        **plan.needs(needs.summarising),
