"""How well a method finds the true features, for lists of 1 to 100."""

import numpy as np

LIST_SIZES = np.arange(1, 101)
_TIE_TOLERANCE = 1e-9  # twins may differ by rounding, which must not break their tie


def recall_of_scores(scores: np.ndarray, active: np.ndarray) -> np.ndarray:
    """The share of `active` among the best k. A tie counts once all of it fits in the list."""
    ordered = np.sort(scores)
    true_scores = scores[active]
    lowest_tied = true_scores - _TIE_TOLERANCE * np.abs(true_scores)
    ranks = len(scores) - np.searchsorted(ordered, lowest_tied)
    return (ranks <= LIST_SIZES[:, None]).mean(axis=1)


def recall_of_path(selected: np.ndarray, is_active: np.ndarray, active: int) -> np.ndarray:
    """|Ŝ ∩ S₀| / |S₀| of the last model on the path with at most k features.

    `selected` is λ × features, and `is_active` marks the true ones among those features.
    """
    sizes = np.append(0, selected.sum(axis=1))
    found = np.append(0, selected[:, is_active].sum(axis=1))
    return np.array([found[sizes <= k][-1] for k in LIST_SIZES]) / active


def mean_and_standard_error(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))
