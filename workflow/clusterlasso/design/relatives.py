"""Replicates, near-duplicates and close relatives: pairs far more alike than the other pairs."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import orth
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from clusterlasso.limits import SKETCH_FEATURES
from clusterlasso.numerics.robust import median_and_sd
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Relatives
from clusterlasso.statistics.components import component_axes

_LEAST_CORRELATION = 0.35  # between first- and second-degree relatives
_CLEARLY = 1.3  # times as far out as chance allows
_ONE_LOCUS = 0.7  # where chance reaches this, variants show haplotypes and not kinship
_FALSE_PAIR_RATE = 0.01  # that any unrelated pair passes for likely, by Bonferroni's bound
_NULL_SAMPLES = 1000  # at most; their pairs give the distribution of correlations by chance
FEWEST_SAMPLES, _FEWEST_FEATURES = 8, 10  # to estimate that distribution from
_MOST_LEVELLED = 20  # components, and no more than a tenth of the samples or of the features
_LEAST_RESIDUAL_SHARE = 1e-3  # of the variance; what the components leave below it is rounding
_POWER_ITERATIONS = 6
_TILE_CELLS, _TILE_ROWS = 20_000_000, 1024  # the most correlations, and samples, at a time
_DENSE_ONE_IN = 200  # with more candidates than this, a tile is computed whole and not pair by pair
_ROWS_AT_ONCE = 2048  # bounds the memory of a product with all samples
_HASHED_SAMPLES, _HASHED_FEATURES = 4000, 1024  # with more of both, `sign_hash` finds candidates


class Sketch:
    """Evenly spaced columns of a matrix that arrives in blocks. Negative genotypes are missing."""

    def __init__(self, genotypes: bool) -> None:
        self.genotypes, self.step, self.seen = genotypes, 1, 0
        self.blocks: list[np.ndarray] = []

    @classmethod
    def of(cls, blocks: Iterable[np.ndarray], genotypes: bool) -> "Sketch":
        sketch = cls(genotypes)
        for block in blocks:
            sketch.append(block)
        return sketch

    @staticmethod
    def features(count: int) -> np.ndarray:
        """Those that it keeps of so many."""
        return np.arange(0, count, 1 << max(-(-count // SKETCH_FEATURES) - 1, 0).bit_length())

    def append(self, block: np.ndarray) -> None:
        self.blocks.append(block[:, -self.seen % self.step :: self.step].copy())
        self.seen += block.shape[1]
        while self.seen > self.step * SKETCH_FEATURES:
            self.blocks, self.step = [np.hstack(self.blocks)[:, ::2]], 2 * self.step

    def standardised(self) -> np.ndarray:
        whole = self.blocks[0] if len(self.blocks) == 1 else np.hstack(self.blocks)
        values, width = np.empty(whole.shape, np.float32), -(-whole.shape[1] // 32)

        def part(start: int) -> None:
            block = whole[:, start : start + width]
            known = block >= 0 if self.genotypes else np.ones(block.shape, bool)
            centred = (block - block.mean(axis=0, where=known, dtype=float)) * known
            scale = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(block))
            np.divide(centred, np.maximum(scale, 1e-300), out=values[:, start : start + width])

        spread(part, range(0, whole.shape[1], width))
        return values


def find_relatives(sketch: Sketch) -> Relatives:
    """Pairs are sought as they are, and with the top components levelled, which can hide them."""
    values = sketch.standardised()
    n, p = values.shape
    none = np.empty((2, 0), int)
    pairs = [(none, none), *_alike_pairs(values, sketch.genotypes)]
    components = _first_two_components(values)
    if len(pairs) > 1 and (count := min(n // 10, p // 10, _MOST_LEVELLED)):
        axes = _rough_span(values, count)
        loadings = axes.T @ values
        _add_product(values, axes, -loadings)
        residual_squares = np.einsum("ij,ij->i", values, values).sum(dtype=float)
        if residual_squares > _LEAST_RESIDUAL_SHARE * n * p:
            # A component that is taken out whole leaves the samples at its two ends alike. So each
            # keeps the length that the other directions have.
            lengths = np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-6)
            usual_length = np.float32(np.sqrt(residual_squares / (n - 1 - count)))
            _add_product(values, axes, loadings * usual_length / lengths)
            pairs += _alike_pairs(values, sketch.genotypes)
    clear, likely = (np.hstack(tier) for tier in zip(*pairs, strict=True))
    return Relatives(
        clear=_connected(clear, n), likely=_connected(likely, n), components=components
    )


def beyond_design(
    alike: tuple[np.ndarray, np.ndarray], sketch: Sketch, rows: np.ndarray, design: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of the clear and the likely relatives, those that are so in what the design leaves too.

    Cultures of one strain, or samples of one batch, are alike without being replicates.
    """
    values, design = sketch.standardised()[rows], design - design.mean(axis=0)
    axes = orth(design / np.maximum(np.abs(design).max(axis=0), 1e-300), 1e-7).astype(np.float32)
    found = find_relatives(Sketch.of([values - axes @ (axes.T @ values)], genotypes=False))
    return alike[0] * len(rows) + found.clear, alike[1] * len(rows) + found.likely


