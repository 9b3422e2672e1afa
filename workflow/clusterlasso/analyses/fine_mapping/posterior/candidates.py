"""The features that the posterior considers, with one standing for all of its twins.

docs/model.md, "Candidates", says what leaving out the others does to the posterior.
"""

import numpy as np
from scipy.special import ndtri

from clusterlasso.analyses.fine_mapping.posterior.priors import WIDEST_REACH
from clusterlasso.limits import CANDIDATES
from clusterlasso.numerics.matrix import batches
from clusterlasso.numerics.threads import spread
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background, Point

_TIED_DECIMALS = 10  # correlations that differ only by rounding must sort alike

# The forward selection. A round costs a pass over the matrix, so later ones may add more features.
_ADDED_BY_ROUND = (1, 1, 2, 4, 8, 16, 32, 64, 128)
_SHORTLISTED = 400  # a round adds from so many of its best
_FREEDOM_PER_SELECTED = 4  # with fewer degrees of freedom for each, it would fit the noise
_ALWAYS_SELECTED = 4  # since effects can hide each other
_ENTRY_Z2_PER_LOG_P = 1.6  # for any more. The largest z² of p null features is about 2 log p
_RIDGE = 1e-6  # keeps a feature that the selected explain from gaining by its rounding
# A rank in a round counts as it is. Other ranks are multiplied, and so claim fewer candidates.
_MARGINAL_RANK_FACTOR, _RIVAL_RANK_FACTOR = 2.0, 4.0

# In a matrix of more cells than this, neighbours are sought among so many features to each side.
_LOCAL_CELLS, _LOCAL_FEATURES = 2e8, 300
# Otherwise in parts, which threads can share and whose products with all features stay small.
_FEWEST_PARTS, _FEATURES_PER_PART = 8, 4000


def choose_candidates(data: Adjusted, background: Background) -> np.ndarray:
    """In an order that depends on neither that of the columns nor their signs and scales."""
    features = _distinct_features(data)
    strengths = np.abs(data.correlation[features]).round(_TIED_DECIMALS)
    features = features[np.argsort(-strengths, kind="stable")]
    if len(features) <= CANDIDATES:
        return features
    ranks = _best_ranks(data, background.likeliest(data.y), features)
    return features[np.sort(np.argsort(ranks, kind="stable")[:CANDIDATES])]


def nearest_strengths(data: Adjusted, candidates: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each candidate's WIDEST_REACH largest |r| with any features, in falling order. `rows` are the
    candidates' values. 0 if all features are candidates, since every neighbour is then true."""
    matrix, distinct = data.matrix, np.sort(_distinct_features(data))
    if len(distinct) == len(candidates):
        return np.zeros((len(candidates), WIDEST_REACH))
    local = matrix.n * matrix.p > _LOCAL_CELLS

    def largest(part: np.ndarray) -> np.ndarray:
        others = np.arange(matrix.p) if not local else _around(distinct, candidates[part[0]])
        products = matrix.times(rows[part].astype(np.float32), others)
        strengths = np.abs(products) * (data.scale[others] / matrix.n).astype(np.float32)
        strengths = strengths if local else strengths[:, distinct]
        return -np.sort(np.partition(-strengths, WIDEST_REACH, axis=1)[:, :WIDEST_REACH], axis=1)

    part_count = len(rows) if local else _FEWEST_PARTS + matrix.p // _FEATURES_PER_PART
    parts = [part for part in np.array_split(np.arange(len(rows)), part_count) if part.size]
    # Of the features that a local search leaves out, WIDEST_REACH exceed this |r| by chance.
    by_chance = -ndtri(WIDEST_REACH / 2 / matrix.p) / np.sqrt(matrix.n) if local else 0.0
    return np.maximum(np.vstack(spread(largest, parts)), by_chance)


def _around(features: np.ndarray, centre: int) -> np.ndarray:
    position = np.searchsorted(features, centre)
    return features[max(position - _LOCAL_FEATURES, 0) : position + _LOCAL_FEATURES]


def _distinct_features(data: Adjusted) -> np.ndarray:
    """The first of each set of twins, unless the covariates leave nothing of it."""
    first_twins = np.unique(data.twins, return_index=True)[1]
    return first_twins[data.scale[first_twins] > 0]


def _best_ranks(data: Adjusted, point: Point, features: np.ndarray) -> np.ndarray:
    """Each feature's best rank: alone, in a round of a forward selection, or as the rival of a
    selected one. `features` come in the order of their marginal correlations."""
    ranks, selected = _select_forward(data, point, features)
    ranks = np.minimum(ranks, np.arange(len(features)) * _MARGINAL_RANK_FACTOR)
    # A feature's nearest rivals must be there too, or its probability would be too high.
    for batch in batches(data.matrix, selected):
        products = data.matrix.products(data.take(features[batch], np.float32))[:, features]
        for strengths in np.abs(products) * data.scale[features]:
            rivals = _largest(strengths, WIDEST_REACH)
            ranks[rivals] = np.minimum(ranks[rivals], np.arange(WIDEST_REACH) * _RIVAL_RANK_FACTOR)
    return ranks


def _select_forward(
    data: Adjusted, point: Point, features: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's best rank in any round, and the positions in `features` of the selected.

    A round ranks by the product with the residual, under this background. So a strong locus with
    many markers does not crowd out the others, and effects that stronger ones hide are seen.
    """
    scale, freedom = data.scale[features], point.spectrum.freedom
    entry_z2 = _ENTRY_Z2_PER_LOG_P * np.log(len(features))
    ranks, selected = np.full(len(features), np.inf), list[int]()
    residual = point.whiten(data.y)
    basis = np.empty((0, len(residual)))  # orthonormal rows that span the selected
    for most_added in _ADDED_BY_ROUND:
        products = data.matrix.products(point.unwhiten(residual)[None])[0]
        order = _largest(np.abs(products[features]) * scale, CANDIDATES)
        ranks[order] = np.minimum(ranks[order], np.arange(len(order)))
        shortlist = order[:_SHORTLISTED]
        rows = point.whiten(data.take(features[shortlist]))
        rows -= rows @ basis.T @ basis
        selected_before = len(selected)
        for _ in range(min(most_added, freedom // _FREEDOM_PER_SELECTED - len(selected))):
            gains = (rows @ residual) ** 2 / (np.einsum("ki,ki->k", rows, rows) + _RIDGE * freedom)
            best = int(np.argmax(gains))
            too_weak = gains[best] * freedom < entry_z2 * (residual @ residual)
            if too_weak and len(selected) >= _ALWAYS_SELECTED:
                break
            axis = rows[best] / (np.linalg.norm(rows[best]) + np.finfo(float).tiny)
            rows -= np.outer(rows @ axis, axis)
            residual = residual - axis * (axis @ residual)
            basis = np.vstack([basis, axis])
            selected.append(shortlist[best])
        if len(selected) == selected_before:
            break
    return ranks, np.array(selected, int)


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of the largest, in falling order."""
    positions = np.argpartition(-values, count - 1)[:count]
    return positions[np.argsort(-values[positions], kind="stable")]
