# The GWAS. A large cohort's is in parts, of which `analyses/association/parts.py` has the plan.

GROUNDWORK = f"{SCREEN}/parts/groundwork.h5"
TESTS = f"{SCREEN}/parts/tests_{{part}}.h5"


use rule stage as groundwork with:
    """Make the passes over a large cohort's whole genome that its tests need."""
    input:
        job(
            "groundwork",
            features=FEATURES,
            response=RESPONSE,
            mixture=f"{SCREEN}/mixture.h5",
            kinship=KINSHIP,
        ),
    output:
        groundwork=temp(GROUNDWORK),
    log:
        f"{SCREEN_LOGS}/groundwork.log",
    benchmark:
        f"{SCREEN_LOGS}/groundwork.benchmark.txt"
    priority: 1  # many jobs wait for it
    threads: plan.threads
    resources:
        **plan.needs(needs.groundwork),


use rule stage as associate_part with:
    """Test the variants of some of a large cohort's chromosomes."""
    input:
        job(
            "associate_part",
            features=FEATURES,
            response=RESPONSE,
            groundwork=GROUNDWORK,
            settings=lambda w: plan[w].one_of(plan[w].test_parts, w.part),
        ),
    output:
        part=temp(TESTS),
    log:
        f"{SCREEN_LOGS}/tests/{{part}}.log",
    benchmark:
        f"{SCREEN_LOGS}/tests/{{part}}.benchmark.txt"
    resources:
        **plan.needs(needs.part_of_ranking, lambda w: len(plan[w].test_parts)),


use rule stage as associate with:
    """Estimate each feature's own effect on the response, or gather those of the parts."""
    input:
        job(
            "associate",
            features=FEATURES,
            response=RESPONSE,
            assay=for_expression(ASSAY),
            differential=for_expression(f"{SCREEN}/differential.h5"),
            mixture=for_genotypes(f"{SCREEN}/mixture.h5"),
            kinship=for_genotypes(KINSHIP),
            groundwork=if_scattered(GROUNDWORK),
            tests=lambda w: expand(TESTS, **w, part=plan[w].test_parts),
        ),
    output:
        association=f"{SCREEN}/association.h5",
    log:
        f"{SCREEN_LOGS}/associate.log",
    benchmark:
        f"{SCREEN_LOGS}/associate.benchmark.txt"
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as association_table with:
    """Write the table of each feature's own test."""
    input:
        job(
            "association_table",
            **SCREENED,
            association=f"{SCREEN}/association.h5",
        ),
    output:
        table=f"{SCREEN}/association.tsv",
    log:
        f"{SCREEN_LOGS}/association_table.log",
    benchmark:
        f"{SCREEN_LOGS}/association_table.benchmark.txt"
    priority: FINISHING
    group:
        plan.group


use rule stage as peak_table with:
    """Write the table of the independent significant peaks."""
    input:
        job("peak_table", **SCREENED, **records("association", "findings")),
    output:
        table=f"{SCREEN}/peaks.tsv",
    log:
        f"{SCREEN_LOGS}/peak_table.log",
    benchmark:
        f"{SCREEN_LOGS}/peak_table.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
