from clusterlasso.analyses.simulation.options import Reproduction

SIMULATION = f"{RESULTS}/simulations/{{simulation}}"
PAPER = f"{RESULTS}/paper"


use rule stage as plant with:
    """Plant effects in a dataset, and rank its features by each method."""
    input:
        job(
            "plant",
            features=lambda w: f"{plan[w].folder}/features.h5ad",
            clusters=lambda w: (
                plan[w].cluster_files() if plan.simulations[w.simulation].needs_clusters else []
            ),
            settings=lambda w: plan.simulations[w.simulation].planting(w.scenario),
        ),
    output:
        simulation=f"{SIMULATION}/{{scenario}}.h5",
    log:
        f"{LOGS}/simulations/{{simulation}}/{{scenario}}.log",
    benchmark:
        f"{LOGS}/simulations/{{simulation}}/{{scenario}}.benchmark.txt"
    threads: plan.threads
    resources:
        **plan.needs(needs.ranking, lambda w: plan.simulations[w.simulation].runs),


use rule stage as recall with:
    """Report the recall of each method in a simulation."""
    input:
        job(
            "recall",
            runs=lambda w: [
                f"{SIMULATION}/{s}.h5" for s in plan.simulations[w.simulation].scenarios
            ],
            settings=lambda w: plan.simulations[w.simulation],
        ),
    output:
        page=report(
            f"{SIMULATION}/report.html",
            caption="captions/recall.rst",
            category="Simulations",
            labels=labelled("report"),
        ),
        curves=f"{SIMULATION}/recall.tsv",
        summary=f"{SIMULATION}/summary.tsv",
        figures=directory(f"{SIMULATION}/figures"),
    log:
        f"{LOGS}/simulations/{{simulation}}/report.log",
    benchmark:
        f"{LOGS}/simulations/{{simulation}}/report.benchmark.txt"


use rule stage as reproduce with:
    """Run one scenario of the paper at one level of noise."""
    input:
        job(
            "reproduce",
            riboflavin=plan.given(lambda w: w.scenario[0] == "D" and plan.paper.riboflavin),
            settings=lambda w: Reproduction(
                w.scenario, int(w.sigma), plan.paper.runs, plan.paper.seed
            ),
        ),
    output:
        simulation=f"{PAPER}/runs/{{scenario}}_sigma{{sigma}}.h5",
    log:
        f"{LOGS}/paper/{{scenario}}_sigma{{sigma}}.log",
    benchmark:
        f"{LOGS}/paper/{{scenario}}_sigma{{sigma}}.benchmark.txt"
    resources:
        **plan.needs(lambda size: needs.Needs(0, plan.paper.runs / 2)),


use rule stage as illustrate with:
    """Run the paper's four illustrations, and trace ρ on its designs."""
    input:
        job(
            "illustrate",
            riboflavin=plan.given(lambda w: plan.paper.riboflavin),
            settings=lambda w: Seeded(plan.paper.seed),
        ),
    output:
        illustrations=f"{PAPER}/illustrations.h5",
    log:
        f"{LOGS}/paper/illustrate.log",
    benchmark:
        f"{LOGS}/paper/illustrate.benchmark.txt"


use rule stage as paper with:
    """Set our figures beside the published ones."""
    input:
        job(
            "paper",
            runs=lambda w: [
                f"{PAPER}/runs/{name}_sigma{sigma}.h5" for name, sigma in plan.paper.cases
            ],
            illustrations=f"{PAPER}/illustrations.h5",
            settings=lambda w: plan.paper,
        ),
    output:
        page=report(
            f"{PAPER}/report.html",
            caption="captions/paper.rst",
            category="The paper",
            labels=labelled("report"),
        ),
        cells=f"{PAPER}/cells.tsv",
        curves=f"{PAPER}/screening.tsv",
        figures=directory(f"{PAPER}/figures"),
    log:
        f"{LOGS}/paper/report.log",
    benchmark:
        f"{LOGS}/paper/report.benchmark.txt"
