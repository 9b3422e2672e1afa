# Many traits at once. Jobs are groups of traits, and q-values need all scans before any fine-mapping.

TRAITS = f"{DATASET}/traits"
TRAIT_LOGS = f"{DATASET_LOGS}/traits"
TRAIT_TESTS = f"{TRAITS}/tests/{{part}}.h5"
TRAIT_FINDINGS = f"{TRAITS}/findings/{{part}}.h5"
SCANNED_TRAITS = dict(
    features=FEATURES,
    traits=f"{TRAITS}/traits.h5",
    tests=lambda w: expand(TRAIT_TESTS, dataset=w.dataset, part=plan[w].traits.parts),
    genes=SCREENED["genes"],
)


use rule stage as prepare_traits with:
    input:
        features=FEATURES,
        given=plan.given(lambda w: plan[w].traits.settings.file),
        samples=lambda w: plan.undated(plan[w].described_by),
        columns=plan.mark(lambda w: plan[w].marks(plan[w].traits.columns)),
        relatives=f"{DATASET}/relatives.h5",
        components=components_of,
        genes=SCREENED["genes"],
        settings=plan.settings("prepare_traits", lambda w: plan[w].settings.trait_options()),
    output:
        traits=f"{TRAITS}/traits.h5",
    log:
        f"{TRAIT_LOGS}/prepare.log",
    resources:
        **plan.needs(needs.reading_traits, lambda w: plan[w].traits.count),


use rule stage as scan_traits with:
    input:
        features=FEATURES,
        traits=f"{TRAITS}/traits.h5",
        kinship=KINSHIP,
        settings=plan.settings("scan_traits", lambda w: plan[w].traits.scan(w.part)),
    output:
        part=TRAIT_TESTS,
    log:
        f"{TRAIT_LOGS}/scan_{{part}}.log",
    resources:
        **plan.needs(needs.group_of_traits, lambda w: plan[w].traits.work),


use rule stage as fine_map_traits with:
    input:
        **SCANNED_TRAITS,
        kinship=KINSHIP,
        annotation=SCREENED["annotation"],
        settings=plan.settings("fine_map_traits", lambda w: plan[w].traits.fine_mapping(w.part)),
    output:
        part=TRAIT_FINDINGS,
    log:
        f"{TRAIT_LOGS}/fine_map_{{part}}.log",
    resources:
        **plan.needs(needs.group_of_traits, lambda w: plan[w].traits.work),


use rule stage as report_traits with:
    input:
        **SCANNED_TRAITS,
        findings=lambda w: expand(TRAIT_FINDINGS, **w, part=plan[w].traits.parts),
        settings=plan.settings(
            "report_traits", lambda w: (plan[w].settings.name, plan[w].traits.settings)
        ),
    output:
        page=report(
            f"{TRAITS}/report.html",
            caption="captions/traits.rst",
            category="Traits",
            labels=labelled("report"),
        ),
        table=f"{TRAITS}/traits.tsv",
        found=f"{TRAITS}/findings.tsv",
        figures=directory(f"{TRAITS}/figures"),
        answer=f"{TRAIT_LOGS}/answer.json",
    log:
        f"{TRAIT_LOGS}/report.log",
    resources:
        **plan.needs(needs.reading_traits, lambda w: plan[w].traits.count),
