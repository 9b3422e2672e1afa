# The GWAS. A large cohort's is in parts, of which `analyses/association/parts.py` has the plan.

GROUNDWORK = f"{SCREEN}/parts/groundwork.h5"
TESTS = f"{SCREEN}/parts/tests_{{part}}.h5"


use rule stage as groundwork with:
    input:
        features=FEATURES,
        response=RESPONSE,
        mixture=f"{SCREEN}/mixture.h5",
        kinship=KINSHIP,
        settings=plan.settings("groundwork"),
    output:
        groundwork=temp(GROUNDWORK),
    log:
        f"{SCREEN_LOGS}/groundwork.log",
    priority: 1  # many jobs wait for it
    threads: plan.threads
    resources:
        **plan.needs(needs.groundwork),


use rule stage as associate_part with:
    input:
        features=FEATURES,
        response=RESPONSE,
        groundwork=GROUNDWORK,
        settings=plan.settings(
            "associate_part", lambda w: plan[w].one_of(plan[w].test_parts, w.part)
        ),
    output:
        part=temp(TESTS),
    log:
        f"{SCREEN_LOGS}/tests/{{part}}.log",
    resources:
        **plan.needs(needs.part_of_ranking, lambda w: len(plan[w].test_parts)),


use rule stage as associate with:
    input:
        features=FEATURES,
        response=RESPONSE,
        assay=for_expression(ASSAY),
        differential=for_expression(f"{SCREEN}/differential.h5"),
        mixture=for_genotypes(f"{SCREEN}/mixture.h5"),
        kinship=for_genotypes(KINSHIP),
        groundwork=if_scattered(GROUNDWORK),
        tests=lambda w: expand(TESTS, **w, part=plan[w].test_parts),
        settings=plan.settings("associate"),
    output:
        association=f"{SCREEN}/association.h5",
    log:
        f"{SCREEN_LOGS}/associate.log",
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.ranking),


use rule stage as association_table with:
    input:
        **SCREENED,
        association=f"{SCREEN}/association.h5",
        settings=plan.settings("association_table"),
    output:
        table=f"{SCREEN}/association.tsv",
    log:
        f"{SCREEN_LOGS}/association_table.log",
    group:
        plan.group
