"""What makes samples alike for other reasons: relatives, ancestry, batches, groups, small effects.

In units of the noise, the covariance of y is V = I + ρZZᵀ + γ · shape, where Z marks the groups and
the shape is the kinship K = XXᵀ/p or its square. The square stands for a few hidden factors, which
the top components follow. A grid of these is learnt together with the effects.

Symbols and numbers are those of docs/model.md. In the code, ρ is `ratio` and γ is `odds`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, orth
from scipy.sparse import csr_array

from clusterlasso.numerics.threads import spread
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.groups import group_ratio
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.statistics.problem import Problem

_NO_KINSHIP = 0.3  # the prior probability of γ = 0
_LARGEST_ODDS = 9.0  # a background of 90% of the variance
_SMALLEST_ODDS_AT_MOST = 0.5  # a third of the variance, however flat the spectrum is
_SMALLEST_EXCESS = 2.0  # along the first axis. A weaker background changes little
# For each power d of the kinship, the largest factor between neighbouring γ. The square has its
# variance on few axes, which say less about γ.
_ODDS_STEPS = {1: 2.2, 2: 3.0}
_MANY_AXES = 240  # so that the top components of a large study count as many
_COVARIATE_TOLERANCE, _AXIS_TOLERANCE = 1e-9, 1e-7  # relative; anything smaller is rounding
_ROUNDING = 1e-12  # of the largest eigenvalue, in a product of eigenvectors
_RATIO_FACTORS = (0.15, 0.5, 1.5)  # of the estimate that ignores kinship and effects
_TINY = 1e-300  # keeps the logarithm of a perfect fit finite


class Spectrum:
    """The kinship's eigenvectors, once the groups are whitened and the covariates taken out.

    `flatten` is the map T of (19), after which groups and noise together have the covariance I.
    TKTᵀ has the `eigenvalues` along the rows of `axes`. So every γ and d only add a variance
    e along each axis, and one decomposition serves them all.

    Attributes:
        freedom: ν, the dimension that T leaves.
        log_determinant: log |V| for γ = 0, but for a constant.
    """

    def __init__(
        self, root: np.ndarray, covariates: np.ndarray, groups: np.ndarray, ratio: float
    ) -> None:
        self.groups, self.ratio, sizes = groups, ratio, np.bincount(groups)
        self._group_means = csr_array((1 / sizes[groups], (groups, np.arange(len(groups)))))
        self._shrinkage = 1 - (1 + ratio * sizes) ** -0.5
        whitened = self._whiten_groups(covariates)
        self.covariate_basis = orth(whitened.T, _COVARIATE_TOLERANCE)
        self.freedom = whitened.shape[1] - self.covariate_basis.shape[1]
        self.log_determinant = 0.0
        if ratio < np.inf:  # restricted likelihood: of what the covariates leave
            information = np.linalg.slogdet(whitened @ whitened.T / len(groups))[1]
            self.log_determinant = np.log1p(ratio * sizes).sum() + information
        self.eigenvalues, self.axes = _principal_axes(self.flatten(root))

    @property
    def dtype(self) -> type:
        return precision_for(self.axes)

    def _whiten_groups(self, rows: np.ndarray) -> np.ndarray:
        """Times (I + ρZZᵀ)^−½, which shrinks each group's mean."""
        if not self.ratio:
            return rows
        means = (self._group_means @ rows.T).T.astype(rows.dtype)
        if self.ratio == np.inf:
            return means
        return rows - (means * self._shrinkage.astype(rows.dtype))[..., self.groups]

    def flatten(self, rows: np.ndarray) -> np.ndarray:
        """Without groups and covariates. If the ratio is infinite, a group is its mean."""
        return self.without_covariates(self._whiten_groups(rows))

    def without_covariates(self, white: np.ndarray) -> np.ndarray:
        basis = self.covariate_basis.astype(white.dtype)
        return white - white @ basis @ basis.T

    def unflatten(self, flat: np.ndarray) -> np.ndarray:
        """The transpose of `flatten`, for vectors in its range."""
        return flat @ self._group_means if self.ratio == np.inf else self._whiten_groups(flat)

    def excess(self, odds: float, power: int = 1) -> np.ndarray:
        """e of (19): the background's variance along each axis, for γ and the power d."""
        shape = self.eigenvalues**power
        return odds * self.freedom * shape / shape.sum()

    def log_likelihood(self, y: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """(20): the restricted log likelihood without effects, for each row of `excess`."""
        flat = self.flatten(y)
        squares = flat @ flat - excess / (1 + excess) @ (self.axes @ flat) ** 2
        determinant = self.log_determinant + np.log1p(excess).sum(axis=-1)
        return -0.5 * (determinant + self.freedom * np.log(np.maximum(squares, _TINY)))


def precision_for(axes: np.ndarray) -> type:
    """float32 where products with the axes are costly."""
    return np.float32 if len(axes) >= _MANY_AXES else np.float64


def _principal_axes(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of rootᵀroot, rising, and its eigenvectors as rows. Those of the dataset's
    kinship still hold for a response with all samples, and no groups or covariates."""
    gram = root @ root.T
    values = gram.diagonal()
    if np.abs(gram - np.diag(np.sort(values))).max(initial=0) > _ROUNDING * values.max(initial=0):
        values, vectors = eigh(gram, driver="evd")
        root = vectors.T @ root
    nonzero = values > _AXIS_TOLERANCE * values.max(initial=0)
    return values[nonzero], root[nonzero] / np.sqrt(values[nonzero, None])


class Point(NamedTuple):
    """One covariance V of the grid, h in (18). `variance` is ρ + γ, in units of the noise."""

    spectrum: Spectrum
    excess: np.ndarray
    variance: float
    log_prior: float

    @property
    def log_determinant(self) -> float:
        """log |V| of (19)."""
        return self.spectrum.log_determinant + np.log1p(self.excess).sum()

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Plain products of the results are products under the inverse covariance."""
        return self._shrink_axes(self.spectrum.flatten(rows))

    def unwhiten(self, white: np.ndarray) -> np.ndarray:
        """The transpose of `whiten`, for vectors in its range."""
        return self.spectrum.unflatten(self._shrink_axes(white))

    def _shrink_axes(self, flat: np.ndarray) -> np.ndarray:
        """Divide the part along each axis by √(1 + e)."""
        axes = self.spectrum.axes
        return flat - (flat @ axes.T * (1 - (1 + self.excess) ** -0.5)) @ axes


@dataclass(frozen=True)
class Background:
    """The grid of covariances: a spectrum for each ρ, and on each a point for each γ and d.

    `kinship_root` is F with FᵀF = K, and `groups` has each sample's group.
    """

    kinship_root: np.ndarray
    groups: np.ndarray
    spectra: list[Spectrum]
    points: list[Point]

    @classmethod
    def of(
        cls, data: Adjusted, groups: np.ndarray | None, root: np.ndarray | None = None
    ) -> "Background":
        """`groups` count from 0."""
        root = kinship_root(data.matrix) if root is None else root
        groups = np.arange(data.matrix.n) if groups is None else groups
        ratio = group_ratio(data.y, groups)
        ratios = [ratio * factor for factor in _RATIO_FACTORS] if 0 < ratio < np.inf else [ratio]
        return cls.of_ratios(data, groups, root, ratios)

    @classmethod
    def of_ratios(
        cls, data: Adjusted, groups: np.ndarray, root: np.ndarray, ratios: Sequence[float]
    ) -> "Background":
        spectra = spread(partial(Spectrum, root, data.basis, groups), ratios)
        points = [point for spectrum in spectra for point in _grid(spectrum)]
        return cls(root, groups, spectra, points)

    @classmethod
    def without_grid(cls, root: np.ndarray, groups: np.ndarray | None) -> "Background":
        return cls(root, np.arange(root.shape[1]) if groups is None else groups, [], [])

    @classmethod
    def of_groups(cls, data: Adjusted, groups: np.ndarray, ratio: float) -> "Background":
        """One point, without kinship."""
        return cls.of_ratios(data, groups, np.empty((0, data.matrix.n)), [ratio])

    def on(self, spectrum: Spectrum) -> "Background":
        """Its points of one ρ."""
        points = [point for point in self.points if point.spectrum is spectrum]
        return replace(self, spectra=[spectrum], points=points)

    def likeliest(self, y: np.ndarray) -> Point:
        """By (20), so if there are no effects."""
        log_likelihoods = [
            spectrum.log_likelihood(y, np.array([p.excess for p in self.on(spectrum).points]))
            for spectrum in self.spectra
        ]
        return self.points[np.concatenate(log_likelihoods).argmax()]


@dataclass(frozen=True)
class Contrast:
    """A response or, of several classes, one against the rest. `share` is its part in the whole."""

    data: Adjusted
    background: Background
    share: float


def contrasts_of(
    problem: Problem,
    groups: np.ndarray | None,
    root: np.ndarray | None = None,
    products: Sequence[np.ndarray] = (),
) -> list[Contrast]:
    """`root` is the kinship's, if that counts, and `products` are of their earlier `Adjusted`."""
    parts = problem.contrasts()
    root = np.empty((0, problem.matrix.n)) if root is None else root
    return [
        Contrast(
            Adjusted.of(part, products[k] if products else None),
            Background.without_grid(root, groups),
            share=(1 - part.y.mean()) / (len(parts) - 1) if len(parts) > 1 else 1.0,
        )
        for k, part in enumerate(parts)
    ]


def _grid(spectrum: Spectrum) -> list[Point]:
    """The points for one ρ: no kinship, and for each power d a geometric series of γ."""
    grouped = spectrum.ratio if spectrum.ratio < np.inf else 0.0
    points = [Point(spectrum, spectrum.eigenvalues * 0, grouped, np.log(_NO_KINSHIP))]
    if not spectrum.eigenvalues.size:
        return points
    for power, step in _ODDS_STEPS.items():
        smallest = min(_SMALLEST_EXCESS / spectrum.excess(1.0, power).max(), _SMALLEST_ODDS_AT_MOST)
        count = int(np.log(_LARGEST_ODDS / smallest) / np.log(step)) + 2  # with both ends
        log_prior = np.log((1 - _NO_KINSHIP) / len(_ODDS_STEPS) / count)
        points += [
            Point(spectrum, spectrum.excess(odds, power), grouped + odds, log_prior)
            for odds in np.geomspace(smallest, _LARGEST_ODDS, count)
        ]
    return points
