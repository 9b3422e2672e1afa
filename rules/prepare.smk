rule example:
    """Simulate the built-in example."""
    output:
        features=f"{DATASET}/input/expression.csv",
        samples=f"{DATASET}/input/samples.csv",
        truth=f"{DATASET}/input/truth.tsv",
    log:
        f"{DATASET_LOGS}/example.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("example")
    resources:
        mem_mb=jobs.memory("example"),
        runtime=jobs.runtime("example"),
    params:
        script=jobs.script("example"),
        settings=jobs.settings("example"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {output.features:q} --samples {output.samples:q} --truth {output.truth:q}"


rule prepare:
    """Read, join and filter a dataset."""
    input:
        unpack(jobs.inputs("prepare")),
    output:
        features=f"{DATASET}/features.h5ad",
    log:
        f"{DATASET_LOGS}/prepare.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("prepare")
    resources:
        mem_mb=jobs.memory("prepare"),
        runtime=jobs.runtime("prepare"),
    params:
        script=jobs.script("prepare"),
        settings=jobs.settings("prepare"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {output.features:q}"


rule components:
    """Find principal components, as covariates."""
    input:
        unpack(jobs.inputs("components")),
    output:
        components=f"{DATASET}/components.h5",
    log:
        f"{DATASET_LOGS}/components.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("components")
    resources:
        mem_mb=jobs.memory("components"),
        runtime=jobs.runtime("components"),
    params:
        script=jobs.script("components"),
        settings=jobs.settings("components"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --components {output.components:q}"


rule response:
    """Code one response, its covariates and its folds."""
    input:
        unpack(jobs.inputs("response")),
    output:
        response=f"{SCREEN}/response.h5",
    log:
        f"{SCREEN_LOGS}/response.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("response")
    resources:
        mem_mb=jobs.memory("response"),
        runtime=jobs.runtime("response"),
    params:
        script=jobs.script("response"),
        settings=jobs.settings("response"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --components {input.components:q}"
        " --response {output.response:q}"


rule refuse:
    """Say why a file cannot be opened."""
    output:
        never=f"{LOGS}/{{name}}/files.ok",
    log:
        f"{LOGS}/{{name}}/files.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: jobs.threads("refuse")
    resources:
        mem_mb=jobs.memory("refuse"),
        runtime=jobs.runtime("refuse"),
    params:
        script=jobs.script("refuse"),
        settings=jobs.settings("refuse"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
