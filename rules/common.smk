import re

from clusterlasso.analyses.options import Seeded, SummaryOptions
from clusterlasso.analyses.registry import joined
from clusterlasso.pipeline import needs
from clusterlasso.pipeline.host import Host
from clusterlasso.pipeline.orders import described
from clusterlasso.pipeline.outcome import Outcome
from clusterlasso.pipeline.plan import Plan
from clusterlasso.pipeline.slurm import notice_forgotten_jobs
from clusterlasso.solver.options import MIXTURE

notice_forgotten_jobs()
host = Host(workflow, checkpoints)
plan = Plan(config, host)
outcome = Outcome(plan)

RESULTS = plan.results
DATASET = f"{RESULTS}/{{dataset}}"
FEATURES = f"{DATASET}/features.h5ad"
ASSAY = f"{DATASET}/assay.h5"
KINSHIP = f"{DATASET}/kinship.h5"
SCREEN = f"{DATASET}/screens/{{response}}"
RESPONSE = f"{SCREEN}/response.h5"
LOGS = f"{RESULTS}/logs"
DATASET_LOGS = f"{LOGS}/{{dataset}}"
SCREEN_LOGS = f"{DATASET_LOGS}/screens/{{response}}"
FINISHING = 4  # the priority of the short jobs between a screen's fits and its report


def job(stage, **inputs):
    return unpack(plan.job(stage, **inputs))


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def for_expression(path):
    return lambda w: [] if plan[w].genotypes else path


def for_genotypes(path):
    return lambda w: path if plan[w].genotypes else []


def records(*kinds):
    """As named inputs: these records of a screen, each only if one of its analyses declares it."""

    def record(kind):
        return lambda w: f"{SCREEN}/{kind}.h5" if kind in plan[w].records(w.response) else []

    return {kind: record(kind) for kind in kinds}


def fits(w, penalised_only=False):
    names = [name for name in plan[w].models if not (penalised_only and name == MIXTURE)]
    return expand(f"{SCREEN}/fits/{{model}}.h5", **w, model=names)


def components_of(w):
    return f"{DATASET}/components.h5".format(**w) if plan[w].settings.principal_components else []


def if_scattered(path):
    return lambda w: path.format(**w) if plan[w].is_scattered else []


def labelled(title):
    return lambda w: {**dict(w.items()), "result": title}


# What `analyses.screened.Screened` reads to name and place the features.
SCREENED = dict(
    features=FEATURES,
    response=RESPONSE,
    assay=for_expression(ASSAY),
    genes=lambda w: f"{DATASET}/genes.h5" if plan[w].settings.genes else [],
    annotation=plan.given(lambda w: plan[w].settings.annotation),
    symbol_column=plan.mark(lambda w: plan[w].settings.symbol_column),
)


def places(has_window):
    """An annotation may give the places along which a window moves."""
    return plan.given(
        lambda w: not plan[w].genotypes and has_window(w) and plan[w].settings.annotation
    )


def joined_analyses(w):
    """Sorted, since their order concerns only the page."""
    return sorted(joined(plan[w].analyses(w.response)))


def has_findings(w):
    return "findings" in plan[w].records(w.response)


def second_gwas(w):
    """Loci and peaks are tested there as they were found, whichever analyses the second cohort has."""
    first = plan.discovery(w)
    is_needed = plan[w].genotypes and "association" in plan[first].records(first.response)
    return f"{SCREEN}/association.h5" if is_needed else []


def first_gene_tests(w):
    """Findings of expression are claimed with the figures of their genes' tests."""
    is_needed = not plan[w].genotypes and (
        has_findings(w) or "differential" in plan[w].records(w.response)
    )
    return f"{SCREEN}/differential.h5" if is_needed else []


wildcard_constraints:
    dataset=f"(?:{one_of(plan.datasets)})(?:/[^/]+~[^/]+)*",
    simulation=one_of(plan.simulations),
    response="[^/]+",
    clustering="[^/]+",
    window="[^/]+",
    model="[^/]+",
    part=r"\d+",
    scenario="[^/_]+",


onstart:
    outcome.begin()


onsuccess:
    outcome.succeed()


onerror:
    outcome.fail()
