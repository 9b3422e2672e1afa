# Fine-mapping. A large cohort's is in parts: `analyses/fine_mapping/sampling.py` has their plan.

from clusterlasso.analyses.fine_mapping.declaration import FindingOptions

STRETCHES = f"{SCREEN}/parts/stretches.h5"
POSTERIORS = f"{SCREEN}/parts/posteriors_{{part}}.h5"


use rule stage as stretches with:
    input:
        features=FEATURES,
        response=RESPONSE,
        mixture=f"{SCREEN}/mixture.h5",
        settings=plan.settings("stretches"),
    output:
        stretches=temp(STRETCHES),
    log:
        f"{SCREEN_LOGS}/stretches.log",
    priority: 1  # many jobs wait for it
    threads: plan.threads
    resources:
        **plan.needs(needs.groundwork),


use rule stage as fine_map_part with:
    input:
        features=FEATURES,
        response=RESPONSE,
        mixture=f"{SCREEN}/mixture.h5",
        stretches=STRETCHES,
        settings=plan.settings(
            "fine_map_part", lambda w: plan[w].one_of(plan[w].fine_map_parts, w.part)
        ),
    output:
        part=temp(POSTERIORS),
    log:
        f"{SCREEN_LOGS}/fine_map/{{part}}.log",
    resources:
        **plan.needs(needs.part_of_ranking, lambda w: len(plan[w].fine_map_parts)),


use rule stage as fine_map with:
    input:
        features=FEATURES,
        response=RESPONSE,
        kinship=KINSHIP,
        mixture=for_genotypes(f"{SCREEN}/mixture.h5"),
        stretches=if_scattered(STRETCHES),
        posteriors=lambda w: expand(POSTERIORS, **w, part=plan[w].fine_map_parts),
        settings=plan.settings(
            "fine_map",
            lambda w: FindingOptions(plan[w].settings.screen.fdr, plan[w].settings.seed),
        ),
    output:
        findings=f"{SCREEN}/findings.h5",
    log:
        f"{SCREEN_LOGS}/fine_map.log",
    priority: 1  # the longest job starts first
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.ranking),


use rule stage as finding_tables with:
    input:
        **SCREENED,
        **records("selection", "modules"),
        findings=f"{SCREEN}/findings.h5",
        settings=plan.settings("finding_tables"),
    output:
        table=report(
            f"{SCREEN}/findings.tsv",
            caption="captions/findings.rst",
            category="Screens",
            labels=labelled("findings"),
        ),
        sets=f"{SCREEN}/findings.gmt",
    log:
        f"{SCREEN_LOGS}/finding_tables.log",
    group:
        plan.group


use rule stage as locus_tables with:
    input:
        **SCREENED,
        findings=f"{SCREEN}/findings.h5",
        association=f"{SCREEN}/association.h5",
        settings=plan.settings("locus_tables"),
    output:
        table=report(
            f"{SCREEN}/loci.tsv",
            caption="captions/loci.rst",
            category="Screens",
            labels=labelled("loci"),
        ),
        regions=f"{SCREEN}/findings.bed",
    log:
        f"{SCREEN_LOGS}/locus_tables.log",
    group:
        plan.group
