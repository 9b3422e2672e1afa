"""How each method turns clusters of standardised features into the solver's columns.

Every group has, for every training set, a linear map from its members to its columns:

    lasso, enet, sgl   a scale for each feature
    crl                the signed mean of the scaled members, scaled again
    cgl                an orthonormal basis of the members

crl and cgl are the cluster representative Lasso and the cluster group Lasso of Bühlmann, Rütimann,
van de Geer and Zhang (2013). `docs/cluster_lasso.md` has every method's penalty.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clusterlasso.errors import IllPosedError, InputError, suggestion
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition, offsets
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.twins import first_twins, twin_labels, twin_probes
from clusterlasso.numerics.vectors import add_scaled, assign, dot, norm
from clusterlasso.progress import progress
from clusterlasso.solver.options import CLUSTERED_METHODS, METHODS
from clusterlasso.solver.penalty import Penalty
from clusterlasso.solver.whitening import scales_of, whiten_groups

DEFAULT_L1_RATIO = {"enet": 0.2, "sgl": 0.95}
# A batch has so many members × samples, or so many members if only their covariances are read.
_BATCH_CELLS = 1 << 19
_MIN_BATCH = 64
_COVARIANCE_BATCH = 4096
_CONSTANT = 1e-11  # a variance below this share of the mean square is rounding
# A cluster's mean of no more variance has cancelled out, and gets a weight of 0. From covariances
# the variance is a difference, with more rounding.
_CANCELLED = 1e-20
_CANCELLED_IN_COVARIANCES = 1e-14
_RANK_TOL = 1e-6  # of the largest singular value: smaller ones do not count towards a rank
_MAX_POWER_STEPS = 100
_POWER_TOL = 1e-6  # 1 − the cosine between successive components


@dataclass(frozen=True)
class Method:
    name: str
    align_signs: bool = True
    l1_ratio: float | None = None

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"Unknown method {self.name!r}. {suggestion(str(self.name), METHODS)}")
        if self.l1_ratio is not None and not 0 < self.l1_ratio <= 1:
            raise InputError(f"l1_ratio must be above 0 and at most 1, not {self.l1_ratio}.")

    def penalty(self, classes: int) -> Penalty:
        share = float(self.l1_ratio or DEFAULT_L1_RATIO.get(self.name, 1.0))
        return {
            "cgl": Penalty(0.0, 1.0, 0.0, classes),
            "sgl": Penalty(share, 1.0 - share, 0.0, classes),
            "enet": Penalty(share, 0.0, 1.0 - share, classes),
        }.get(self.name, Penalty(1.0, 0.0, 0.0, classes))


class Layout(NamedTuple):
    """Group g has the features members[starts[g]:starts[g + 1]], and widths[g] columns.

    Its map is widths[g] × its size, from map_starts[g]; or its diagonal alone. Its weight in the
    penalty is √size.
    """

    members: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    weights: np.ndarray
    map_starts: np.ndarray
    diagonal: bool


@dataclass(frozen=True)
class Design:
    groups: Partition
    layout: Layout
    maps: np.ndarray  # training sets × entries
    penalty: Penalty


def build_design(
    matrix: Standardised,
    method: Method,
    labels: np.ndarray | None,
    training: np.ndarray,
    classes: int,
    covariates: np.ndarray,
) -> Design:
    """`training` is a boolean array, training sets × samples. `covariates` are orthonormal rows
    (divisor n). Members are aligned by what those leave, or a batch would decide their signs."""
    if method.name in CLUSTERED_METHODS and labels is not None:
        groups = Partition.from_labels(labels)
    elif method.name == "lasso" and matrix.in_memory:
        groups = _distinct_features(matrix)
    else:
        groups = Partition.singletons(matrix.p)
    counts = training.sum(axis=1)
    sample_weights = training / counts[:, None]

    def build(batch: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        starts = groups.starts[batch[0] : batch[1] + 1]
        members = groups.members[starts[0] : starts[-1]]
        starts = starts - starts[0]
        runs = np.arange(len(members) + 1) if method.name == "sgl" else starts
        loadings = np.empty((len(members), 0))
        if method.name == "crl" and len(covariates):
            loadings = np.ascontiguousarray(matrix.times(covariates, members).T / matrix.n, float)
        if method.name == "cgl":
            _check_ranks(matrix, members, starts, int(counts.min()))
        if method.name == "cgl" or matrix.has_cheap_covariances(runs):
            covariances = matrix.covariances(members, runs, training)
            scales = scales_of(covariances, runs)
            if method.name == "crl":
                _mean_weights_from_covariances(
                    covariances, loadings, starts, method.align_signs, scales
                )
        else:
            values = matrix.take(members)
            means = sample_weights @ values.T
            squares = sample_weights @ np.square(values).T
            variances = squares - means**2
            scales = np.where(variances > _CONSTANT * squares, variances, np.inf) ** -0.5
            if method.name == "crl":
                adjusted = values - loadings @ covariates if loadings.size else values
                _mean_weights(values, adjusted, starts, sample_weights, method.align_signs, scales)
        advance(len(members))
        if method.name == "cgl":
            return whiten_groups(covariances, starts, scales)
        return scales, np.diff(starts) if method.name == "sgl" else np.ones(len(starts) - 1, int)

    if matrix.has_cheap_covariances(groups.starts):
        batch_size = _COVARIANCE_BATCH
    else:
        batch_size = max(_MIN_BATCH, _BATCH_CELLS // matrix.n)
    with progress("scaling features", matrix.p) as advance:
        parts = spread(build, groups.batches(batch_size), matrix.large)
    widths = np.concatenate([widths for _, widths in parts])
    map_starts = offsets(groups.sizes * widths) if method.name == "cgl" else groups.starts
    maps = np.empty((len(training), map_starts[-1]))
    end = map_starts[-1]
    while parts:  # each part is freed as it is copied
        part = parts.pop()[0]
        maps[:, end - part.shape[1] : end] = part
        end -= part.shape[1]
    weights = np.sqrt(groups.sizes)
    layout = Layout(
        groups.members, groups.starts, widths, weights, map_starts, method.name == "sgl"
    )
    return Design(groups, layout, maps, method.penalty(classes))


def _distinct_features(matrix: Standardised) -> Partition:
    """Any split of a Lasso's coefficient among twins is optimal, so the first may have it all.
    In a region of tight linkage that halves the time."""
    projections = matrix.times(twin_probes(matrix.n) / matrix.n, np.arange(matrix.p))
    members = first_twins(twin_labels(projections))
    sizes = np.ones(len(members), int)
    return Partition(members, offsets(sizes), sizes)


def _check_ranks(
    matrix: Standardised, all_members: np.ndarray, starts: np.ndarray, samples: int
) -> None:
    for g in np.flatnonzero(np.diff(starts) >= max(samples - 1, 2)):
        members = matrix.take(all_members[starts[g] : starts[g + 1]])
        if np.linalg.matrix_rank(members, rtol=_RANK_TOL) >= samples - 1:
            raise IllPosedError(
                f"CGL is ill-posed: a cluster of {len(members):,} features has a rank that "
                f"reaches the {samples} training samples, so it can fit any response. Make the "
                "clusters smaller (max_size, a higher tau or a lower cut), or use crl or sgl."
            )


@inner
def aligning_signs(members: np.ndarray) -> np.ndarray:
    """The signs of the members' loadings on their first principal component, by power iteration."""
    size = len(members)
    loadings, component = np.empty(size), np.zeros(members.shape[1])
    # The start is a signed sum that flips with the members, so the result does too.
    for j in range(size):
        add_scaled(component, -1.0 if dot(members[j], component) < 0 else 1.0, members[j])
    for _ in range(_MAX_POWER_STEPS):
        before = component.copy()
        for j in range(size):
            loadings[j] = dot(members[j], before)
        component[:] = 0.0
        for j in range(size):
            add_scaled(component, loadings[j], members[j])
        if dot(component, before) >= (1.0 - _POWER_TOL) * norm(component) * norm(before):
            break
        assign(component, 1.0 / norm(component), component)
    for j in range(size):
        loadings[j] = -1.0 if loadings[j] < 0 else 1.0
    return loadings


