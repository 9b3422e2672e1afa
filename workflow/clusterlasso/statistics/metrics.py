"""How good predictions are."""

import numpy as np


def mean_and_error(losses: np.ndarray, folds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean loss, and its standard error from the spread of the K folds' means, as in glmnet.

    With the folds' shares wₖ of the samples and their means mₖ: se² = Σ wₖ·(mₖ − mean)² / (K − 1).
    """
    sizes = np.bincount(folds)
    # Not by BLAS, whose rounding of a row depends on how many rows there are.
    means = (
        np.add.reduceat(losses[..., np.argsort(folds, kind="stable")], sizes.cumsum() - sizes, -1)
        / sizes
    )
    shares = sizes / len(folds)
    mean = (means * shares).sum(axis=-1)
    return mean, np.sqrt(((means - mean[..., None]) ** 2 * shares).sum(axis=-1) / (len(sizes) - 1))


def best_on_other_folds(losses: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """For each sample, the row of `losses` (candidates × samples) that is least outside its
    fold."""
    best, totals = np.empty(len(folds), int), losses.sum(axis=1)
    for fold in np.unique(folds):
        held_out = folds == fold
        best[held_out] = np.argmin(totals - losses[:, held_out].sum(axis=1))
    return best


def area_under_roc(y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """The share of case-control pairs that each row of predictions puts in the right order.

    This is the Mann-Whitney statistic, with a tie as half. Pairs are formed within folds where
    possible, because folds differ in their intercepts.
    """
    sets = [folds == fold for fold in np.unique(folds)]
    sets = [chosen for chosen in sets if np.ptp(y[chosen]) > 0] or [np.ones(len(y), bool)]
    concordant, pairs = np.zeros(len(predictions)), 0
    for chosen in sets:
        cases = predictions[:, chosen & (y == 1)]
        controls = np.sort(predictions[:, chosen & (y == 0)], axis=1)
        for k, (case, control) in enumerate(zip(cases, controls, strict=True)):
            below, not_above = control.searchsorted(case), control.searchsorted(case, "right")
            concordant[k] += (below + not_above).sum() / 2
        pairs += cases.shape[1] * controls.shape[1]
    return concordant / pairs


def roc_curve(y: np.ndarray, predictions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates at every threshold."""
    _, rank = np.unique(-predictions, return_inverse=True)
    controls, cases = (np.append(0, np.bincount(rank, y == c).cumsum()) for c in (0, 1))
    return controls / controls[-1], cases / cases[-1]
