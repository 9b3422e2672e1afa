"""The features that the posterior considers, with one standing for all of its twins."""

import numpy as np

from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.background import Background, Point
from clusterlasso.screening.kinship import batches

CANDIDATES = 1500
_ROUNDS = (1, 1, 2, 4, 8, 16, 32, 64, 128)  # features that each round of the pilot may add
_LOOKED_AT = 400
_NEIGHBOURS = 16


def choose_candidates(data: Adjusted, background: Background) -> np.ndarray:
    """In an order that depends on neither that of the columns nor their signs and scales."""
    first = np.unique(data.twins, return_index=True)[1]
    first = first[data.scale[first] > 0]
    first = first[np.argsort(-np.abs(data.correlation[first]).round(10), kind="stable")]
    if len(first) <= CANDIDATES:
        return first
    places = _places(data, background.likeliest(data.y), first)
    return first[np.sort(np.argsort(places, kind="stable")[:CANDIDATES])]


def _places(data: Adjusted, point: Point, features: np.ndarray) -> np.ndarray:
    """Each feature's best place in any round of a forward selection. So a strong locus with many
    markers does not crowd out the others, and effects that stronger ones hide are seen."""
    matrix, scale = data.matrix, data.scale[features]
    places = np.arange(len(features), dtype=float) * 2
    residual, chosen = point.whiten(data.y), np.empty(0, int)
    basis, freedom = np.empty((0, len(residual))), point.spectrum.freedom
    for count in _ROUNDS:
        order = np.argsort(
            -np.abs(matrix.products(point.unwhiten(residual)[None])[0])[features] * scale
        )
        places[order] = np.minimum(places[order], np.arange(len(order)))
        best = order[:_LOOKED_AT]
        rows = point.whiten(data.take(features[best]))
        rows -= rows @ basis.T @ basis
        added = []
        for _ in range(min(count, freedom // 4 - len(basis))):
            gains = (rows @ residual) ** 2 / (np.einsum("ki,ki->k", rows, rows) + 1e-6 * freedom)
            k = int(np.argmax(gains))
            # Past the first few, only what is nearly significant among so many features.
            if (
                len(basis) >= 4
                and gains[k] * freedom < 1.6 * np.log(len(features)) * residual @ residual
            ):
                break
            axis = rows[k] / (np.linalg.norm(rows[k]) + 1e-300)
            rows -= np.outer(rows @ axis, axis)
            residual, basis = residual - axis * (axis @ residual), np.vstack([basis, axis])
            added.append(best[k])
        if not added:
            break
        chosen = np.append(chosen, added)

    # A feature's nearest rivals must be there too, or its probability would be too high.
    def nearest(batch: np.ndarray) -> np.ndarray:
        strengths = np.abs(matrix.products(data.take(features[batch]))[:, features]) * scale
        return np.argsort(-strengths, axis=1)[:, :_NEIGHBOURS]

    for near in map(nearest, batches(matrix, chosen)):
        np.minimum.at(places, near.ravel(), np.tile(np.arange(_NEIGHBOURS) * 4.0, len(near)))
    return places