def _rough_span(values: np.ndarray, count: int) -> np.ndarray:
    """Orthonormal columns that span about the first components, but are not those.

    Exact ones would find other borderline pairs, and so change the folds of released studies.
    """
    axes = np.random.default_rng(0).normal(size=(len(values), count)).astype(np.float32)
    for _ in range(_POWER_ITERATIONS):
        axes = np.linalg.qr(values @ (values.T @ axes))[0]
    return axes


def _add_product(values: np.ndarray, axes: np.ndarray, loadings: np.ndarray) -> None:
    for start in range(0, len(values), _ROWS_AT_ONCE):
        values[start : start + _ROWS_AT_ONCE] += axes[start : start + _ROWS_AT_ONCE] @ loadings


def _first_two_components(values: np.ndarray) -> np.ndarray:
    lengths, axes = component_axes(values, min(2, *values.shape))
    norm = np.sqrt(np.einsum("ij,ij->i", values, values).sum())
    scores = axes * lengths / max(norm, 1)
    return scores * np.sign(scores[np.abs(scores).argmax(axis=0), range(scores.shape[1])])


def _connected(pairs: np.ndarray, n: int) -> np.ndarray:
    """A number for each sample, shared by those that the pairs (2 × k) join."""
    links = coo_array((np.ones(pairs.shape[1], bool), (pairs[0], pairs[1])), shape=(n, n))
    return connected_components(links, directed=False)[1]


def _alike_pairs(values: np.ndarray, genotypes: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """The clear and the likely ones, if they can be told. Chance is judged from all pairs."""
    n = len(values)
    if n < FEWEST_SAMPLES or values.shape[1] < _FEWEST_FEATURES:
        return []
    lengths = np.maximum(np.sqrt(np.einsum("ij,ij->i", values, values)), 1e-6)
    step = -(-n // _NULL_SAMPLES)
    subset = values[::step] / lengths[::step, None]
    correlations = (subset @ subset.T)[np.triu_indices(len(subset), 1)]
    critical_z = -ndtri(2 * _FALSE_PAIR_RATE / n / (n - 1))  # over n (n - 1) / 2 pairs
    if genotypes and critical_z * correlations.std() > _ONE_LOCUS:
        return []
    fisher_z = np.arctanh(correlations.clip(-0.9999, 0.9999))
    centre, sd = median_and_sd(fisher_z)
    margins = critical_z * sd * np.array([_CLEARLY, 1])
    clear, likely = np.maximum(np.tanh(centre + margins), _LEAST_CORRELATION)
    height = min(max(_TILE_CELLS // n, 1), _TILE_ROWS)
    bits = None
    if n > _HASHED_SAMPLES and values.shape[1] > _HASHED_FEATURES:
        from clusterlasso.design import sign_hash  # numba would slow small studies

        bits = sign_hash.sign_bits(values)

    def compare(start: int) -> np.ndarray:
        """Rows of samples, their later partners, and whether they are clear."""
        tile = slice(start, start + height)
        near = None if bits is None else sign_hash.may_correlate(bits[tile], bits[start:], likely)
        if near is None or np.count_nonzero(near) > near.size // _DENSE_ONE_IN:
            found = values[tile] @ values[start:].T / np.outer(lengths[tile], lengths[start:])
            pairs, found = np.array(np.nonzero(found > likely)) + start, found[found > likely]
        else:
            pairs = np.array(np.nonzero(near.T)[::-1]) + start
            found = np.array([values[a] @ values[b] for a, b in pairs.T]) / lengths[pairs].prod(0)
        advance(len(values[tile]))
        return np.vstack([pairs, found > clear])[:, found > likely]

    with progress("comparing samples", n) as advance:
        pairs = np.hstack(spread(compare, range(0, n, height)))
    return [(pairs[:2, pairs[2] > 0], pairs[:2])]
