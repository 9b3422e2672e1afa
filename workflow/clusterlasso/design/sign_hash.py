"""Which pairs of samples may correlate, from a few bits of each (Charikar 2002).

A bit says on which side of a random plane a sample lies. Two samples at the angle θ differ in a
share θ/π of their bits, and a processor compares 64 bits at a time.
"""

import numpy as np

from clusterlasso.numerics.bit_counts import count_bits
from clusterlasso.numerics.compiled import kernel

_BITS, _WORD = 2048, 64
_SUBSETS = 8  # of the features, evenly spread. Each has its planes, which spares most products
_ERRORS = 4  # standard errors of leeway. That misses about 6 in 100,000 of the borderline pairs


def sign_bits(values: np.ndarray) -> np.ndarray:
    """samples × words, each of which has bits of every subset."""
    rng, signs = np.random.default_rng(0), np.empty((len(values), _BITS), bool)
    for k in range(_SUBSETS):
        subset = np.ascontiguousarray(values[:, k::_SUBSETS])
        planes = rng.standard_normal((subset.shape[1], _BITS // _SUBSETS), np.float32)
        signs[:, k::_SUBSETS] = subset @ planes > 0
    return np.packbits(signs, axis=1).view(np.uint64)


def may_correlate(first: np.ndarray, second: np.ndarray, correlation: float) -> np.ndarray:
    """By at least so much: for each of the `first` samples' bits, and each of the `second`."""
    share, bits = np.arccos(correlation) / np.pi, np.array([_BITS // 2, _BITS])
    most_differences = bits * share + _ERRORS * np.sqrt(bits * share * (1 - share))
    return _are_near(first, second, *most_differences.astype(np.uint64))


@kernel
def _are_near(first: np.ndarray, second: np.ndarray, in_half: int, in_all: int) -> np.ndarray:
    """Half of the bits rule out nearly all pairs."""
    near, words = np.zeros((len(second), len(first)), np.bool_), _BITS // _WORD
    for b in range(len(second)):
        for a in range(len(first)):
            differences = np.uint64(0)
            for word in range(words // 2):
                differences += count_bits(first[a, word] ^ second[b, word])
            if differences <= in_half:
                for word in range(words // 2, words):
                    differences += count_bits(first[a, word] ^ second[b, word])
                near[b, a] = differences <= in_all
    return near.T
