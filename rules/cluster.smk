rule cluster_part:
    """Cluster a share of the windows of a large dataset."""
    input:
        unpack(jobs.inputs("cluster_part")),
    output:
        clustering=temp(f"{DATASET}/clusters/parts/{{clustering}}/{{part}}.h5"),
    log:
        f"{DATASET_LOGS}/clusters/{{clustering}}/{{part}}.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("cluster_part")
    resources:
        mem_mb=jobs.memory("cluster_part"),
        runtime=jobs.runtime("cluster_part"),
    params:
        script=jobs.script("cluster_part"),
        settings=jobs.settings("cluster_part"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --clustering {output.clustering:q}"


rule cluster:
    """Cluster the features, or gather the parts."""
    input:
        unpack(jobs.inputs("cluster")),
    output:
        clustering=f"{DATASET}/clusters/{{clustering}}.h5",
        table=f"{DATASET}/clusters/{{clustering}}.tsv",
    log:
        f"{DATASET_LOGS}/cluster_{{clustering}}.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("cluster")
    resources:
        mem_mb=jobs.memory("cluster"),
        runtime=jobs.runtime("cluster"),
    params:
        script=jobs.script("cluster"),
        settings=jobs.settings("cluster"),
    shell:
        "{params.script:q} --settings {params.settings:q} --threads {threads} --log {log:q}"
        " --features {input.features:q} --parts {input.parts:q} --groups {input.groups:q}"
        " --clustering {output.clustering:q} --table {output.table:q}"
