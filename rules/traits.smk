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
    """Read a dataset's many traits, and give them their covariates, groups and places."""
    input:
        job(
            "prepare_traits",
            features=FEATURES,
            given=plan.given(lambda w: plan[w].traits.settings.file),
            samples=lambda w: plan.undated(plan[w].described_by),
            columns=plan.mark(lambda w: plan[w].marks(plan[w].traits.columns)),
            relatives=f"{DATASET}/relatives.h5",
            components=components_of,
            genes=SCREENED["genes"],
            settings=lambda w: plan[w].settings.trait_options(),
        ),
    output:
        traits=f"{TRAITS}/traits.h5",
    log:
        f"{TRAIT_LOGS}/prepare.log",
    benchmark:
        f"{TRAIT_LOGS}/prepare.benchmark.txt"
    resources:
        **plan.needs(needs.reading_traits, lambda w: plan[w].traits.count),


use rule stage as scan_traits with:
    """Find the lead and the p-value of each trait of a group."""
    input:
        job(
            "scan_traits",
            features=FEATURES,
            traits=f"{TRAITS}/traits.h5",
            kinship=KINSHIP,
            settings=lambda w: plan[w].traits.scan(w.part),
        ),
    output:
        part=TRAIT_TESTS,
    log:
        f"{TRAIT_LOGS}/scan_{{part}}.log",
    benchmark:
        f"{TRAIT_LOGS}/scan_{{part}}.benchmark.txt"
    resources:
        **plan.needs(needs.group_of_traits, lambda w: plan[w].traits.work),


use rule stage as fine_map_traits with:
    """Make the findings of a share of the traits that have a QTL."""
    input:
        job(
            "fine_map_traits",
            **SCANNED_TRAITS,
            kinship=KINSHIP,
            annotation=SCREENED["annotation"],
            settings=lambda w: plan[w].traits.fine_mapping(w.part),
        ),
    output:
        part=TRAIT_FINDINGS,
    log:
        f"{TRAIT_LOGS}/fine_map_{{part}}.log",
    benchmark:
        f"{TRAIT_LOGS}/fine_map_{{part}}.benchmark.txt"
    resources:
        **plan.needs(needs.group_of_traits, lambda w: plan[w].traits.work),


use rule stage as report_traits with:
    """Gather the traits' results into their tables and their report."""
    input:
        job(
            "report_traits",
            **SCANNED_TRAITS,
            findings=lambda w: expand(TRAIT_FINDINGS, **w, part=plan[w].traits.parts),
            settings=lambda w: (plan[w].settings.name, plan[w].traits.settings),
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
    benchmark:
        f"{TRAIT_LOGS}/report.benchmark.txt"
    resources:
        **plan.needs(needs.reading_traits, lambda w: plan[w].traits.count),
