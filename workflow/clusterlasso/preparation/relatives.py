"""Replicates, near-duplicates and close relatives: pairs far more alike than the other pairs."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from clusterlasso.progress import progress
from clusterlasso.records.dataset import Relatives

_MOST_FEATURES = 4096
_LEAST_CORRELATION = 0.35  # between first- and second-degree relatives
_CLEARLY = 1.3  # times as far out as chance allows
_ONE_LOCUS = 0.7  # where chance reaches this, variants show haplotypes and not kinship
_TILE_CELLS = 20_000_000


class Sketch:
    """Evenly spaced columns of a matrix that arrives in blocks. Negative genotypes are missing."""

    def __init__(self, genotypes: bool) -> None:
        self.genotypes, self.step, self.seen = genotypes, 1, 0
        self.blocks: list[np.ndarray] = []

    def append(self, block: np.ndarray) -> None:
        self.blocks.append(block[:, -self.seen % self.step :: self.step].copy())
        self.seen += block.shape[1]
        while self.seen > self.step * _MOST_FEATURES:
            self.blocks, self.step = [np.hstack(self.blocks)[:, ::2]], 2 * self.step

    def standardised(self) -> np.ndarray:
        parts = []
        for block in np.array_split(np.hstack(self.blocks), 16, axis=1):
            known = block >= 0 if self.genotypes else np.ones(block.shape, bool)
            centred = (block - block.mean(axis=0, where=known, dtype=float)) * known
            parts.append((centred / np.maximum(centred.std(axis=0), 1e-300)).astype(np.float32))
        return np.hstack(parts)


def find_relatives(sketch: Sketch) -> Relatives:
    """Pairs are sought as they are, and without the top components, which can hide them."""
    values = sketch.standardised()
    n, p = values.shape
    none = np.empty((2, 0), int)
    pairs = [(none, none), *_pairs(values, sketch.genotypes)]
    if len(pairs) > 1 and (count := min(n // 10, p // 10, 20)):
        axes = np.random.default_rng(0).normal(size=(n, count)).astype(np.float32)
        for _ in range(6):
            axes = np.linalg.qr(values @ (values.T @ axes))[0]
        values -= axes @ (axes.T @ values)
        if np.square(values).mean() > 1e-3:  # else only rounding is left
            pairs += _pairs(values, sketch.genotypes)
    clear, likely = (np.hstack(own) for own in zip(*pairs, strict=True))
    return Relatives(clear=_connected(clear, n), likely=_connected(likely, n))


def _connected(pairs: np.ndarray, n: int) -> np.ndarray:
    """A number for each sample, shared by those that the pairs (2 × k) join."""
    links = coo_array((np.ones(pairs.shape[1], bool), (pairs[0], pairs[1])), shape=(n, n))
    return connected_components(links, directed=False)[1]


def _pairs(values: np.ndarray, genotypes: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """The clear and the likely ones, if they can be told. Chance is judged from all pairs."""
    n = len(values)
    if n < 8 or values.shape[1] < 10:
        return []
    unit = values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6)
    some = unit[:: -(-n // 1000)]
    correlations = (some @ some.T)[np.triu_indices(len(some), 1)]
    extreme = -ndtri(0.02 / n / (n - 1))
    if genotypes and extreme * correlations.std() > _ONE_LOCUS:
        return []
    fisher = np.arctanh(correlations.clip(-0.9999, 0.9999))
    centre = np.median(fisher)
    reach = extreme * 1.4826 * np.median(np.abs(fisher - centre)) * np.array([_CLEARLY, 1])
    clear, likely = np.maximum(np.tanh(centre + reach), _LEAST_CORRELATION)
    found: tuple[list, list] = [], []
    height = max(_TILE_CELLS // n, 1)
    with progress("comparing samples", n) as advance:
        for start in range(0, n, height):
            tile = unit[start : start + height] @ unit[start:].T
            for own, least in zip(found, (clear, likely), strict=True):
                own.append(np.array(np.nonzero(tile > least)) + start)
            advance(len(tile))
    return [(np.hstack(found[0]), np.hstack(found[1]))]
