"""The built-in example: modules of co-expressed genes, three of which drive growth."""

from dataclasses import dataclass

import numpy as np

from clusterlasso.analyses.simulation.designs import equicorrelated_blocks


@dataclass(frozen=True)
class Example:
    samples: np.ndarray
    genes: np.ndarray
    X: np.ndarray
    effects: np.ndarray
    y: np.ndarray


def simulate_example() -> Example:
    rng = np.random.default_rng(1)
    n, modules, size = 120, 100, 6
    standard = equicorrelated_blocks(n, [size] * modules, 0.9, rng)
    effects = np.zeros((modules, size))
    effects[[6, 41, 77]] = np.array([[0.25], [-0.2], [0.15]])
    y = 10 + standard @ effects.ravel() + rng.normal(size=n)
    X = standard + rng.uniform(5, 12, modules * size)
    genes = [f"gene{module + 1:03}{letter}" for module in range(modules) for letter in "abcdef"]
    samples = [f"sample{i + 1:03}" for i in range(n)]
    return Example(np.array(samples), np.array(genes), X, effects.ravel(), y)
