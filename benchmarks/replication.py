"""Replication in the second lymphoma cohort and in half of the yeast cross, and when shuffled.

Usage: python replication.py [SHUFFLES]
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec import structs

import common
from clusterlasso import read_screen
from clusterlasso.analyses.replication.claims import gene_claims, model_claims, variant_claims
from clusterlasso.analyses.replication.cohorts import Cohort, GeneCohort, VariantCohort
from clusterlasso.analyses.replication.trials import require_comparable, try_claims
from clusterlasso.notes import Notes
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Counterparts, Response
from clusterlasso.records.differential import Assay, Differential, Modules
from clusterlasso.records.screen import Association, Findings, Fit, Screen
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load

FOLDER, SEED = common.OUTPUT / "replication", 2013
YEAST_TRAITS = 3  # the first in its table


def datasets() -> dict[str, dict]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    patients, cohorts, segregants = (
        pd.read_csv(common.data_file(name), index_col=0)
        for name in ("lymphoma/samples.csv", "lymphoma/cohorts.csv", "yeast/samples.csv")
    )
    is_chop = cohorts.iloc[:, 0].reindex(patients.index) == "CHOP"
    is_first = np.random.default_rng(SEED).permutation(len(segregants)) < len(segregants) / 2
    survival = [{"name": "survival", "time": "time", "event": "event"}]
    studies = {
        "lymphoma": ("lymphoma/expression.csv.gz", patients, is_chop, survival),
        "yeast": ("yeast/yeast.bed", segregants, is_first, [*segregants.columns[:YEAST_TRAITS]]),
    }
    found = {}
    for name, (features, samples, chosen, responses) in studies.items():
        for k, rows in enumerate((chosen, ~chosen), 1):
            samples[rows].to_csv(FOLDER / f"{name}{k}.csv")
            keys = {"features": str(common.data_file(features)), "samples": f"{name}{k}.csv"}
            found[f"{name}{k}"] = keys | {"responses": responses}
        found[f"{name}2"]["replicates"] = f"{name}1"
    return found


def shuffled(first: Path, second: Path, runs: int) -> list[float]:
    """The share of claims that hold in each shuffle of the second cohort's response. Variants are
    tested without the kinship, which a shuffled response does not follow."""
    ours, theirs = (Features(folder.parents[1] / "features.h5ad") for folder in (first, second))
    discovery, response = (load(Response, folder / "response.h5") for folder in (first, second))
    found, screen = load(Findings, first / "findings.h5"), load(Screen, first / "screen.h5")
    if ours.sites:
        tests, names = load(Association, first / "association.h5"), theirs.names
        claims = variant_claims(found, tests, ours.sites, discovery)
        matrix = standardised(theirs, response.samples)
    else:
        genes = load(Differential, first / "differential.h5")
        modules = load(Modules, first / "modules.h5")
        screened = load(Assay, first.parents[1] / "assay.h5").screened
        claims = gene_claims(found, genes, modules, screened, discovery)
        source = StoredAssay(second.parents[1] / "assay.h5")
        names = source.assay.names
    fit = load(Fit, first / f"fits/{screen.best}.h5")
    weights = fit.features, fit.coef[screen.index(fit)]
    claims += model_claims(screen.best, *weights, fit.predictions[screen.index(fit)], discovery)
    p, columns = len(ours.names), pd.Index(names).get_indexer(ours.names)
    matches = Counterparts(ours.names, names, columns, np.ones(p), np.full(p, np.nan))

    def cohort_of(null: Response) -> Cohort:
        return VariantCohort(matrix, null, None) if ours.sites else GeneCohort(source, null)

    rng, shares = np.random.default_rng(SEED), []
    classes = require_comparable(discovery, response, "", Notes())
    for _ in range(runs):
        null = structs.replace(response, y=rng.permutation(response.y))
        trials = try_claims(claims, matches, classes, discovery, null, cohort_of, Notes())
        shares.append(float(np.mean([trial.replicated for trial in trials])))
    return shares


def main(runs: int = 1000) -> None:
    """The lymphoma, whose tests are slower, is shuffled a fifth as often."""
    common.run_workflow(FOLDER, json.dumps({"datasets": datasets()}))
    rows = []
    for second in sorted(FOLDER.glob("results/*2/screens/*")):
        dataset, outcomes = second.parents[1].name[:-1], read_screen(second).replication.outcome
        first = FOLDER / f"results/{dataset}1/screens/{second.name}"
        shares = np.array(shuffled(first, second, runs if dataset == "yeast" else runs // 5))
        rows.append(
            {"study": f"{dataset}, {second.name}", "claims": len(outcomes)}
            | {outcome: (outcomes == outcome).sum() for outcome in ("held", "did not hold")}
            | {"shuffled: share that hold": shares.mean(), "any holds": np.mean(shares > 0)}
        )
    common.show("replication", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