@kernel
def _mean_weights(
    values: np.ndarray,
    adjusted: np.ndarray,
    starts: np.ndarray,
    sample_weights: np.ndarray,
    align: bool,
    scales: np.ndarray,
) -> None:
    """Turn each member's scale into its weight in the standardised representative.

    That is w / sd(Σ wⱼxⱼ) with wⱼ = signⱼ·scaleⱼ / size, in each training set f.
    """
    mean = np.empty(values.shape[1])
    for g in range(starts.size - 1):
        first, size = starts[g], starts[g + 1] - starts[g]
        if size == 1:
            continue
        signs = aligning_signs(adjusted[first : first + size]) if align else np.ones(size)
        for f in range(len(sample_weights)):
            weights = scales[f, first : first + size]
            mean[:] = 0.0
            for j in range(size):
                weights[j] *= signs[j] / size
                add_scaled(mean, weights[j], values[first + j])
            centre, variance = dot(sample_weights[f], mean), 0.0
            for i in range(mean.size):
                variance += sample_weights[f, i] * (mean[i] - centre) ** 2
            assign(weights, variance**-0.5 if variance > _CANCELLED else 0.0, weights)


@kernel
def _mean_weights_from_covariances(
    covariances: np.ndarray,
    loadings: np.ndarray,
    starts: np.ndarray,
    align: bool,
    scales: np.ndarray,
) -> None:
    """As `_mean_weights`, with the variance wᵀCw from the members' covariance matrix C.

    The rows of C have the same first component as the members, so they give the signs.
    """
    end = 0
    for g in range(starts.size - 1):
        first, size = starts[g], starts[g + 1] - starts[g]
        begin, end = end, end + size * size
        if size == 1:
            continue
        whole = covariances[0, begin:end].reshape(size, size).copy()
        for a in range(size if loadings.shape[1] else 0):
            for b in range(size):
                whole[a, b] -= dot(loadings[first + a], loadings[first + b])
        signs = aligning_signs(whole) if align else np.ones(size)
        for f in range(len(scales)):
            weights, variance = scales[f, first : first + size], 0.0
            for j in range(size):
                weights[j] *= signs[j] / size
            for j in range(size):
                variance += weights[j] * dot(covariances[f, begin + j * size :], weights)
            assign(
                weights, variance**-0.5 if variance > _CANCELLED_IN_COVARIANCES else 0.0, weights
            )
