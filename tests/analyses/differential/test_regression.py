"""The parts of a gene's test, against their textbook forms."""

import numpy as np
import pytest
from scipy import stats

from clusterlasso.analyses.differential.detection import detection_p_values
from clusterlasso.statistics.linear_model import LinearModel
from clusterlasso.statistics.moderation import moderate


def test_each_gene_gets_weighted_least_squares_on_the_samples_that_have_it():
    rng, blocks = np.random.default_rng(0), np.arange(30) // 3
    covariates = np.column_stack([rng.normal(2000, 1, 30), blocks == 1, np.full(30, 0.1)])
    terms = (np.arange(30)[:, None] % 3 == [1, 2]) * 1.0
    values, weights = rng.normal(size=(30, 20)), rng.uniform(0.2, 5, (30, 20))
    values[rng.random((30, 20)) < 0.15] = values[2::3, 0] = np.nan  # gene 0 lacks a class
    model = LinearModel.of(blocks, covariates, terms)
    fits, null = model.fit(values, weights), np.column_stack([np.eye(10)[blocks], covariates[:, 0]])
    for gene in range(20):
        seen = ~np.isnan(values[:, gene])
        root = np.sqrt(weights[seen, gene])
        y, X = root * values[seen, gene], root[:, None] * np.hstack([null, terms])[seen]
        squares, ranks = zip(
            *(
                (np.sum((y - A @ np.linalg.lstsq(A, y)[0]) ** 2), np.linalg.matrix_rank(A))
                for A in (X[:, :-2], X)
            ),
            strict=True,
        )
        assert fits.residual_squares[gene] == pytest.approx(squares[1])
        assert fits.explained[gene] == pytest.approx(squares[0] - squares[1])
        assert fits.residual_df[gene] == seen.sum() - ranks[1]
        assert fits.term_df[gene] == ranks[1] - ranks[0] == (2 if gene else 1)
        if gene:
            np.testing.assert_allclose(fits.coefficients[-2:, gene], (np.linalg.pinv(X) @ y)[-2:])
            covariance = np.linalg.pinv(X) @ np.linalg.pinv(X).T
            np.testing.assert_allclose(fits.unscaled[..., gene], covariance[-2:, -2:], rtol=1e-6)
    X = np.hstack([null, terms])
    np.testing.assert_allclose(model.leverages(), np.diag(X @ np.linalg.pinv(X)))


def test_the_prior_is_recovered_and_hypervariable_genes_keep_their_variance():
    rng = np.random.default_rng(0)
    df = rng.integers(0, 6, 20_000)
    true = 0.04 * 8 / rng.chisquare(8, len(df))
    true[:100] *= 300
    observed = np.where(df > 0, true * rng.chisquare(np.maximum(df, 1)) / np.maximum(df, 1), np.nan)
    moderated = moderate(observed, df)
    assert moderated.variances[df == 0] == pytest.approx(0.04, rel=0.05)
    assert moderated.df[df == 0] == pytest.approx(8, rel=0.25)
    outliers = np.flatnonzero(df[:100] >= 3)
    assert np.median(moderated.variances[outliers] / observed[outliers]) > 0.95
    t = rng.normal(size=len(df)) * np.sqrt(true / moderated.variances)
    assert stats.kstest(2 * stats.t.sf(np.abs(t), moderated.df)[100:], "uniform").pvalue > 0.01


def detection(seen, classes, blocks=None):
    blocks = np.zeros_like(classes) if blocks is None else blocks
    model = LinearModel.of(blocks, np.empty((len(classes), 0)), classes[:, None] * 1.0)
    return detection_p_values(model, seen, classes)


def test_detection_in_two_classes_is_fishers_test():
    classes = np.arange(24) % 2
    seen = np.random.default_rng(0).random((24, 30)) < np.where(classes, 0.9, 0.4)[:, None]
    seen[:, 0] = classes
    tables = (stats.contingency.crosstab(classes, column).count for column in seen.T)
    np.testing.assert_allclose(detection(seen, classes), [stats.fisher_exact(t)[1] for t in tables])


def test_detection_within_blocks_keeps_its_level_for_a_small_class():
    rng, blocks = np.random.default_rng(0), np.arange(100) % 2
    classes = (np.arange(100) < 6) * 1
    seen = rng.random((100, 40_000)) > np.outer(1 + 3 * blocks, rng.uniform(0.005, 0.1, 40_000))
    p_values = detection(seen, classes, blocks)
    assert np.mean(p_values < 0.001) < 0.0015 and np.mean(p_values < 0.05) < 0.05
    assert detection(classes[:, None] == 0, classes, blocks)[0] < 1e-5
    assert np.isnan(detection(blocks[:, None] == 0, classes, blocks)[0])
