checkpoint made:
    """Wait for the inputs that another workflow makes. Their content decides the plan."""
    input:
        lambda w: plan.made(w.name),
    output:
        touch(f"{LOGS}/{{name}}/files.made"),
    localrule: True


# A workflow that takes single rules by name need not know of the helpers.
host.admit(
    "stage",
    helpers=[
        "associate",
        "association_table",
        "cohort",
        "finding_tables",
        "fine_map",
        "fit_part",
        "link",
        "locus_tables",
        "peak_table",
        "permute",
        "sections",
        "selection",
        "stretches",
        "tree",
        "tree_part",
    ],
)


rule stage:
    """What all stages share. Each runs the script of its name."""
    log:
        f"{LOGS}/stage.log",
    conda:
        "../envs/clusterlasso.yaml"
    threads: 1
    resources:
        **plan.needs(needs.listing),
    params:
        command=host.command,
        settings=described,
    shell:
        "{params.command:q} --threads {threads} --log {log:q} --with {params.settings:q}"
