"""The chain's ranking, and the list to keep. docs/cluster_lasso.md gives the reasons.

One cut is a blunt tool, since a feature on the wrong side of a border is lost. So CRL is fitted
once more, to overlapping clusters: each feature with its nearest neighbours, and the dataset's own
clusters. That is the sparse view. Ridge regression is the dense one, and orders all the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from clusterlasso.clustering.cuts import critical_correlation
from clusterlasso.limits import CANDIDATES
from clusterlasso.numerics.largest import largest_columns
from clusterlasso.numerics.partition import Partition, offsets
from clusterlasso.numerics.views import standardised
from clusterlasso.solver.functions import fit_path
from clusterlasso.solver.paths import Grid
from clusterlasso.statistics.adjusted import Adjusted

NEIGHBOURHOODS = (1, 2, 4, 8, 16)  # features in each
# Elastic nets, so that clusters which overlap share their coefficient. The sparser keeps the list
# short, and the denser ranks better.
_L1_RATIO_OF_LIST, _L1_RATIO_OF_RANKING = 0.6, 0.3
_GRID = Grid(count=30, ratio=0.05)
_RIDGE = 3.0  # λ, in mean eigenvalues of XXᵀ
_RANK_OFFSET = 10  # of reciprocal rank fusion (Cormack, Clarke and Büttcher 2009)
_DENSE_WEIGHT = 0.5  # at 1 it pushes down scattered effects, and at 0 loose modules
# The list ends at the λ that so many unrelated features would pass, or this share of them.
_BY_CHANCE, _BY_CHANCE_SHARE = 10, 0.01
_LARGEST_LAMBDA = 0.5  # of the path's first, so that a weak signal has a list too
_CELLS, _MOST_CANDIDATES = 3e6, 5000  # the views consider the features that fit into these
_STRIP = 512  # rows of the correlation matrix that are held at a time
_DIGITS = 9  # so that rounding breaks no tie


class Kept(NamedTuple):
    """For each feature."""

    scores: np.ndarray
    is_kept: np.ndarray


class _Cluster(NamedTuple):
    places: np.ndarray  # of its members among the candidates
    features: np.ndarray  # all its members, even those that are no candidates


def keep(
    contrasts: Sequence[Adjusted],
    partitions: Sequence[np.ndarray],
    unexplained: float = 1.0,
    of_lasso: Sequence[int] = (),
    entered: Sequence[int] = (),
) -> Kept:
    """`unexplained` is the share of the error that the models leave on held-out samples.

    The first of the `partitions` is the tight cut.
    `of_lasso` are the features that the Lasso selects, which are kept too. `entered` are more that
    some model takes up, which may not go with the response on their own.
    """
    first = contrasts[0]
    n, p = first.matrix.n, first.matrix.p
    marginal = np.max([np.abs(data.correlation) for data in contrasts], axis=0)
    priority = marginal + np.isin(np.arange(p), entered) + 2 * np.isin(np.arange(p), of_lasso)
    count = int(np.clip(_CELLS // n, CANDIDATES, _MOST_CANDIDATES))
    candidates = np.argsort(-priority.round(_DIGITS), kind="stable")[:count]
    candidates = candidates[first.scale[candidates] > 0]
    sparse, dense, is_kept = np.zeros(p), np.zeros(p), np.isin(np.arange(p), of_lasso)
    threshold = -ndtri(min(_BY_CHANCE / p, _BY_CHANCE_SHARE) / 2) * np.sqrt(unexplained / n)
    if responses := [data for data in contrasts if candidates.size and data.y.any()]:
        rows, ys = _compact(responses, candidates)
        cuts = [_clusters(labels, candidates) for labels in partitions]
        large = [one for cut in cuts for one in cut if len(one.places) > NEIGHBOURHOODS[-1]]
        overlapping = _neighbourhoods(rows, candidates, n, p) + large
        sparse[candidates], selected = _fit(rows, ys, overlapping, threshold)
        is_kept[[j for cluster in selected for j in cluster.features]] = True
        touched = [one for one in cuts[0] if is_kept[one.features].any()]
        is_kept[[j for one in touched if _acts_as_one(rows, ys, one) for j in one.features]] = True
        dense[candidates] = np.linalg.norm(_ridge_z(rows, ys), axis=0)
    is_kept = _completed(is_kept, partitions)
    is_kept = (first.mean_over_twins(is_kept) > 0) & (first.scale > 0)
    sparse, dense = first.mean_over_twins(sparse), first.mean_over_twins(dense)
    fused = _reciprocal_ranks(sparse) + _DENSE_WEIGHT * _reciprocal_ranks(dense)
    last_resort = first.mean_over_twins(marginal).round(_DIGITS) / (_RANK_OFFSET + p) ** 2
    return Kept(fused + last_resort, is_kept)


def _completed(is_kept: np.ndarray, partitions: Sequence[np.ndarray]) -> np.ndarray:
    """With the rest of every cluster of which most is kept."""
    shares = (np.bincount(labels, is_kept) / np.bincount(labels) for labels in partitions)
    is_mostly = (share[labels] > 0.5 for share, labels in zip(shares, partitions, strict=True))
    return np.any([is_kept, *is_mostly], axis=0)


def _compact(contrasts: Sequence[Adjusted], features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the features and of the responses. For many samples they are shorter ones with the
    same correlations: a root of those, beside its negative, which centres it."""
    first, ys = contrasts[0], np.array([data.y for data in contrasts])
    if first.matrix.n <= 2 * len(features):
        return first.take(features), ys
    with_ys = np.array([data.correlation[features] for data in contrasts])
    whole = np.block([[first.gram(features), with_ys.T], [with_ys, np.atleast_2d(np.corrcoef(ys))]])
    values, vectors = np.linalg.eigh(whole)
    root = vectors * np.sqrt(values.clip(0) * len(values))
    rows = np.hstack([root, -root])
    return rows[: len(features)], rows[len(features) :]


