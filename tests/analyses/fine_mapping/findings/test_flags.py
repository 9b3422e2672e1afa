from math import factorial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import fisher_exact

from clusterlasso.analyses.fine_mapping.findings.flags import add_flags, fisher_p, hardy_weinberg_p
from clusterlasso.records.screen import Findings, Locus
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem


def flags(counts, y, leads=(0,)):
    """Of each of these leads. A missing call is negative."""
    problem = Problem.of(np.where(counts < 0, counts.clip(0).mean(axis=0), counts), y)
    loci = [Locus(lead, 1.0, 0.0, None, 0.1) for lead in leads]
    found = Findings(findings=[], fdr=0.1, inclusion=np.empty(0), background_share=0, loci=loci)
    response = SimpleNamespace(
        samples=np.arange(len(y)), family=problem.family.name, y=y, classes=["control", "case"]
    )
    source = SimpleNamespace(stored=lambda variants: counts[:, variants])
    add_flags(found, source, response, [Adjusted.of(problem)])
    return [" ".join(locus.flags) for locus in loci]


@pytest.mark.parametrize("counts", [(3, 14, 3), (12, 1, 7), (19, 1, 0), (5, 10, 5), (10, 0, 10)])
def test_the_exact_test_is_the_sum_over_all_tables(counts):
    alleles = counts[1] + 2 * counts[2]
    ways = {
        mixed: 2**mixed * factorial(20) // np.prod([*map(factorial, table)], dtype=object)
        for mixed in range(alleles % 2, min(alleles, 40 - alleles) + 1, 2)
        for table in [(mixed, (alleles - mixed) // 2, (40 - alleles - mixed) // 2)]
    }
    expected = sum(w for w in ways.values() if w <= ways[counts[1]]) / sum(ways.values())
    assert hardy_weinberg_p(np.array(counts)) == pytest.approx(expected)


@pytest.mark.parametrize("population", ["outbred", "inbred", "selfed", "backcross", "structured"])
def test_no_population_is_flagged_wholesale(population):
    rng, frequency = np.random.default_rng(0), np.full((1000, 80), 0.4)
    if population == "structured":
        frequency = rng.beta(2, 3, (2, 80))[np.arange(1000) % 2]
    first, second = rng.random((2, 1000, 80)) < frequency
    same = rng.random((1000, 80)) < {"inbred": 1, "selfed": 0.9}.get(population, 0)
    counts = first + np.where(same, first, second) * float(population != "backcross")
    y = counts[:, :20] @ rng.normal(size=20) + rng.normal(size=1000)
    assert not any(flags(counts, y, range(20)))
    counts[:600, 0] = 1 if population != "backcross" else 2
    assert "Hardy-Weinberg" in flags(counts, y)[0]


def test_calls_that_are_missing_more_in_cases():
    rng, y = np.random.default_rng(1), np.arange(600) % 2
    counts = rng.binomial(2, 0.3 + 0.15 * y[:, None] * (np.arange(30) < 2)).astype(float)
    counts[1:60:2, 0] = counts[:30, 1] = -1
    uneven = "is missing in 10.0% of the class case, but in 0.0% of the other samples"
    assert flags(counts, y, [0, 1]) == [uneven, ""]


def test_an_effect_that_hangs_on_a_few_samples():
    rng = np.random.default_rng(2)
    counts = rng.binomial(2, 0.3, (400, 30)).astype(float)
    counts[:, 0] = np.arange(400) < 10
    y = rng.normal(size=400) + 0.6 * counts[:, 1] + 9 * (np.arange(400) < 3)
    assert flags(counts, y, [0, 1]) == ["loses half of its evidence without 2 samples", ""]


def test_fishers_p_is_scipys():
    first, second = np.random.default_rng(0).random((2, 300)) < [[0.1], [0.4]]
    first[:12] = second[:12] = True
    counts = np.histogram2d(first, second, 2)[0]
    assert fisher_p(first, second) == pytest.approx(2 * fisher_exact(counts, "greater").pvalue)
    assert fisher_p(first & False, second) == 1
