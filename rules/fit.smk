rule fit:
    """Fit and cross-validate one model."""
    input:
        unpack(jobs.inputs("fit")),
    output:
        fit=f"{SCREEN}/fits/{{model}}.h5",
    log:
        f"{SCREEN_LOGS}/fit_{{model}}.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("fit")
    resources:
        mem_mb=jobs.memory("fit"),
        runtime=jobs.runtime("fit"),
    params:
        script=jobs.script("fit"),
        settings=jobs.settings("fit"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --response {input.response:q}"
        " --clusters {input.clusters:q} --fit {output.fit:q}"
