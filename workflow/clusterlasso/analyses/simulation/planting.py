"""Effects planted in a real matrix, and the methods that then try to find them."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.solver.functions import fit_path
from clusterlasso.solver.paths import Grid

Scorer = Callable[[np.ndarray], np.ndarray]

_MODULE_SIZE, _SCATTERED_EFFECTS = 10, 6
_SMALL_STUDY = 200  # samples
_SMALL_STUDY_NOISE, _NOISE = 0.6, 1.0  # in standard deviations of the signal
_TIE_DIGITS = 5  # of a correlation, so that rounding does not order twins


@dataclass(frozen=True)
class Planted:
    active: np.ndarray
    y: np.ndarray


def generator(seed: int, *context: object) -> np.random.Generator:
    """A stream of its own for each run, so that no run depends on which others are made."""
    return np.random.default_rng([seed, zlib.crc32(repr(context).encode())])


def most_correlated(
    matrix: Standardised, feature: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The feature and those most correlated with it, `count` in all, and their signs."""
    correlations = matrix.products(matrix.take(np.array([feature])))[0] / matrix.n
    strength = np.abs(correlations).round(_TIE_DIGITS)
    strength[feature] = np.inf  # ahead of its twins
    nearest = np.argsort(-strength, kind="stable")[:count]
    return nearest, np.where(correlations[nearest] < 0, -1.0, 1.0)


def plant(
    matrix: Standardised, scenario: str, rng: np.random.Generator, noise: float | None = None
) -> Planted:
    """`noise` is in standard deviations of the signal: by default 0.6, or 1 above 200 samples."""
    if matrix.p < _MODULE_SIZE:
        raise InputError(
            f"A simulation needs {_MODULE_SIZE} features, not {matrix.p}. Relax 'filter'."
        )
    effects = np.zeros(matrix.p)
    if scenario == "module":
        members, signs = most_correlated(matrix, int(rng.integers(matrix.p)), _MODULE_SIZE)
        effects[members] = signs
    elif scenario == "scattered":
        signs = rng.choice([-1.0, 1.0], _SCATTERED_EFFECTS)
        effects[rng.choice(matrix.p, _SCATTERED_EFFECTS, replace=False)] = signs
    else:  # three triples
        for centre in rng.choice(matrix.p, 3, replace=False):
            effects[most_correlated(matrix, centre, 3)[0]] = rng.uniform(0.5, 1.5, 3)
    active = np.flatnonzero(effects)
    signal = effects[active] @ matrix.take(active)
    if noise is None:
        noise = _SMALL_STUDY_NOISE if matrix.n <= _SMALL_STUDY else _NOISE
    return Planted(active, signal + noise * signal.std() * rng.normal(size=matrix.n))


def path_scorer(matrix: Standardised, method: str, labels: np.ndarray | None = None) -> Scorer:
    """Sums a feature's absolute standardised coefficient over 30 λ, down to 0.05 of the largest."""

    def score(y: np.ndarray) -> np.ndarray:
        # A tight fit, because the elastic net's twins tie only at the optimum.
        tol = 1e-11 if method == "enet" else 1e-4
        path = fit_path(matrix, y, method, labels, Grid(30, 0.05), tol, family="gaussian")
        scores = np.zeros(matrix.p)
        scores[path.features] = np.abs(path.feature_coef).sum(axis=0)
        return scores / np.where(matrix.inverse_scale > 0, matrix.inverse_scale, 1)

    return score


def marginal_scorer(matrix: Standardised) -> Scorer:
    return lambda y: np.abs(matrix.products((y - y.mean())[None] / y.std())[0]).astype(float)
