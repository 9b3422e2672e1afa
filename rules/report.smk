rule report:
    """Draw the figures and write the page of one screen."""
    input:
        unpack(jobs.inputs("report")),
    output:
        page=report(
            f"{SCREEN}/report.html",
            caption="captions/report.rst",
            category="Screens",
            labels=jobs.labels("report"),
        ),
        figures=directory(f"{SCREEN}/figures"),
    log:
        f"{SCREEN_LOGS}/report.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("report")
    resources:
        mem_mb=jobs.memory("report"),
        runtime=jobs.runtime("report"),
    params:
        script=jobs.script("report"),
        settings=jobs.settings("report"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --response {input.response:q}"
        " --clusters {input.clusters:q} --fits {input.fits:q} --ranking {input.ranking:q}"
        " --annotation {input.annotation:q} --screen {input.screen:q} --page {output.page:q}"
        " --figures {output.figures:q}"


rule index:
    """Link all reports."""
    input:
        unpack(jobs.inputs("index")),
    output:
        page=f"{RESULTS}/index.html",
        complete=touch(plan.index_mark),
    log:
        f"{LOGS}/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: jobs.threads("index")
    resources:
        mem_mb=jobs.memory("index"),
        runtime=jobs.runtime("index"),
    params:
        script=jobs.script("index"),
        settings=jobs.settings("index"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --page {output.page:q}"
