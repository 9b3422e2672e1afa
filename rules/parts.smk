# For a large cohort, these jobs do most of `rank`. `screening/parts.py` has their plan.

GROUNDWORK = f"{SCREEN}/parts/groundwork.h5"
TESTS = f"{SCREEN}/parts/tests_{{part}}.h5"
POSTERIORS = f"{SCREEN}/parts/posteriors_{{part}}.h5"
RESAMPLED = f"{SCREEN}/parts/resampled.h5"
RANK_PARTS = dict(
    groundwork=if_scattered(GROUNDWORK),
    tests=lambda w: expand(TESTS, **w, part=plan[w].test_parts),
    posteriors=lambda w: expand(POSTERIORS, **w, part=plan[w].fine_map_parts),
    resampled=if_scattered(RESAMPLED),
)


use rule stage as groundwork with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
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
        response=f"{SCREEN}/response.h5",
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


use rule stage as fine_map_part with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        mixture=f"{SCREEN}/mixture.h5",
        groundwork=GROUNDWORK,
        settings=plan.settings(
            "fine_map_part", lambda w: plan[w].one_of(plan[w].fine_map_parts, w.part)
        ),
    output:
        part=temp(POSTERIORS),
    log:
        f"{SCREEN_LOGS}/fine_map/{{part}}.log",
    resources:
        **plan.needs(needs.part_of_ranking, lambda w: len(plan[w].fine_map_parts)),


use rule stage as resample with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        labels=lambda w: plan[w].stability_clusters(),
        settings=plan.settings("resample", lambda w: plan[w].settings.ranking()),
    output:
        part=temp(RESAMPLED),
    log:
        f"{SCREEN_LOGS}/resample.log",
    threads: plan.threads
    resources:
        **plan.needs(needs.ranking),
