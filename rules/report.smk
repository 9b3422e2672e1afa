use rule stage as sections with:
    input:
        **RESULTS_OF_ANALYSES,
        screen=f"{SCREEN}/screen.h5",
        cohort=lambda w: COHORT if plan[w].has_chain else [],
        relatives=f"{DATASET}/relatives.h5",
        clusters=lambda w: plan[w].cluster_files() if plan[w].has_chain else [],
        settings=plan.settings("sections", lambda w: plan[w].described(w.response)),
    output:
        sections=f"{SCREEN_LOGS}/sections.json",
        figures=directory(f"{SCREEN}/figures"),
    log:
        f"{SCREEN_LOGS}/sections.log",
    group:
        plan.group


use rule stage as report with:
    input:
        sections=f"{SCREEN_LOGS}/sections.json",
        replications=plan.replications,
        settings=plan.settings("report"),
    output:
        page=report(
            f"{SCREEN}/report.html",
            caption="captions/report.rst",
            category="Screens",
            labels=labelled("report"),
        ),
        answer=f"{SCREEN_LOGS}/answer.json",
    log:
        f"{SCREEN_LOGS}/report.log",
    localrule: True


use rule stage as index with:
    input:
        pages=lambda w: [f"{RESULTS}/{p.folder}/report.html" for p in plan.pages() if p.ready],
        answers=lambda w: [
            str(p.log_file(RESULTS, "answer")) for p in plan.pages() if p.ready and p.response
        ],
        settings=plan.settings("index", lambda w: plan.pages()),
    output:
        page=f"{RESULTS}/index.html",
        # Absent while index.html is the stand-in that a failed run leaves.
        complete=touch(f"{LOGS}/index.complete"),
    log:
        f"{LOGS}/index.log",
    localrule: True
