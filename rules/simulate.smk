rule plant:
    """Plant effects in a dataset and rank its features by each method."""
    input:
        unpack(jobs.inputs("plant")),
    output:
        simulation=f"{RESULTS}/simulations/{{simulation}}/{{scenario}}.h5",
    log:
        f"{LOGS}/simulations/{{simulation}}/{{scenario}}.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("plant")
    resources:
        mem_mb=jobs.memory("plant"),
        runtime=jobs.runtime("plant"),
    params:
        script=jobs.script("plant"),
        settings=jobs.settings("plant"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --clusters {input.clusters:q}"
        " --simulation {output.simulation:q}"


rule recall:
    """Report the recall of each method in a simulation."""
    input:
        unpack(jobs.inputs("recall")),
    output:
        page=report(
            f"{RESULTS}/simulations/{{simulation}}/report.html",
            caption="captions/recall.rst",
            category="Simulations",
            labels=jobs.labels("report"),
        ),
        curves=f"{RESULTS}/simulations/{{simulation}}/recall.tsv",
        summary=f"{RESULTS}/simulations/{{simulation}}/summary.tsv",
        figures=directory(f"{RESULTS}/simulations/{{simulation}}/figures"),
    log:
        f"{LOGS}/simulations/{{simulation}}/report.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("recall")
    resources:
        mem_mb=jobs.memory("recall"),
        runtime=jobs.runtime("recall"),
    params:
        script=jobs.script("recall"),
        settings=jobs.settings("recall"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --runs {input.runs:q} --page {output.page:q} --curves {output.curves:q}"
        " --summary {output.summary:q} --figures {output.figures:q}"


rule reproduce:
    """Run one scenario of the paper at one level of noise."""
    input:
        unpack(jobs.inputs("reproduce")),
    output:
        simulation=f"{RESULTS}/paper/runs/{{scenario}}_sigma{{sigma}}.h5",
    log:
        f"{LOGS}/paper/{{scenario}}_sigma{{sigma}}.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("reproduce")
    resources:
        mem_mb=jobs.memory("reproduce"),
        runtime=jobs.runtime("reproduce"),
    params:
        script=jobs.script("reproduce"),
        settings=jobs.settings("reproduce"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --riboflavin {input.riboflavin:q} --simulation {output.simulation:q}"


rule illustrate:
    """Run the paper's four illustrations."""
    input:
        unpack(jobs.inputs("illustrate")),
    output:
        output=f"{RESULTS}/paper/illustrations.h5",
    log:
        f"{LOGS}/paper/illustrate.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("illustrate")
    resources:
        mem_mb=jobs.memory("illustrate"),
        runtime=jobs.runtime("illustrate"),
    params:
        script=jobs.script("illustrate"),
        settings=jobs.settings("illustrate"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --riboflavin {input.riboflavin:q} --output {output.output:q}"


rule paper:
    """Set our figures beside the published ones."""
    input:
        unpack(jobs.inputs("paper")),
    output:
        page=report(
            f"{RESULTS}/paper/report.html",
            caption="captions/paper.rst",
            category="The paper",
            labels=jobs.labels("report"),
        ),
        cells=f"{RESULTS}/paper/cells.tsv",
        curves=f"{RESULTS}/paper/screening.tsv",
        figures=directory(f"{RESULTS}/paper/figures"),
    log:
        f"{LOGS}/paper/report.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("paper")
    resources:
        mem_mb=jobs.memory("paper"),
        runtime=jobs.runtime("paper"),
    params:
        script=jobs.script("paper"),
        settings=jobs.settings("paper"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --runs {input.runs:q} --illustrations {input.illustrations:q} --page {output.page:q}"
        " --cells {output.cells:q} --curves {output.curves:q} --figures {output.figures:q}"
