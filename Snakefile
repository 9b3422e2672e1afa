# clusterlasso: files → prepare → cluster → fit → screen → report.
# With no --configfile, config/config.yaml screens a simulated example.


include: "rules/all.smk"


rule everything:
    """The default target, which is the same as `all`."""
    default_target: True
    input:
        plan.targets(),
