"""The prior of the effects, and the Gibbs steps that learn it. Numbers are of docs/mixture.md."""

import numpy as np

# The sparse components' variances are a geometric series, as shares of the response's variance.
_LARGEST_VARIANCE = 0.1
_SMALLEST_Z2 = 3.0  # n times the smallest. Weaker effects cannot be told from the dense component's
_WIDEST_STEP = 6.0
_EXPECTED_VARIANCE = 0.02  # of each sparse component in all, before the data
_SHAPE = 0.25  # of their shares' priors. Under 1, it makes both none and many effects likely
_LEAST_BREAK = 1e-12  # keeps the logarithm of every share finite


def sparse_variances(n: int) -> np.ndarray:
    """v_k of (2), rising."""
    smallest = min(_SMALLEST_Z2 / n, _LARGEST_VARIANCE)
    steps = np.ceil(np.log(_LARGEST_VARIANCE / smallest) / np.log(_WIDEST_STEP))
    return np.geomspace(smallest, _LARGEST_VARIANCE, int(steps) + 1)


def draw_shares(
    counts: np.ndarray, variances: np.ndarray, rng: np.random.Generator, p: int
) -> np.ndarray:
    """π by (3), given the number of features in each component (chains × components).

    The largest component breaks its share off the whole, the next off the rest, and so on. What is
    left is the dense component's.
    """
    prior_rest = np.maximum(_SHAPE * p * variances / _EXPECTED_VARIANCE, 1)
    in_smaller = counts.cumsum(axis=1)[:, :-1]
    breaks = rng.beta(_SHAPE + counts[:, 1:], prior_rest + in_smaller).clip(
        _LEAST_BREAK, 1 - _LEAST_BREAK
    )
    shares = np.column_stack([np.ones(len(breaks)), breaks])
    shares[:, :-1] *= np.cumprod(1 - breaks[:, ::-1], axis=1)[:, ::-1]
    return shares


class Variance:
    """The variance of a term's coefficients in each chain. Its root has a half-Cauchy prior.

    It is held as a²w, with a ~ N(0, 1) and w ~ `typical` / χ²₁, which makes both steps of (4)
    conjugate (Gelman 2006). Either alone would crawl: the first where there are many coefficients,
    and the second where there are many samples.
    """

    def __init__(self, chains: int, typical: float) -> None:
        self._typical, self._a, self._w = typical, np.ones(chains), np.full(chains, typical)

    @property
    def value(self) -> np.ndarray:
        return self._a**2 * self._w

    def draw_given_coefficients(
        self, squares: np.ndarray, count: np.ndarray | int, rng: np.random.Generator
    ) -> None:
        """w, from the coefficients' number and their sum of squares."""
        self._w = (self._typical + squares / self._a**2) / rng.chisquare(1 + count, len(squares))

    def draw_given_response(
        self, product: np.ndarray, squares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """a, by regression on the term. Gives the factor by which its coefficients must follow.

        `squares` is the term's sum of squares, and `product` its product with what the other terms
        leave of the response, both over σ².
        """
        precision = self._a**2 + squares
        factor = product / precision + rng.standard_normal(len(product)) / np.sqrt(precision)
        self._a = self._a * factor
        return factor
