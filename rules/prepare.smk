from clusterlasso.preparation.options import ComponentOptions

EXAMPLE_MATRIX = f"{DATASET}/input/expression.csv"
EXAMPLE_SAMPLES = f"{DATASET}/input/samples.csv"
DECODED = f"{DATASET}/parts/decoded_{{part}}.h5"


use rule stage as example with:
    input:
        settings=plan.settings("example"),
    output:
        features=EXAMPLE_MATRIX,
        samples=EXAMPLE_SAMPLES,
        truth=f"{DATASET}/input/truth.tsv",
    log:
        f"{DATASET_LOGS}/example.log",
    group:
        plan.group


use rule stage as decode with:
    input:
        matrix=lambda w: plan.undated(plan[w].sets[int(w.part)]),
        samples=lambda w: plan.undated(plan[w].tables),
        content=plan.mark(lambda w: plan[w].preparation().baseline),
        settings=plan.settings("decode", lambda w: plan[w].settings.preparation.reading),
    output:
        decoded=temp(DECODED),
    log:
        f"{DATASET_LOGS}/decode/{{part}}.log",
    resources:
        **plan.needs(needs.reading),


use rule stage as prepare with:
    input:
        decoded=lambda w: expand(DECODED, **w, part=plan[w].decoded_files),
        matrix=lambda w: plan.undated(plan[w].files) or EXAMPLE_MATRIX,
        companions=lambda w: plan.undated(plan[w].companions),
        samples=lambda w: plan.undated(plan[w].tables) if plan[w].files else EXAMPLE_SAMPLES,
        settings=plan.settings("prepare", lambda w: plan[w].preparation()),
    output:
        features=FEATURES,
        assay=ASSAY,
    log:
        f"{DATASET_LOGS}/prepare.log",
    group:
        plan.group
    resources:
        **plan.needs(needs.reading),


# After an edit of a sample table. Nothing may depend on this, or it would rerun too.
use rule stage as refresh with:
    input:
        features=FEATURES,
        samples=lambda w: plan.undated(plan[w].described_by),
        settings=plan.settings("refresh", lambda w: plan[w].content),
    output:
        complete=touch(f"{DATASET_LOGS}/refresh.complete"),
    log:
        f"{DATASET_LOGS}/refresh.log",
    group:
        plan.group
    resources:
        **plan.needs(needs.reading),


use rule stage as components with:
    input:
        features=FEATURES,
        settings=plan.settings(
            "components", lambda w: ComponentOptions(plan[w].settings.principal_components)
        ),
    output:
        components=f"{DATASET}/components.h5",
    log:
        f"{DATASET_LOGS}/components.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.components),


use rule stage as relatives with:
    input:
        features=FEATURES,
        settings=plan.settings("relatives"),
    output:
        relatives=f"{DATASET}/relatives.h5",
    log:
        f"{DATASET_LOGS}/relatives.log",
    priority: 3  # every response waits for it
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.comparing),


use rule stage as kinship with:
    input:
        features=FEATURES,
        settings=plan.settings("kinship"),
    output:
        kinship=KINSHIP,
    log:
        f"{DATASET_LOGS}/kinship.log",
    priority: -1  # it is short, and fills a gap while the models are fitted
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.components),


use rule stage as genes with:
    input:
        features=FEATURES,
        given=plan.given(lambda w: plan[w].settings.genes),
        settings=plan.settings("genes"),
    output:
        genes=f"{DATASET}/genes.h5",
    log:
        f"{DATASET_LOGS}/genes.log",
    group:
        plan.group


use rule stage as response with:
    input:
        features=FEATURES,
        samples=lambda w: plan.undated(plan[w].described_by),
        relatives=f"{DATASET}/relatives.h5",
        columns=plan.mark(lambda w: plan[w].marks(plan[w].responses[w.response].columns)),
        assay=for_expression(ASSAY),
        components=components_of,
        settings=plan.settings("response", lambda w: plan[w].responses[w.response]),
    output:
        response=RESPONSE,
    log:
        f"{SCREEN_LOGS}/response.log",
    priority: 3
    group:
        plan.group
    resources:
        **plan.needs(needs.designing),


# A file that cannot be opened fails here, which leaves earlier results alone.
use rule stage as refuse with:
    input:
        settings=plan.settings("refuse", lambda w: plan.problem(w.name)),
    output:
        never=f"{LOGS}/{{name}}/files.ok",
    log:
        f"{LOGS}/{{name}}/files.log",
    localrule: True
