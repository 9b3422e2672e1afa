rule rank:
    """Rank the features and measure the stability of their clusters."""
    input:
        unpack(jobs.inputs("rank")),
    output:
        ranking=f"{SCREEN}/ranking.h5",
    log:
        f"{SCREEN_LOGS}/rank.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("rank")
    resources:
        mem_mb=jobs.memory("rank"),
        runtime=jobs.runtime("rank"),
    params:
        script=jobs.script("rank"),
        settings=jobs.settings("rank"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --response {input.response:q}"
        " --ranking {output.ranking:q}"


rule screen:
    """Compare the models and write the tables."""
    input:
        unpack(jobs.inputs("screen")),
    output:
        screen=f"{SCREEN}/screen.h5",
        models=report(
            f"{SCREEN}/models.tsv",
            caption="captions/models.rst",
            category="Screens",
            labels=jobs.labels("models"),
        ),
        selected=report(
            f"{SCREEN}/selected.tsv",
            caption="captions/selected.rst",
            category="Screens",
            labels=jobs.labels("selected clusters"),
        ),
        ranked=f"{SCREEN}/ranking.tsv",
        sets=f"{SCREEN}/clusters.gmt",
    log:
        f"{SCREEN_LOGS}/screen.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("screen")
    resources:
        mem_mb=jobs.memory("screen"),
        runtime=jobs.runtime("screen"),
    params:
        script=jobs.script("screen"),
        settings=jobs.settings("screen"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --response {input.response:q}"
        " --clusters {input.clusters:q} --fits {input.fits:q} --ranking {input.ranking:q}"
        " --annotation {input.annotation:q} --screen {output.screen:q}"
        " --models {output.models:q} --selected {output.selected:q} --ranked {output.ranked:q}"
        " --sets {output.sets:q}"


rule regions:
    """Export the selected clusters of SNPs as regions."""
    input:
        unpack(jobs.inputs("regions")),
    output:
        regions=f"{SCREEN}/regions.bed",
    log:
        f"{SCREEN_LOGS}/regions.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("regions")
    resources:
        mem_mb=jobs.memory("regions"),
        runtime=jobs.runtime("regions"),
    params:
        script=jobs.script("regions"),
        settings=jobs.settings("regions"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --screen {input.screen:q} --regions {output.regions:q}"
