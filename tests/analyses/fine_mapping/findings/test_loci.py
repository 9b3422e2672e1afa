import numpy as np
import pytest

from clusterlasso.analyses.fine_mapping.findings import sets
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior import contrasts
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.statistics.problem import Problem


def mosaics(rng, n, chromosomes=4, p=120, founders=6, switch=0.03):
    """Counts of samples whose haplotypes copy stretches of a few founders', and their sites."""
    parts = []
    for _ in range(chromosomes):
        alleles = rng.permuted(np.arange(founders) < rng.integers(2, 5, (p, 1)), axis=1)
        stretch = (rng.random((2, n, p)) < switch).cumsum(axis=2)
        source = np.take_along_axis(rng.integers(founders, size=(2, n, p + 1)), stretch, axis=2)
        parts.append(alleles[np.arange(p), source].sum(axis=0))
    sites = np.arange(chromosomes).repeat(p), np.tile(1000 * np.arange(1, p + 1), chromosomes)
    return np.hstack(parts).astype(float), sites


def screened(X, y, sites):
    return select_findings(sample_contrasts(Problem.of(X, y), None, sites=sites), 0.1, sites)


def test_loci_gather_the_findings_of_an_untyped_cause_and_hold_it():
    rng, held, findings, widths = np.random.default_rng(0), [], 0, []
    for _ in range(3):
        X, (chromosomes, positions) = mosaics(rng, 800)
        causes = 120 * np.arange(4) + 3 * rng.integers(5, 35, 4) + 1
        y = X[:, causes] @ [1.2, 1, -1, 0.8] + rng.normal(size=800)
        found = screened(X[:, ::3], y, (chromosomes[::3], positions[::3]))
        for locus in found.loci:
            chromosome, start, end = locus.region
            held.append(start <= positions[causes[int(chromosome)]] <= end)
            widths.append(end - start)
        for finding in found.findings:
            locus = found.loci[finding.locus]
            assert locus.region[1] <= positions[::3][finding.features[0]] <= locus.region[2]
            assert locus.probability >= finding.probability
        findings += len(found.findings)
        assert (np.diff([locus.variance_explained for locus in found.loci]) <= 0).all()
    assert 12 <= len(held) <= 1.15 * 12 < findings
    assert np.mean(held) >= 0.85 and np.median(widths) < 60_000


def test_a_clear_locus_is_listed_without_a_finding(monkeypatch):
    rng = np.random.default_rng(1)
    X, sites = mosaics(rng, 400)
    monkeypatch.setattr(sets, "choose_sets", lambda *_: [])
    found = screened(X, X[:, 180] + rng.normal(size=400), sites)
    (locus,) = found.loci
    assert locus.region[1] <= sites[1][180] <= locus.region[2] and locus.probability > 0.99


def test_a_large_cohort_is_fine_mapped_stretch_by_stretch(monkeypatch):
    rng = np.random.default_rng(2)
    X, sites = mosaics(rng, 1500, chromosomes=30, p=60, founders=12, switch=0.1)
    causes = 60 * np.arange(30) + rng.integers(60, size=30)
    y = X[:, causes] @ rng.choice([-1, 1], 30) + 2.5 * rng.normal(size=1500)
    monkeypatch.setattr(contrasts, "EXACT_SAMPLES", 100)
    (contrast,) = sample_contrasts(Problem.of(X, y), None, sites=sites)
    findings = select_findings([contrast], 0.1, sites).findings
    is_true = [np.isin(finding.features, causes).any() for finding in findings]
    assert len(contrast.posteriors) > 5 and sum(is_true) >= 28 and np.mean(is_true) >= 0.9
    effects = [abs(finding.effect) for finding in findings if finding.features[0] in causes]
    assert np.median(effects) == pytest.approx(1, abs=0.1)
