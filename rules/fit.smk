use rule stage as fit with:
    input:
        features=FEATURES,
        response=f"{SCREEN}/response.h5",
        clusters=lambda w: plan[w].cluster_files(w.model),
        settings=plan.settings("fit", lambda w: plan[w].models[w.model]),
    output:
        fit=f"{SCREEN}/fits/{{model}}.h5",
    log:
        f"{SCREEN_LOGS}/fit_{{model}}.log",
    group:
        plan.group
    threads: plan.threads
    resources:
        **plan.needs(needs.fitting, lambda w: plan[w].models[w.model]),
