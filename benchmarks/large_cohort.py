"""The findings of a cohort whose causes are typed, up to more than one model could hold.

Usage: python large_cohort.py [DRAWS]
"""

import sys

import numpy as np
import pandas as pd

import common
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.numerics.views import standardised
from clusterlasso.records.screen import TARGET_ERROR
from clusterlasso.statistics.problem import Problem
from cohorts import Calls, Cohort, cohort

SIZEABLE, SIZEABLE_CAUSES, SIZEABLE_HERITABILITY = "2,000 sizeable causes", 2000, 0.9


def draw(people: Cohort, trait: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    if trait != SIZEABLE:
        return people.trait(trait, rng)
    causes = rng.choice(np.flatnonzero(people.typed), SIZEABLE_CAUSES, replace=False)
    noise = rng.normal(size=len(people.population)) * np.sqrt(1 / SIZEABLE_HERITABILITY - 1)
    return people.genetic_values(causes, rng) + noise, causes


def main(draws: int = 3) -> None:
    people, rows = cohort().of(slice(10_000)), []
    matrix, typed = standardised(Calls(people.counts)), np.flatnonzero(people.typed)
    for trait in ("poly", "dense", SIZEABLE):
        for run in range(1 if trait == SIZEABLE else draws):
            y, causes = draw(people, trait, generator(2013, trait, run))
            contrasts = sample_contrasts(Problem.of(matrix, y), None, sites=people.sites)
            findings = select_findings(contrasts, 0.1, people.sites).findings
            true = [f for f in findings if np.isin(typed[f.features], causes).any()]
            rows.append(
                {
                    "trait": trait,
                    "findings": len(findings),
                    "true": len(true),
                    "sum of 1/size": sum(1 / len(finding.features) for finding in true),
                    "imprecise": sum(finding.error > TARGET_ERROR for finding in findings),
                }
            )
    means = pd.DataFrame(rows).groupby("trait", sort=False).mean().round(1)
    common.show("large_cohort", means.reset_index())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
