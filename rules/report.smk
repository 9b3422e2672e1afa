use rule stage as sections with:
    """Draw the figures of one screen, and write each analysis's section of its page."""
    input:
        job(
            "sections",
            **RESULTS_OF_ANALYSES,
            **records("enrichment"),
            screen=f"{SCREEN}/screen.h5",
            cohort=lambda w: COHORT if plan[w].has_chain else [],
            relatives=f"{DATASET}/relatives.h5",
            clusters=lambda w: plan[w].cluster_files() if plan[w].has_chain else [],
            settings=lambda w: plan[w].described(w.response),
        ),
    output:
        sections=f"{SCREEN_LOGS}/sections.json",
        figures=directory(f"{SCREEN}/figures"),
    log:
        f"{SCREEN_LOGS}/sections.log",
    benchmark:
        f"{SCREEN_LOGS}/sections.benchmark.txt"
    priority: FINISHING
    group:
        plan.group
    resources:
        **plan.needs(needs.summarising),


use rule stage as report with:
    """Join a screen's sections into its page."""
    input:
        job(
            "report",
            sections=f"{SCREEN_LOGS}/sections.json",
            replications=plan.replications,
        ),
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
    benchmark:
        f"{SCREEN_LOGS}/report.benchmark.txt"
    priority: FINISHING
    localrule: True


use rule stage as link with:
    """Link into a swept screen's folder the files that it shares with others."""
    input:
        job(
            "link",
            files=lambda w: [f"{RESULTS}/{place}" for place in plan.links(w).values()],
            is_intact=plan.has_its_links,
            settings=plan.links,
        ),
    output:
        complete=touch(f"{SCREEN_LOGS}/links.complete"),
    log:
        f"{SCREEN_LOGS}/link.log",
    benchmark:
        f"{SCREEN_LOGS}/link.benchmark.txt"
    priority: FINISHING
    localrule: True


use rule stage as index with:
    """Link and compare all reports, on one page and in one table."""
    input:
        job(
            "index",
            pages=lambda w: [f"{RESULTS}/{p.folder}/report.html" for p in plan.pages() if p.ready],
            answers=lambda w: [
                str(p.log_file(RESULTS, "answer")) for p in plan.pages() if p.ready and p.response
            ],
            settings=lambda w: plan.pages(),
        ),
    output:
        page=f"{RESULTS}/index.html",
        summary=f"{RESULTS}/summary.tsv",
        # Absent while index.html is the stand-in that a failed run leaves.
        complete=touch(f"{LOGS}/index.complete"),
    log:
        f"{LOGS}/index.log",
    benchmark:
        f"{LOGS}/index.benchmark.txt"
    localrule: True
