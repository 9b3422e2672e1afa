"""Gibbs sampling of the whole-genome model. Symbols and numbers are those of docs/mixture.md.

Each chain has its own training samples. It draws the others' responses as missing data, so all
chains have the same features and Gram matrices, and one pass over the matrix serves them all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clusterlasso.solver.mixture.effects import DENSE, Blocks, Conditional, Effects
from clusterlasso.solver.mixture.prior import Variance, draw_shares, sparse_variances
from clusterlasso.statistics.groups import membership

# As shares of the response's variance: the priors' medians, from which the chains also start.
_TYPICAL_DENSE, _TYPICAL_GROUPS = 0.25, 0.1
_FIRST_NOISE = 0.5
_NOISE_PRIOR_SQUARES = 0.1  # of one earlier residual. It keeps σ² from 0 among few samples
_WARM_UP_SHARE = 0.25


class Means(NamedTuple):
    """Of the sweeps after the warm-up. Each array has the chains along its first axis."""

    sparse_effects: np.ndarray  # of each feature: β, or 0 while it is dense
    dense_odds: np.ndarray  # of each feature: v₀ / σ², or 0 while it is sparse
    ratio: np.ndarray  # ρ, the groups' variance over σ²
    noise: np.ndarray  # σ²
    heritability: np.ndarray  # (9). This alone is no mean, but has each sweep's value


class Chains:
    """`y` and `training` are chains × samples, and `groups` count from 0."""

    def __init__(
        self,
        blocks: Blocks,
        y: np.ndarray,
        training: np.ndarray,
        groups: np.ndarray | None,
        rng: np.random.Generator,
    ) -> None:
        (count, n), p = y.shape, blocks.data.matrix.p
        self.blocks, self.training, self.rng = blocks, training, rng
        self.members = None if groups is None else membership(groups)
        self.effects = Effects.none(count, p)
        self.residual = y * training
        self.dense_term, self.sparse_term, self.group_term = np.zeros((3, count, n))
        self.noise = np.full(count, _FIRST_NOISE)
        self.varying = int(np.count_nonzero(blocks.data.scale))
        self.dense_variance = Variance(count, _TYPICAL_DENSE / self.varying)
        self.group_variance = Variance(count, _TYPICAL_GROUPS)
        self.sparse_variances = sparse_variances(n)
        no_counts = np.zeros((count, 1 + len(self.sparse_variances)))
        self.shares = draw_shares(no_counts, self.sparse_variances, rng, self.varying)

    def run(self, sweeps: int, advance: Callable[[int], None]) -> Means:
        warm_up = round(_WARM_UP_SHARE * sweeps)
        sparse_effects, dense_odds = np.zeros((2, *self.effects.drawn.shape), np.float32)
        ratios, noises, heritabilities = [], [], []
        for sweep in range(sweeps):
            self._sweep()
            advance(1)
            if sweep < warm_up:
                continue
            odds = (self.dense_variance.value / self.noise).astype(np.float32)
            sparse_effects += self.effects.sparse_mean
            dense_odds += odds[:, None] * (self.effects.components == DENSE)
            ratios.append(self.group_variance.value / self.noise * (self.members is not None))
            noises.append(self.noise)
            explained = np.square(self.dense_term + self.sparse_term).mean(axis=1)
            heritabilities.append(
                explained / (explained + self.group_term.var(axis=1) + self.noise)
            )
        return Means(
            sparse_effects=sparse_effects / len(noises),
            dense_odds=dense_odds / len(noises),
            ratio=np.mean(ratios, axis=0),
            noise=np.mean(noises, axis=0),
            heritability=np.transpose(heritabilities),
        )

    def _sweep(self) -> None:
        self.residual = np.where(self.training, self.residual, self._normal(self.residual))
        self._draw_effects()
        self._draw_covariates()
        self._draw_prior()
        if self.members is not None:
            self._draw_groups()
        squares = _NOISE_PRIOR_SQUARES + self._trained_products(self.residual, self.residual)
        self.noise = squares / self.rng.chisquare(1 + self.training.sum(axis=1))

    def _draw_effects(self) -> None:
        sparse = np.tile(self.sparse_variances, (len(self.noise), 1))
        variances = np.column_stack([self.dense_variance.value, sparse])
        conditional = Conditional.of(self.shares, variances, self.noise, self.residual.shape[1])
        change, sparse_change = self.blocks.draw(self.effects, self.residual, conditional, self.rng)
        self.dense_term += change - sparse_change
        self.sparse_term += sparse_change
        self.residual -= change

    def _draw_covariates(self) -> None:
        """Their prior is flat, so along their basis the residual is pure noise."""
        basis, n = self.blocks.data.basis, self.residual.shape[1]
        along_basis = self.residual @ basis.T / n
        self.residual -= (along_basis + self._normal(along_basis) / np.sqrt(n)) @ basis

    def _draw_prior(self) -> None:
        """π by (3), and v₀ by (4)."""
        drawn, components = self.effects.drawn, self.effects.components
        size = self.shares.shape[1]
        counts = np.array([np.bincount(row[row != DENSE], minlength=size) for row in components])
        counts[:, DENSE] = self.varying - counts.sum(axis=1)
        self.shares = draw_shares(counts, self.sparse_variances, self.rng, self.varying)
        dense = drawn * (components == DENSE)
        squares = np.einsum("cj,cj->c", dense, dense, dtype=float)
        self.dense_variance.draw_given_coefficients(squares, counts[:, DENSE], self.rng)
        factor = self._rescale(self.dense_variance, self.dense_term)
        drawn += (factor - 1).astype(np.float32) * dense

    def _draw_groups(self) -> None:
        """Each group's effect from its training samples, and then their variance by (4)."""
        self.residual += self.group_term
        sizes, sums = self.training @ self.members, (self.residual * self.training) @ self.members
        precision = sizes + (self.noise / self.group_variance.value)[:, None]
        effects = sums / precision + self._normal(sums) / np.sqrt(precision)
        self.group_term = (self.members @ effects.T).T
        self.residual -= self.group_term
        squares = np.square(effects).sum(axis=1)
        self.group_variance.draw_given_coefficients(squares, effects.shape[1], self.rng)
        self._rescale(self.group_variance, self.group_term)

    def _rescale(self, variance: Variance, term: np.ndarray) -> np.ndarray:
        """Draws a term's scale, and changes the term in place. Gives the factors, as a column."""
        squares = self._trained_products(term, term) / self.noise
        product = self._trained_products(term, self.residual) / self.noise + squares
        factor = variance.draw_given_response(product, squares, self.rng)[:, None]
        self.residual -= (factor - 1) * term
        term *= factor
        return factor

    def _trained_products(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.einsum("ci,ci->c", one * self.training, other)

    def _normal(self, like: np.ndarray) -> np.ndarray:
        """Of variance σ², with the chains along the first axis."""
        return np.sqrt(self.noise)[:, None] * self.rng.standard_normal(like.shape)
