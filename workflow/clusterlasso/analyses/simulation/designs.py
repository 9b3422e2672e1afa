"""Gaussian designs with blocks of correlated features."""

import numpy as np


def equicorrelated_blocks(
    n: int, sizes: list[int], correlation: float, rng: np.random.Generator
) -> np.ndarray:
    """n × Σ sizes, of unit variance, with this correlation inside blocks and none between."""
    shared = rng.normal(size=(n, len(sizes))).repeat(sizes, axis=1)
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=shared.shape)
