"""Weighted sums of new samples' features, block by block, so that no file need fit in memory."""

from collections.abc import Iterable

import numpy as np

from clusterlasso.limits import require_memory


def weighted_sums(
    blocks: Iterable[tuple[np.ndarray, np.ndarray]],
    n: int,
    means: np.ndarray,
    terms: list[tuple[np.ndarray, np.ndarray]],
    watched: np.ndarray,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Σ weight · (value − training mean) for each term, which is features and their weights. So
    whatever is missing adds nothing. Also samples × the `watched` features, with NaN for that.

    `blocks` are as `alignment.Aligned` gives them.
    """
    require_memory(32 * n * len(watched), f"Predicting {n:,} samples", "Split them into batches")
    sums = [np.zeros((n, *weights.shape[1:])) for _, weights in terms]
    places = [_places(features, len(means)) for features, _ in terms]
    kept, kept_places = np.full((n, len(watched)), np.nan), _places(watched, len(means))
    for features, values in blocks:
        centred = np.nan_to_num(values - means[features])
        for total, place, (_, weights) in zip(sums, places, terms, strict=True):
            is_used = place[features] >= 0
            total += centred[:, is_used] @ weights[place[features[is_used]]]
        is_watched = kept_places[features] >= 0
        kept[:, kept_places[features[is_watched]]] = values[:, is_watched]
    return sums, kept


def _places(features: np.ndarray, p: int) -> np.ndarray:
    """Each feature's place among these, or −1."""
    places = np.full(p, -1)
    places[features] = np.arange(len(features))
    return places
