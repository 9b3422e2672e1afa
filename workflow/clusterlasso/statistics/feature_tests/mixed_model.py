"""The linear mixed model, for one feature at a time. docs/mixture.md uses the same symbols.

For a feature x, and what the other chromosomes' sparse effects leave of the response,

    y = covariates + xβ + e,    Cov e = σ²V,    V = I + ρZZᵀ + γK,

where Z marks the groups and K is the kinship. ρ (`ratio`) and γ (`odds`) are their variances in
units of the noise's. Both are held fixed, as in EMMAX (Kang et al. 2010). K leaves out the
chromosome of x, whose effect it would absorb (Yang et al. 2014). Without groups and kinship, V = I
and this is ordinary least squares.

`Spectrum.flatten` takes a vector a to ã, in which the groups are whitened and the covariates are
taken out; f degrees of freedom remain. The orthonormal rows of A, the spectrum's axes, span the
flattened kinship K̃. So the covariance of ỹ is I outside the axes, and I + γAK̃Aᵀ = LLᵀ along them.
The product of two vectors under its inverse is

    ⟨a, b⟩ = ãᵀb̃ − (Aã)ᵀ(Ab̃) + (L⁻¹Aã)ᵀ(L⁻¹Ab̃),

and generalised least squares gives

    β = ⟨x, y⟩ / ⟨x, x⟩,    σ² = (⟨y, y⟩ − β⟨x, y⟩) / (f − 1),    Var β = cσ² / ⟨x, x⟩.

In the code, those three products are `xy`, `xx` and `yy`, and L is `root`.

The dispersion c = f ‖V⁻¹ỹ‖² / (⟨y, y⟩ tr V⁻¹) is 1 if γ is this chromosome's REML estimate. At any
other γ, it gives ⟨x, y⟩ the variance that it has over features that have nothing to do with y.

Among many samples A has only the top axes. V⁻¹ỹ then comes from conjugate gradients, c is taken as
1, and ⟨x, x⟩ is the formula above times one factor for each chromosome (Loh et al. 2015).
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, eigh, get_blas_funcs
from scipy.linalg.lapack import dtrtri

from clusterlasso.numerics.matrix import batches
from clusterlasso.numerics.probes import probe_generator
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background, Spectrum, precision_for
from clusterlasso.statistics.feature_tests.effects import LEAST_UNEXPLAINED, Effects
from clusterlasso.statistics.kinship import COMPONENTS, is_exact, kinship_features
from clusterlasso.statistics.ridge import conjugate_gradients, times_kinship
from clusterlasso.statistics.structure import STRUCTURE_EIGENVALUE

WEAK_STATISTIC = 6.63  # χ² at p = 0.01. In large data, features below it are approximated
_EXACT_WORK = 2e11  # beyond this n · p · axes, weak features share their neighbours' median ⟨x, x⟩,
_NEIGHBOURS = 64  # of at most so many in their batch
_BATCH_FEATURES = 4096
_KEPT_CELLS = 25_000_000  # of the chromosomes' kinships; beyond, each is made twice
_LEAST_VARIANCE = 1e-8  # ⟨x, x⟩ / f; with less, the covariates and groups explain x

_UNEXPLAINED_Z2 = 6.0  # of y along an axis of structure. With more, that becomes a covariate,
_FREE_VARIANCE = 1e4  # which it does by getting this much variance


class Chromosome(NamedTuple):
    """Features that are tested against one background."""

    features: np.ndarray
    y: np.ndarray  # what the others' sparse effects leave of the response
    odds: float  # γ, the kinship's variance in units of the noise's
    is_left_out: bool  # of the kinship


class Genome(NamedTuple):
    chromosomes: list[Chromosome]
    residual: np.ndarray  # what all sparse effects leave of the response
    ratio: float  # ρ
    noise: float  # σ²

    @property
    def has_kinship(self) -> bool:
        return any(chromosome.odds for chromosome in self.chromosomes)

    @classmethod
    def without_kinship(cls, data: Adjusted, ratio: float) -> "Genome":
        return cls([Chromosome(np.arange(data.matrix.p), data.y, 0.0, True)], data.y, ratio, 1.0)


class _Background(NamedTuple):
    """Of one chromosome. Vectors are flat."""

    y: np.ndarray
    rotation: np.ndarray | None  # makes A from the spectrum's axes, unless A is all of them
    root: np.ndarray  # L
    to_free: np.ndarray  # makes, from the top axes, those that act as covariates and that y lacks

    def axes(self, of_spectrum: np.ndarray) -> np.ndarray:
        return of_spectrum if self.rotation is None else self.rotation @ of_spectrum

    def solve(self, flat: np.ndarray, of_spectrum: np.ndarray) -> np.ndarray:
        """V⁻¹ã, as far as the axes tell."""
        if not len(self.root):
            return flat
        along = of_spectrum @ flat
        along = along if self.rotation is None else self.rotation @ along
        change = cho_solve((self.root, True), along, check_finite=False) - along
        return flat + (change if self.rotation is None else change @ self.rotation) @ of_spectrum


class Solution(NamedTuple):
    """All that the tests of one chromosome need of the others."""

    features: np.ndarray
    background: _Background
    weighted_y: np.ndarray  # V⁻¹ỹ
    factor: float = 1.0  # for ⟨x, x⟩
    dispersion: float = 1.0  # c


class MixedModel(NamedTuple):
    """What the chromosomes share."""

    ratio: float
    axes: np.ndarray  # the spectrum's
    residual: np.ndarray  # what all sparse effects leave of the response
    has_kinship: bool

    def spectrum(self, data: Adjusted, groups: np.ndarray) -> Spectrum:
        """To flatten with. It has no axes."""
        return Spectrum(data.basis[:0], data.basis, groups, self.ratio)


def solve_mixed_model(
    data: Adjusted, background: Background, genome: Genome
) -> tuple[MixedModel, Iterator[Solution]]:
    """Under an exact kinship each solution holds an n × n matrix, so they come one by one."""
    same = [spectrum for spectrum in background.spectra if spectrum.ratio == genome.ratio]
    if same and genome.has_kinship:
        spectrum = same[0]
    else:
        root = background.kinship_root[: None if genome.has_kinship else 0]
        spectrum = Spectrum(root, data.basis, background.groups, genome.ratio)
    model = MixedModel(genome.ratio, spectrum.axes, genome.residual, genome.has_kinship)
    backgrounds = _backgrounds(data, spectrum, genome)
    if genome.has_kinship and not is_exact(data.matrix):
        return model, _solve_with_all_features(data, spectrum, genome, list(backgrounds))
    return model, map(partial(_solve_exactly, spectrum), genome.chromosomes, backgrounds)


def linear_effects(
    data: Adjusted, groups: np.ndarray, model: MixedModel, solution: Solution
) -> tuple[Effects, int]:
    """β, its standard error and t² for each feature of the solution's chromosome; and f."""
    (features, background, weighted_y, factor, dispersion), matrix = solution, data.matrix
    spectrum, axes = model.spectrum(data, groups), background.axes(model.axes)
    probes = spectrum.unflatten(axes.astype(precision_for(model.axes), copy=False))
    to_y, yy = spectrum.unflatten(weighted_y[None]), float(background.y @ weighted_y)
    root = background.root.astype(probes.dtype)

    def exact_xx(features: np.ndarray) -> np.ndarray:
        return factor * _weighted_squares(data, spectrum, probes, root, features)

    def test(features: np.ndarray) -> Effects:
        xy = matrix.times(to_y, features)[0] * data.scale[features]
        if probes.size * matrix.p <= _EXACT_WORK:
            return _least_squares(xy, exact_xx(features), yy, spectrum.freedom, dispersion)
        neighbours = features[:: len(features) // _NEIGHBOURS + 1]
        xx = np.full(len(features), np.median(exact_xx(neighbours)))
        strong = xy**2 * spectrum.freedom > WEAK_STATISTIC * xx * yy
        if strong.any():
            xx[strong] = exact_xx(features[strong])
        return _least_squares(xy, xx, yy, spectrum.freedom, dispersion)

    effects = Effects.untested(len(features))
    parts = _wide_batches(np.flatnonzero((data.scale[features] > 0) & data.y.any()))
    for places, tested in zip(parts, spread(lambda k: test(features[k]), parts), strict=True):
        effects.put(places, tested)
    return effects, spectrum.freedom


def _wide_batches(features: np.ndarray) -> list[np.ndarray]:
    """An even number, which two threads finish together."""
    pairs = -(-len(features) // (2 * _BATCH_FEATURES))
    return [batch for batch in np.array_split(features, max(2 * pairs, 1)) if batch.size]


def _column_squares(columns: np.ndarray) -> np.ndarray:
    return np.einsum("ik,ik->k", columns, columns, dtype=float)


def _weighted_squares(
    data: Adjusted, spectrum: Spectrum, probes: np.ndarray, root: np.ndarray, features: np.ndarray
) -> np.ndarray:
    """⟨x, x⟩ of these features. The product of `probes` with x is Ax̃."""
    matrix, squares = data.matrix, np.full(len(features), float(data.matrix.n))
    if spectrum.ratio:
        blocks = (data.take(batch, probes.dtype.type) for batch in batches(matrix, features))
        squares = np.hstack([_column_squares(spectrum.flatten(rows).T) for rows in blocks])
    if not len(probes):
        return squares
    along = matrix.times(probes, features) * data.scale[features].astype(probes.dtype)
    # L⁻¹Ax̃ is solved from the right, which needs no copy in Fortran's order.
    white = get_blas_funcs("trsm", (along,))(1.0, root, along.T, side=1, lower=1, trans_a=1).T
    return squares + _column_squares(white) - _column_squares(along)


def _least_squares(
    xy: np.ndarray, xx: np.ndarray, yy: float, freedom: int, dispersion: float
) -> Effects:
    """β, its standard error and t², as at the top. They are NaN where `xx` is about 0."""
    xx = np.where(xx < _LEAST_VARIANCE * freedom, np.nan, xx)
    explained = xy**2 / xx
    noise = dispersion * np.maximum(yy - explained, LEAST_UNEXPLAINED * yy) / max(freedom - 1, 1)
    return Effects(effect=xy / xx, se=np.sqrt(noise / xx), statistic=explained / noise)


def _backgrounds(data: Adjusted, spectrum: Spectrum, genome: Genome) -> Iterator[_Background]:
    axes = spectrum.axes
    for chromosome, kinship in zip(
        genome.chromosomes, _kinships(data, spectrum, genome), strict=True
    ):
        y = spectrum.flatten(chromosome.y)
        # The spectrum's axes are in rising order of their eigenvalues.
        top = slice(-COMPONENTS, None)
        eigenvalues, vectors = eigh(kinship[top, top]) if len(axes) else (np.empty(0), kinship)
        is_structure = eigenvalues >= STRUCTURE_EIGENVALUE
        eigenvalues, vectors = eigenvalues[is_structure], vectors[:, is_structure]
        variances = 1 + chromosome.odds * eigenvalues
        # Ancestries can differ by far more than many small effects would make them.
        is_free = (axes[top] @ y @ vectors) ** 2 > _UNEXPLAINED_Z2 * genome.noise * variances
        is_free &= chromosome.is_left_out  # or else the axis may be the tested feature's locus
        free = vectors[:, is_free].T
        y = _without_free(y, free, axes)
        if is_exact(data.matrix):
            covariance = chromosome.odds * kinship + np.eye(len(axes))
            covariance[top, top] += _FREE_VARIANCE * vectors[:, is_free] @ vectors[:, is_free].T
            root = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
            yield _Background(y, None, root, free)
        else:  # along any other axis, V is what it is outside the axes
            root = np.diag(np.sqrt(variances + _FREE_VARIANCE * is_free))
            yield _Background(y, vectors.T, root, free)


def _without_free(flat: np.ndarray, to_free: np.ndarray, axes: np.ndarray) -> np.ndarray:
    top = axes[-COMPONENTS:]
    return flat - to_free @ (top @ flat) @ to_free @ top


def _kinships(data: Adjusted, spectrum: Spectrum, genome: Genome) -> Iterator[np.ndarray]:
    """AK̃Aᵀ for each chromosome. That is the mean of (Ax̃)(Ax̃)ᵀ over the features, so a
    chromosome's terms are subtracted from the whole."""
    matrix, rank = data.matrix, len(spectrum.axes)
    if not rank:
        yield from [np.empty((0, 0))] * len(genome.chromosomes)
        return
    probes: np.ndarray = spectrum.unflatten(spectrum.axes).astype(spectrum.dtype)

    def sum_over(features: np.ndarray) -> np.ndarray:
        def outer_products(batch: np.ndarray) -> np.ndarray:
            along = matrix.times(probes, batch)
            return along @ along.T

        return sum(spread(outer_products, _wide_batches(features)), np.zeros((rank, rank)))

    used = kinship_features(matrix)
    members = [np.intersect1d(chromosome.features, used) for chromosome in genome.chromosomes]
    cached = list(map(sum_over, members)) if len(members) * rank**2 <= _KEPT_CELLS else []
    whole = sum(cached[1:], cached[0]) if cached else sum_over(used)
    for g, chromosome in enumerate(genome.chromosomes):
        if not chromosome.is_left_out:
            yield whole / len(used)
        else:
            others = whole - (cached[g] if cached else sum_over(members[g]))
            yield others / max(len(used) - len(members[g]), 1)


def _solve_exactly(spectrum: Spectrum, chromosome: Chromosome, background: _Background) -> Solution:
    weighted_y = background.solve(background.y, spectrum.axes)
    rank, freedom = len(background.root), spectrum.freedom
    if not (rank and weighted_y.any()):
        return Solution(chromosome.features, background, weighted_y)
    trace = freedom - rank + np.square(dtrtri(background.root, lower=1)[0]).sum()
    dispersion = freedom * (weighted_y @ weighted_y) / (background.y @ weighted_y * trace)
    return Solution(chromosome.features, background, weighted_y, dispersion=float(dispersion))


def _solve_with_all_features(
    data: Adjusted, spectrum: Spectrum, genome: Genome, backgrounds: list[_Background]
) -> Iterator[Solution]:
    """The factor is measured on a random sum of the chromosome's features (Hutchinson 1990)."""
    matrix, rng = data.matrix, probe_generator()
    weights = np.array([_kinship_weights(data, chromosome) for chromosome in genome.chromosomes])
    sums = []
    for chromosome, of_one in zip(genome.chromosomes, backgrounds, strict=True):
        signs = rng.choice([-1.0, 1.0], (1, len(chromosome.features)))
        flat = spectrum.flatten(matrix.combine(signs, chromosome.features)[0])
        sums.append(_without_free(flat, of_one.to_free, spectrum.axes))

    def times_covariance(flat: np.ndarray) -> np.ndarray:
        advance(1)
        vectors = spectrum.unflatten(flat)
        return flat + spectrum.flatten(times_kinship(matrix, vectors, np.vstack([weights] * 2)))

    with progress("passes for the kinship", None) as advance:
        targets = np.array([*(of_one.y for of_one in backgrounds), *sums])
        weighted_y, weighted_sums = np.split(conjugate_gradients(times_covariance, targets), 2)
    for k, of_one in enumerate(backgrounds):
        by_axes = sums[k] @ of_one.solve(sums[k], spectrum.axes)
        factor = sums[k] @ weighted_sums[k] / by_axes if by_axes else 1.0
        yield Solution(genome.chromosomes[k].features, of_one, weighted_y[k], float(factor))


def _kinship_weights(data: Adjusted, chromosome: Chromosome) -> np.ndarray:
    """Each feature's part in γK."""
    in_kinship = data.scale > 0
    in_kinship[chromosome.features] &= not chromosome.is_left_out
    return np.float32(chromosome.odds / max(in_kinship.sum(), 1)) * in_kinship
