from clusterlasso.preparation.options import ComponentOptions

EXAMPLE_MATRIX = f"{DATASET}/input/expression.csv"
EXAMPLE_SAMPLES = f"{DATASET}/input/samples.csv"
DECODED = f"{DATASET}/parts/decoded_{{part}}.h5"


use rule stage as example with:
    """Write the built-in example as the files that a user would bring."""
    input:
        job(
            "example",
        ),
    output:
        features=EXAMPLE_MATRIX,
        samples=EXAMPLE_SAMPLES,
        truth=f"{DATASET}/input/truth.tsv",
    log:
        f"{DATASET_LOGS}/example.log",
    benchmark:
        f"{DATASET_LOGS}/example.benchmark.txt"
    priority: -10
    group:
        plan.group


use rule stage as decode with:
    """Read one of a large dataset's files of genotypes."""
    input:
        job(
            "decode",
            matrix=lambda w: plan.undated(plan[w].sets[int(w.part)]),
            samples=lambda w: plan.undated(plan[w].tables),
            content=plan.mark(lambda w: plan[w].preparation().baseline),
            settings=lambda w: plan[w].settings.preparation.reading,
        ),
    output:
        decoded=temp(DECODED),
    log:
        f"{DATASET_LOGS}/decode/{{part}}.log",
    benchmark:
        f"{DATASET_LOGS}/decode/{{part}}.benchmark.txt"
    priority: -10
    resources:
        **plan.needs(needs.reading),


use rule stage as prepare with:
    """Read, join and filter a dataset."""
    input:
        job(
            "prepare",
            decoded=lambda w: expand(DECODED, **w, part=plan[w].decoded_files),
            matrix=lambda w: plan.undated(plan[w].files) or EXAMPLE_MATRIX,
            companions=lambda w: plan.undated(plan[w].companions),
            samples=lambda w: plan.undated(plan[w].tables) if plan[w].files else EXAMPLE_SAMPLES,
            map=plan.given(lambda w: plan[w].settings.preparation.reading.map),
            settings=lambda w: plan[w].preparation(),
        ),
    output:
        features=FEATURES,
        assay=ASSAY,
    log:
        f"{DATASET_LOGS}/prepare.log",
    benchmark:
        f"{DATASET_LOGS}/prepare.benchmark.txt"
    priority: -10  # so that datasets finish one after another
    group:
        plan.group
    resources:
        **plan.needs(needs.reading),


# After an edit of a sample table. Nothing may depend on this, or it would rerun too.
use rule stage as refresh with:
    """Bring the sample table in features.h5ad up to date, and leave the matrix as it is."""
    input:
        job(
            "refresh",
            features=FEATURES,
            samples=lambda w: plan.undated(plan[w].described_by),
            settings=lambda w: plan[w].content,
        ),
    output:
        complete=touch(f"{DATASET_LOGS}/refresh.complete"),
    log:
        f"{DATASET_LOGS}/refresh.log",
    benchmark:
        f"{DATASET_LOGS}/refresh.benchmark.txt"
    group:
        plan.group
    resources:
        **plan.needs(needs.reading),


use rule stage as components with:
    """Find a dataset's principal components."""
    input:
        job(
            "components",
            features=FEATURES,
            settings=lambda w: ComponentOptions(plan[w].settings.principal_components),
        ),
    output:
        components=f"{DATASET}/components.h5",
    log:
        f"{DATASET_LOGS}/components.log",
    benchmark:
        f"{DATASET_LOGS}/components.benchmark.txt"
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.components),


use rule stage as relatives with:
    """Find replicates and close relatives among a dataset's samples."""
    input:
        job(
            "relatives",
            features=FEATURES,
        ),
    output:
        relatives=f"{DATASET}/relatives.h5",
    log:
        f"{DATASET_LOGS}/relatives.log",
    benchmark:
        f"{DATASET_LOGS}/relatives.benchmark.txt"
    priority: 3  # every response waits for it
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.comparing),


use rule stage as kinship with:
    """Find the kinship between a dataset's samples, for all of its responses."""
    input:
        job(
            "kinship",
            features=FEATURES,
        ),
    output:
        kinship=KINSHIP,
    log:
        f"{DATASET_LOGS}/kinship.log",
    benchmark:
        f"{DATASET_LOGS}/kinship.benchmark.txt"
    priority: -1  # it is short, and fills a gap while the models are fitted
    group:
        plan.group
    threads: plan.threads_among(lambda dataset: 2)
    resources:
        **plan.needs(needs.components),


use rule stage as genes with:
    """Read the genes that lie on the variants' chromosomes."""
    input:
        job(
            "genes",
            features=FEATURES,
            given=plan.given(lambda w: plan[w].settings.genes),
        ),
    output:
        genes=f"{DATASET}/genes.h5",
    log:
        f"{DATASET_LOGS}/genes.log",
    benchmark:
        f"{DATASET_LOGS}/genes.benchmark.txt"
    group:
        plan.group


use rule stage as response with:
    """Code one response and its covariates, and decide its design."""
    input:
        job(
            "response",
            features=FEATURES,
            samples=lambda w: plan.undated(plan[w].described_by),
            relatives=f"{DATASET}/relatives.h5",
            columns=plan.mark(lambda w: plan[w].marks(plan[w].responses[w.response].columns)),
            assay=for_expression(ASSAY),
            components=components_of,
            settings=lambda w: plan[w].responses[w.response],
        ),
    output:
        response=RESPONSE,
    log:
        f"{SCREEN_LOGS}/response.log",
    benchmark:
        f"{SCREEN_LOGS}/response.benchmark.txt"
    priority: 3
    group:
        plan.group
    resources:
        **plan.needs(needs.designing),


# A file that cannot be opened fails here, which leaves earlier results alone.
use rule stage as refuse with:
    """Fail with the reason why a dataset's files cannot be opened."""
    input:
        job(
            "refuse",
            settings=lambda w: plan.problem(w.name),
        ),
    output:
        never=f"{LOGS}/{{name}}/files.ok",
    log:
        f"{LOGS}/{{name}}/files.log",
    benchmark:
        f"{LOGS}/{{name}}/files.benchmark.txt"
    localrule: True
