"""The ranking: the share of the response's variance that each feature is expected to explain.

Every feature is the centre of nested clusters: itself, and itself with its 1, 3, 7, 15 and 31
most correlated features. Their representatives compete in one Bayesian sparse regression, so the
data decide, effect by effect, how coarse a cluster explains it best. What a cluster explains is
divided among its members.
"""

from collections.abc import Sequence

import numpy as np

from clusterlasso.models.designs import Method
from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.models.lockstep import Grid, solve_paths
from clusterlasso.models.path import DEFAULT_TOL, collect_path
from clusterlasso.models.problem import Problem
from clusterlasso.models.tracker import Tracker
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.progress import progress
from clusterlasso.screening import sampler
from clusterlasso.screening.adjusted import Adjusted

SIZES = (1, 2, 4, 8, 16, 32)
CENTRES = 1000  # with more features than this, only the most promising are centres
_SIZE_PENALTY = 1.25
_PILOT_FEATURES = 40
_BATCH_CELLS = 100_000_000


@workers()
def rank_features(problem: Problem, adjusted: Adjusted | None = None) -> np.ndarray:
    """Twins tie, and the order, signs and scales of columns do not matter."""
    data = adjusted or Adjusted.of(problem)
    usable = np.flatnonzero(data.scale)
    if usable.size == 0 or not data.y.any():
        return np.zeros(problem.matrix.p)
    promise = np.abs(data.correlation) if len(usable) <= CENTRES else _promise(data)
    promise = data.shared(promise)
    centres = usable[np.argsort(-promise[usable], kind="stable")[:CENTRES]]
    sizes = np.array([size for size in SIZES if size == 1 or size <= len(usable) / 2])
    members = _nearest(data, centres, sizes[-1])
    representatives = _representatives(data, members, sizes)
    gram, n = _gram(representatives), problem.matrix.n
    correlations, prior = representatives @ data.y / n, _prior(data, members, sizes)

    def chain(seed: int) -> np.ndarray:
        return sampler.run_chain(gram, correlations, prior, max(n - len(data.basis), 1), seed)

    explained = np.mean(spread(chain, range(sampler.CHAINS)), axis=0)
    scores = 1e-12 * promise * (data.scale > 0)  # orders the features that no cluster holds
    for size, own in zip(sizes, explained.reshape(prior.shape), strict=True):
        scores += np.bincount(members[:, :size].ravel(), own.repeat(size) / size, len(scores))
    return data.shared(scores)


def _promise(data: Adjusted) -> np.ndarray:
    """How near each feature comes to entering a short Lasso path, which also sees effects that
    stronger ones hide."""
    matrix = data.matrix
    pilot = Problem(matrix, data.y, 0.0, FAMILIES["gaussian"], data.basis[1:].T)

    def enough(trackers: Sequence[Tracker]) -> None:
        trackers[0].finished |= len(trackers[0].entrants()) >= _PILOT_FEATURES

    everyone = np.ones((1, matrix.n), bool)
    paths = solve_paths(pilot, Method("lasso"), None, everyone, Grid(30, 0.05), DEFAULT_TOL, enough)
    path = collect_path(pilot, paths)
    scaled = path.feature_coef / (matrix.inverse_scale * data.scale)[path.features]
    gradients = np.abs(matrix.products((data.y - scaled @ data.take(path.features)) / matrix.n))
    # Those in the model tie at 1, and their correlations decide among them.
    pull = (2 * gradients / path.lambdas[:, None]).max(axis=0).astype(float).round(3)
    return np.minimum(0.999 * pull + 0.001 * np.abs(data.correlation), 1.0)


def _nearest(data: Adjusted, centres: np.ndarray, count: int) -> np.ndarray:
    """centres × count: each centre, then the features most correlated with it."""
    matrix, spare = data.matrix, min(count + 8, int(np.count_nonzero(data.scale)))
    scale, unusable, found = data.scale.astype(np.float32), np.flatnonzero(data.scale == 0), []

    def strongest(own: tuple[int, np.ndarray]) -> np.ndarray:
        row = np.abs(own[1]) * scale
        row[unusable], row[own[0]] = -1, np.inf
        # The best of an even sample are a floor for the best of all, and few lie above it.
        floor = np.sort(row[:: max(len(row) // 200 // spare, 1)])[-spare]
        above = np.flatnonzero(row >= floor)
        return above[np.argsort(-row[above], kind="stable")[:spare]]

    with progress("finding neighbours", len(centres)) as advance:
        for batch in np.array_split(centres, -(-len(centres) * matrix.p // _BATCH_CELLS)):
            strengths = zip(batch, matrix.products(data.take(batch)), strict=True)
            found += spread(strongest, strengths, matrix.large)
            advance(len(batch))
    # float32 has found the few; float64 puts them in order, with ties going to the likelier.
    members = np.empty((len(centres), count), int)
    for k, (centre, near) in enumerate(zip(centres, found, strict=True)):
        values = data.take(near)
        strength = np.abs(values @ values[near == centre][0] / matrix.n).round(10)
        order = np.lexsort(
            (near, -np.abs(data.correlation[near]).round(10), -strength, near != centre)
        )
        members[k] = near[order[:count]]
    return members


def _representatives(data: Adjusted, members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(sizes · centres) × samples: standardised means, with signs aligned to the centre."""
    means = np.empty((len(sizes), len(members), data.matrix.n))
    for k, own in enumerate(members):
        values = data.take(own)
        values *= np.where(values @ values[0] < 0, -1.0, 1.0)[:, None]
        means[:, k] = values.cumsum(axis=0)[sizes - 1] * (-1 if values[0] @ data.y < 0 else 1)
    means /= np.sqrt(np.einsum("ski,ski->sk", means, means) / data.matrix.n)[..., None]
    return means.reshape(-1, data.matrix.n)


def _gram(rows: np.ndarray) -> np.ndarray:
    gram = np.empty((len(rows), len(rows)), np.float32)

    def strip(start: int) -> None:
        gram[start : start + 256] = rows[start : start + 256] / rows.shape[1] @ rows.T

    spread(strip, range(0, len(rows), 256))
    return gram


def _prior(data: Adjusted, members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Gives each feature about the same prior chance at each resolution: a cluster's weight falls
    with its size, and with the number of other clusters that its members are in."""
    prior = np.empty((len(sizes), len(members)))
    for own, size in zip(prior, sizes, strict=True):
        crowding = data.shared(np.bincount(members[:, :size].ravel(), minlength=data.matrix.p))
        own[:] = 1 / crowding[members[:, :size]].mean(axis=1)
        own /= own.sum() * size**_SIZE_PENALTY
    return prior / prior.sum() * len(members) / np.count_nonzero(data.scale)
