# What crosses analyses. These jobs rerun when an analysis is added, and fit nothing.

from clusterlasso.analyses.options import ExportOptions
from clusterlasso.analyses.registry import RECORDS

RESULTS_OF_ANALYSES = SCREENED | records(*RECORDS) | dict(fits=fits)


use rule stage as permute with:
    input:
        features=FEATURES,
        response=RESPONSE,
        kinship=for_genotypes(KINSHIP),
        settings=plan.settings("permute", lambda w: Seeded(plan[w].settings.seed)),
    output:
        permutations=f"{SCREEN}/permutations.h5",
    log:
        f"{SCREEN_LOGS}/permute.log",
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as rank with:
    input:
        **SCREENED,
        **records(*(kind for kind in RECORDS if kind != "ranking")),
        fits=fits,
        settings=plan.settings("rank"),
    output:
        ranked=f"{SCREEN}/ranking.h5",
        table=f"{SCREEN}/ranking.tsv",
        sets=f"{SCREEN}/clusters.gmt",
    log:
        f"{SCREEN_LOGS}/rank.log",
    group:
        plan.group
    resources:
        **plan.needs(needs.describing),


# It waits for all tables, so a folder with screen.h5 is a finished screen.
use rule stage as screen with:
    input:
        **RESULTS_OF_ANALYSES,
        tables=lambda w: expand(f"{SCREEN}/{{name}}", **w, name=plan[w].tables_of_analyses),
        settings=plan.settings(
            "screen",
            lambda w: SummaryOptions(
                plan[w].settings.screen.choice, sorted(plan[w].settings.analyses)
            ),
        ),
    output:
        screen=f"{SCREEN}/screen.h5",
        models=report(
            f"{SCREEN}/models.tsv",
            caption="captions/models.rst",
            category="Screens",
            labels=labelled("models"),
        ),
    log:
        f"{SCREEN_LOGS}/screen.log",
    group:
        plan.group


use rule stage as regions with:
    input:
        **RESULTS_OF_ANALYSES,
        screen=f"{SCREEN}/screen.h5",
        settings=plan.settings("regions", lambda w: ExportOptions(plan[w].settings.genome_build)),
    output:
        regions=f"{SCREEN}/regions.bed",
        exports=directory(f"{SCREEN}/exports"),
    log:
        f"{SCREEN_LOGS}/regions.log",
    group:
        plan.group
