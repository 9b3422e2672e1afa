"""Samples whose traits fit another sample's genotypes (after Westra et al. 2011).

The leads of the strongest QTL predict each sample's traits from each sample's genotypes.
"""

import numpy as np

from clusterlasso.errors import counted
from clusterlasso.records.traits import TraitMatrix, TraitTest
from clusterlasso.report.labels import some
from clusterlasso.storage.features import Features

_MOST_TRAITS, _MOST_LISTED, _AT_ONCE = 500, 40, 1000
_LINKED = 0.5  # |r| of two leads, or of two traits' errors. The weaker then tells nothing new
_FREEDOM = 5  # of Student's t for the errors, so that one outlier does not decide
_RISK = 0.01  # of any false alarm. A likelihood ratio passes c with a chance of at most 1 / c


def mix_up_warnings(features: Features, traits: TraitMatrix, passing: list[TraitTest]) -> list[str]:
    if not (tests := passing[:_MOST_TRAITS]):
        return []
    counts = features.columns(np.array([test.lead for test in tests]))[traits.samples].T
    values = traits.values[[test.trait for test in tests]]
    ids = features.samples[traits.samples]
    pairs = [
        f"{ids[i]} fits {ids[k]}" for i, k in mixed_up(values, counts, traits.covariates).items()
    ]
    return [
        f"The traits of {counted(len(pairs), 'sample')} fit the genotypes of another far better "
        f"than their own: {some(pairs, _MOST_LISTED)}. They are probably mixed up, which weakens "
        "every QTL. Correct their ids, or remove them."
    ] * bool(pairs)


def mixed_up(values: np.ndarray, counts: np.ndarray, covariates: np.ndarray) -> dict[int, int]:
    """For each such sample, the other. `values` and their leads' `counts` are traits × samples.

    The second pass fits the effects without the suspects of the first, which had diluted them.
    """
    n, is_known = values.shape[1], ~np.isnan(values)
    values = np.where(is_known, values, np.nanmean(values, axis=1, keepdims=True))
    counts, found = counts - counts.mean(axis=1, keepdims=True), dict[int, int]()
    terms = np.column_stack([np.ones(n), covariates])
    for _ in range(2):
        trusted = np.setdiff1d(np.arange(n), [*found])
        y, predicted = _fitted(values, counts, terms, trusted)
        used = _unlinked(counts, (y - predicted)[:, trusted])
        y, predicted, weights = y[used], predicted[used], is_known[used]
        found = {}
        for rows in np.array_split(np.arange(n), n // _AT_ONCE + 1):
            ours, known = y[:, rows], weights[:, rows]
            others = (2 * (ours * known).T @ predicted - known.T @ predicted**2).argmax(axis=1)
            losses = [
                (np.log1p((ours - predicted[:, k]) ** 2 / (_FREEDOM - 2)) * known).sum(axis=0)
                for k in (rows, others)
            ]
            is_mixed = (_FREEDOM + 1) / 2 * (losses[0] - losses[1]) > np.log(n**2 / _RISK)
            found |= dict(zip(rows[is_mixed].tolist(), others[is_mixed].tolist(), strict=True))
    return found


def _fitted(
    values: np.ndarray, counts: np.ndarray, terms: np.ndarray, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trait less its covariates' part, and its lead's part, in units of its errors."""
    inverse = np.linalg.pinv(terms[trusted])
    y, x = (rows - rows[:, trusted] @ inverse.T @ terms.T for rows in (values, counts))
    effects = (y * x)[:, trusted].sum(axis=1) / np.maximum((x * x)[:, trusted].sum(axis=1), 1e-12)
    errors, predicted = y - effects[:, None] * x, effects[:, None] * counts
    sds = np.maximum(errors[:, trusted].std(axis=1, keepdims=True), 1e-12)
    return (errors + predicted) / sds, predicted / sds


def _unlinked(counts: np.ndarray, errors: np.ndarray) -> list[int]:
    with np.errstate(invalid="ignore", divide="ignore"):
        closeness = np.fmax(
            *(np.abs(np.atleast_2d(np.corrcoef(rows))) for rows in (counts, errors))
        )
    kept = list[int]()
    for trait, row in enumerate(closeness):
        kept += [] if (row[kept] > _LINKED).any() else [trait]
    return kept