def _fit(
    rows: np.ndarray, ys: np.ndarray, clusters: list[_Cluster], threshold: float
) -> tuple[np.ndarray, list[_Cluster]]:
    """CRL. Gives each candidate's |coefficient|, summed along the paths, and the clusters that are
    selected where a correlation must exceed `threshold`."""
    weights = _aligned_means(rows, clusters)
    means, scores, selected = standardised((weights @ rows).T), np.zeros(len(rows)), []
    for y in ys:
        ranking, path = (
            fit_path(means, y, "enet", None, _GRID, 1e-4, family="gaussian", l1_ratio=ratio)
            for ratio in (_L1_RATIO_OF_RANKING, _L1_RATIO_OF_LIST)
        )
        scores += np.abs(weights[ranking.features].T @ ranking.feature_coef.T).sum(axis=1)
        level = min(2 * threshold / _L1_RATIO_OF_LIST, _LARGEST_LAMBDA * path.lambdas[0])
        is_in = path.selected[np.abs(np.log(path.lambdas / level)).argmin()]
        selected += [clusters[k] for k in path.features[is_in]]
    return scores, selected


def _acts_as_one(rows: np.ndarray, ys: np.ndarray, cluster: _Cluster) -> bool:
    """Whether its mean goes with a response more strongly than any member does."""
    of_members = rows[cluster.places] @ ys.T
    of_mean = _aligned_means(rows, [cluster]).data @ of_members
    return bool(np.abs(of_mean).max() >= np.abs(of_members).max())


def _clusters(labels: np.ndarray, candidates: np.ndarray) -> list[_Cluster]:
    whole, places = Partition.from_labels(labels), Partition.from_labels(labels[candidates])
    groups = (places[k] for k in range(len(places)))
    return [_Cluster(group, whole[labels[candidates[group[0]]]]) for group in groups]


def _neighbourhoods(rows: np.ndarray, candidates: np.ndarray, n: int, p: int) -> list[_Cluster]:
    by_chance, groups = critical_correlation(n - 1, 1 / p), []  # one unrelated feature is as near
    for start in range(0, len(rows), _STRIP):
        strengths = np.abs(rows[start : start + _STRIP] @ rows.T)
        np.fill_diagonal(strengths[:, start:], np.inf)  # each is the first of its neighbourhoods
        nearest = largest_columns(strengths, min(NEIGHBOURHOODS[-1], len(rows)))
        is_near = np.take_along_axis(strengths, nearest, 1) > by_chance * rows.shape[1]
        for places, near in zip(nearest, is_near.sum(axis=1).tolist(), strict=True):
            groups += [places[:k] for k in sorted({min(size, near) for size in NEIGHBOURHOODS})]
    return [_Cluster(group, candidates[group]) for group in groups]


def _aligned_means(rows: np.ndarray, clusters: list[_Cluster]) -> csr_array:
    """Clusters × candidates: the weights of each one's aligned and standardised mean."""
    sizes = np.array([len(cluster.places) for cluster in clusters])
    places, starts = np.concatenate([cluster.places for cluster in clusters]), offsets(sizes)
    firsts = places[starts[:-1]].repeat(sizes)
    strips = (slice(start, start + _STRIP) for start in range(0, len(places), _STRIP))
    products = [np.vecdot(rows[places[strip]], rows[firsts[strip]]) for strip in strips]
    signs = np.where(np.concatenate(products) < 0, -1.0, 1.0)
    weights = csr_array((signs, places, starts), (len(clusters), len(rows)))
    weights.data /= np.maximum((weights @ rows).std(axis=1), 10.0**-_DIGITS).repeat(sizes)
    return weights


def _ridge_z(rows: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Responses × features: β = Hy over its standard error, for H = Xᵀ(XXᵀ + λI)⁻¹."""
    n, is_wide = rows.shape[1], len(rows) > rows.shape[1]
    gram = rows.T @ rows if is_wide else rows @ rows.T  # H is also (XᵀX + λI)⁻¹Xᵀ
    inverse = np.linalg.inv(gram + _RIDGE * gram.trace() / n * np.eye(len(gram)))
    hat = inverse @ rows.T if is_wide else rows.T @ inverse
    return ys @ hat / np.linalg.norm(hat, axis=0)


def _reciprocal_ranks(values: np.ndarray) -> np.ndarray:
    """Ties share the last of their ranks, and a value of 0 has none."""
    falling = -(values / max(values.max(), 10.0**-_DIGITS)).round(_DIGITS)
    return (values > 0) / (_RANK_OFFSET + np.searchsorted(np.sort(falling), falling, "right"))
