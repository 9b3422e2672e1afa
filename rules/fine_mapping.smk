# Fine-mapping. A large cohort's is in parts: `analyses/fine_mapping/sampling.py` has their plan.

from clusterlasso.analyses.fine_mapping.declaration import FindingOptions

STRETCHES = f"{SCREEN}/parts/stretches.h5"
POSTERIORS = f"{SCREEN}/parts/posteriors_{{part}}.h5"


use rule stage as stretches with:
    """Find the stretches of a large cohort's genome that may hold an effect."""
    input:
        job(
            "stretches",
            features=FEATURES,
            response=RESPONSE,
            mixture=f"{SCREEN}/mixture.h5",
        ),
    output:
        stretches=temp(STRETCHES),
    log:
        f"{SCREEN_LOGS}/stretches.log",
    benchmark:
        f"{SCREEN_LOGS}/stretches.benchmark.txt"
    priority: 1  # many jobs wait for it
    threads: plan.threads
    resources:
        **plan.needs(needs.groundwork),


use rule stage as fine_map_part with:
    """Sample the posteriors of some of a large cohort's stretches."""
    input:
        job(
            "fine_map_part",
            features=FEATURES,
            response=RESPONSE,
            mixture=f"{SCREEN}/mixture.h5",
            stretches=STRETCHES,
            settings=lambda w: plan[w].one_of(plan[w].fine_map_parts, w.part),
        ),
    output:
        part=temp(POSTERIORS),
    log:
        f"{SCREEN_LOGS}/fine_map/{{part}}.log",
    benchmark:
        f"{SCREEN_LOGS}/fine_map/{{part}}.benchmark.txt"
    resources:
        **plan.needs(needs.part_of_ranking, lambda w: len(plan[w].fine_map_parts)),


use rule stage as fine_map with:
    """Make the findings and the loci, from the parts' posteriors if there are any."""
    input:
        job(
            "fine_map",
            features=FEATURES,
            response=RESPONSE,
            kinship=KINSHIP,
            mixture=for_genotypes(f"{SCREEN}/mixture.h5"),
            stretches=if_scattered(STRETCHES),
            posteriors=lambda w: expand(POSTERIORS, **w, part=plan[w].fine_map_parts),
            settings=lambda w: FindingOptions(plan[w].settings.screen.fdr, plan[w].settings.seed),
        ),
    output:
        findings=f"{SCREEN}/findings.h5",
    log:
        f"{SCREEN_LOGS}/fine_map.log",
    benchmark:
        f"{SCREEN_LOGS}/fine_map.benchmark.txt"
    priority: 1  # the longest job starts first
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2 if dataset.has_chain and dataset.size.is_packed else 1)
    resources:
        **plan.needs(needs.ranking),


use rule stage as finding_tables with:
    """Write the findings as a table and as gene sets."""
    input:
        job(
            "finding_tables",
            **SCREENED,
            **records("selection", "modules"),
            findings=f"{SCREEN}/findings.h5",
        ),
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
    benchmark:
        f"{SCREEN_LOGS}/finding_tables.benchmark.txt"
    priority: FINISHING
    group:
        plan.group


use rule stage as locus_tables with:
    """Write the loci, and the regions of the findings."""
    input:
        job(
            "locus_tables",
            **SCREENED,
            findings=f"{SCREEN}/findings.h5",
            association=f"{SCREEN}/association.h5",
        ),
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
    benchmark:
        f"{SCREEN_LOGS}/locus_tables.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
