"""The sampler against the model of docs/model.md, whose formulas the numbers in brackets name.

The exact side is written from those formulas with dense matrices, and shares no code with the
sampler. It repeats the priors' values on purpose: a change of the model must be made in both.
"""

from collections import Counter
from itertools import combinations, combinations_with_replacement
from math import comb, lgamma, log
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import null_space

from clusterlasso.analyses.fine_mapping.posterior.inference import (
    FEWEST_SWEEPS,
    WARM_UP,
    sufficient_statistics,
)
from clusterlasso.analyses.fine_mapping.posterior.priors import KINDS, Kind
from clusterlasso.analyses.fine_mapping.posterior.sampler import Chain, ChainSettings, tight_forms
from clusterlasso.analyses.fine_mapping.posterior.supports import Supports
from clusterlasso.statistics.background import Background, Point, Spectrum

SINGLE = [Kind(1, 1, 1.0)]
TIGHT = [Kind(1, 1, 0.4), Kind(2, 2, 0.3), Kind(3, 3, 0.3)]
LOOSE = [Kind(1, 1, 0.3), Kind(3, 3, 0.2), Kind(2, 4, 0.5)]
# Each point of a background is (ρ, γ, d, its prior probability).
NO_BACKGROUND = [(0.0, 0.0, 1, 1.0)]
BACKGROUNDS = [
    (ratio, odds, power, prior / 2)
    for ratio in (0.1, 1.0)
    for odds, power, prior in [(0.0, 1, 0.4), (0.7, 1, 0.3), (3.0, 1, 0.1), (2.0, 2, 0.2)]
]
ENUMERATED_EFFECTS = 3
STANDARD_ERRORS = 4.5  # a few hundred figures are compared, and none may fail by chance


def design(rng, n, blocks, size):
    """Blocks of features with mixed signs and correlations, groups of three, and a covariate."""
    covariates = np.vstack([np.ones(n), rng.normal(size=n)])
    X = rng.normal(size=(n, blocks)).repeat(size, axis=1) * rng.uniform(0.4, 1.6, blocks * size)
    X = (X + rng.normal(size=X.shape)) * rng.choice([-1, 1], blocks * size)
    contrasts = null_space(covariates).T
    X = contrasts.T @ contrasts @ X
    return SimpleNamespace(
        X=X / X.std(axis=0), covariates=covariates, contrasts=contrasts, groups=np.arange(n) // 3
    )


def dense_covariance(study, ratio, odds, power):
    """V of (18)."""
    C, freedom = study.contrasts, len(study.contrasts)
    grouped = np.eye(freedom) + ratio * C @ np.equal.outer(study.groups, study.groups) @ C.T
    root = np.linalg.cholesky(grouped)
    whitened = np.linalg.solve(root, C @ study.X)
    shape = np.linalg.matrix_power(whitened @ whitened.T, power)
    return grouped + odds * freedom / np.trace(shape) * root @ shape @ root.T


def effect_variance_prior(freedom):
    """(6)."""
    grid = np.geomspace(min(0.3 / freedom**0.5, 25 / freedom), 0.6, 16)
    return grid, grid**0.15 / np.sum(grid**0.15)


def member_choices(X, kind, centre):
    """Every support of this kind at this centre, as the signs s of (2) over all features."""
    correlations = X.T @ X[:, centre]
    nearest = np.argsort(-np.abs(correlations))[: kind.reach]
    return [
        np.sign(correlations) * np.isin(np.arange(X.shape[1]), members)
        for members in combinations(nearest, kind.size)
    ]


def log_prior_of(effects, kinds, centre_priors, slots):
    """(3) to (5) for these effects in any slots, with π and the kinds' shares integrated out."""
    count = len(effects)
    total = lgamma(slots + 1) - lgamma(slots - count + 1)
    total -= sum(lgamma(repeats + 1) for repeats in Counter(effects).values())
    total += lgamma(1 + count) + lgamma(slots / 6 + slots - count) - lgamma(0.7 + count)
    for kind, repeats in Counter(kind for kind, _, _ in effects).items():
        total += lgamma(0.7 * kinds[kind].share + repeats) - lgamma(0.7 * kinds[kind].share)
    total += sum(log(centre_priors[centre]) for _, centre, _ in effects)
    modules = {(kind, centre) for kind, centre, _ in effects}
    if len(modules) < len(set(effects)):  # a loose module has one set of members
        return -np.inf
    return total - sum(log(comb(kinds[kind].reach, kinds[kind].size)) for kind, _ in modules)


def enumerate_posterior(study, y, kinds, centre_priors, backgrounds, settings):
    """The means of `summaries`, by a sum over every state of up to three effects."""
    X, C, slots = study.X, study.contrasts, settings.slots
    signs_of = {
        (k, centre, choice): signs
        for k, kind in enumerate(kinds)
        for centre in np.flatnonzero(centre_priors)
        for choice, signs in enumerate(member_choices(X, kind, centre))
    }
    states = list(combinations_with_replacement([None, *signs_of], ENUMERATED_EFFECTS))
    log_prior = np.array(
        [log_prior_of([*filter(None, state)], kinds, centre_priors, slots) for state in states]
    )
    log_prior[states.index((None,) * ENUMERATED_EFFECTS)] += log(settings.no_effect_weight)
    log_prior -= log_prior.max()
    signs = np.array([[signs_of.get(slot, 0 * X[0]) for slot in state] for state in states])
    tight = np.array(
        [[bool(slot) and kinds[slot[0]].size == kinds[slot[0]].reach for slot in s] for s in states]
    )
    sums = signs @ X.T
    U = sums / np.maximum(sums.std(axis=2, keepdims=True), 1e-9) @ C.T  # states × slots × ν

    # Axes: state, τ², σ², slot. σ² is integrated on a grid of its logarithm.
    tau2, tau2_prior = effect_variance_prior(len(C))
    sigma2 = np.geomspace(0.03, 6, 28)
    variance_prior = np.log(tau2_prior)[:, None] - 0.5 * (np.log(sigma2) + 1 / sigma2)  # (7)
    tau2, sigma2 = tau2[:, None, None], sigma2[:, None]
    masses, explained = [], 0.0
    for *point, point_prior in backgrounds:
        V = dense_covariance(study, *point)
        inverse, Cy = np.linalg.inv(V), C @ y
        information = U @ inverse @ U.swapaxes(1, 2)
        values, axes = np.linalg.eigh(information)
        along = np.einsum("sab,sa->sb", axes, U @ inverse @ Cy)[:, None, None]
        # y is normal with the covariance σ²V + τ²UᵀU. Along the axes, the effects are independent.
        variance = 1 / (1 / tau2 + values[:, None, None] / sigma2)
        mean = variance * along / sigma2
        deviance = (np.log(tau2 / variance) - mean**2 / variance).sum(axis=-1)
        deviance += (len(C) * np.log(sigma2) + Cy @ inverse @ Cy / sigma2)[:, 0]
        deviance += np.linalg.slogdet(V)[1]
        mass = point_prior * np.exp(log_prior[:, None, None] + variance_prior - deviance / 2)
        masses.append(mass.sum(axis=1))

        # (16): b² for a loose module, and otherwise b² less its variance given all else.
        moments = np.einsum("stn,stna,stnb->sab", mass, mean, mean, optimize=True)
        moments += np.einsum("stn,stna->sa", mass, variance)[:, None] * np.eye(ENUMERATED_EFFECTS)
        given_rest = 1 / (1 / tau2 + np.einsum("saa->sa", information)[:, None, None] / sigma2)
        squares = np.einsum("sab,sbc,sac->sa", axes, moments, axes)
        squares -= tight * np.einsum("stn,stna->sa", mass, given_rest)
        parts = np.abs(signs) / np.maximum(np.abs(signs).sum(axis=2, keepdims=True), 1)
        explained += np.einsum("sa,saj->j", squares, parts)

    total = np.sum(masses)
    probability = np.array(masses) / total  # points × states × σ²
    active = signs.any(axis=1)
    return {
        "inclusion, alone and in pairs": active.T * probability.sum(axis=(0, 2)) @ active,
        "background": probability.sum(axis=(1, 2)),
        "log noise": probability.sum(axis=(0, 1)) @ np.log(sigma2),
        "score": explained / total,
    }


def summaries(draws, supports, point_count):
    active = draws.active.astype(float)
    return {
        "inclusion, alone and in pairs": active.T @ active / len(active),
        "background": np.bincount(draws.points, minlength=point_count) / len(active),
        "log noise": np.log(draws.noise).mean(),
        "score": supports.divide_among_members(draws.explained / len(active)),
    }


def sampler_background(study, backgrounds):
    root = study.X.T / study.X.shape[1] ** 0.5
    spectra = {
        ratio: Spectrum(root, study.covariates, study.groups, ratio) for ratio, *_ in backgrounds
    }
    points = [
        Point(spectra[ratio], spectra[ratio].excess(odds, power), ratio + odds, np.log(prior))
        for ratio, odds, power, prior in backgrounds
    ]
    return Background(root, study.groups, list(spectra.values()), points)


def run_chain(evidence, supports, settings, seed, warm_up=WARM_UP, kept=FEWEST_SWEEPS):
    chain = Chain(evidence, supports, tight_forms(evidence, supports), settings, seed)
    chain.run(warm_up)
    return chain.run(kept)


def all_supports(study, centre_priors, kinds):
    correlations = np.corrcoef(study.X.T).astype(np.float32)
    return Supports.of(correlations, centre_priors, np.zeros((len(centre_priors), 32)), kinds)


@pytest.mark.parametrize(
    ("kinds", "backgrounds", "changes", "centre_prior"),
    [
        pytest.param(TIGHT, NO_BACKGROUND, {}, 0.1, id="tight modules"),
        pytest.param(LOOSE, NO_BACKGROUND, {}, 0.1, id="loose modules"),
        pytest.param(SINGLE, BACKGROUNDS, {}, 0.1, id="backgrounds"),
        pytest.param(SINGLE, BACKGROUNDS, {"background_budget": 0}, 0.1, id="some backgrounds"),
        pytest.param(SINGLE, NO_BACKGROUND, {"no_effect_weight": 0.1}, 0.002, id="common effects"),
        pytest.param(LOOSE[::2], BACKGROUNDS[::3], {}, 0.1, id="loose modules and backgrounds"),
        # With so small a prior, states of over three effects have no weight to speak of.
        pytest.param(LOOSE, NO_BACKGROUND, {"slots": 500}, 0.002, id="all 500 slots"),
    ],
)
def test_the_chain_agrees_with_a_sum_over_all_models(kinds, backgrounds, changes, centre_prior):
    rng = np.random.default_rng(0)
    study = design(rng, n=36, blocks=2, size=4)
    y = study.X @ member_choices(study.X, LOOSE[-1], 0)[-1]
    y = y / y.std() + 0.6 * rng.normal(size=12)[study.groups] + rng.normal(size=36)
    y /= y.std()
    centre_priors = centre_prior * np.array([2, 1, 0, 0.5, 0, 0, 1.5, 0])
    shares = sum(kind.share for kind in kinds)
    kinds = [kind._replace(share=kind.share / shares) for kind in kinds]
    settings = ChainSettings(slots=ENUMERATED_EFFECTS, counted_z2=0.0)._replace(**changes)
    sweeps = 100, 2500 if settings.slots == ENUMERATED_EFFECTS else 7500

    exact = enumerate_posterior(study, y, kinds, centre_priors, backgrounds, settings)
    evidence = sufficient_statistics(study.X.T, y, sampler_background(study, backgrounds))
    supports = all_supports(study, centre_priors, kinds)
    chains = [
        summaries(
            run_chain(evidence, supports, settings, seed, *sweeps), supports, len(backgrounds)
        )
        for seed in range(40)
    ]
    for name, expected in exact.items():
        estimates = np.array([chain[name] for chain in chains])
        error = estimates.std(axis=0, ddof=1) / len(chains) ** 0.5
        assert np.all(error < 0.005), f"{name} is too uncertain to prove anything"
        # The last term is for events too rare for the chains to estimate their error.
        excess = np.abs(estimates.mean(axis=0) - expected) - STANDARD_ERRORS * error - 2e-4
        assert np.all(excess < 0), f"{name}: {estimates.mean(axis=0)} against {expected}"


def draw_from_prior(rng, study, covariances):
    """A response by (1) to (7), which of its features count by (15), and its h and σ²."""
    X, C = study.X, study.contrasts
    point = rng.choice(len(BACKGROUNDS), p=[prior for *_, prior in BACKGROUNDS])
    V, noise = covariances[point], 1 / rng.chisquare(1)
    grid, grid_prior = effect_variance_prior(len(C))
    effect_variance = rng.choice(grid, p=grid_prior)
    shares = rng.dirichlet([0.7 * kind.share for kind in KINDS])
    y = noise**0.5 * np.linalg.cholesky(V) @ rng.normal(size=len(C))
    active, modules = np.zeros(X.shape[1], bool), {}
    for _ in range(rng.binomial(500, rng.beta(1, 500 / 6))):
        kind, centre = KINDS[rng.choice(len(KINDS), p=shares)], rng.integers(X.shape[1])
        correlations = X.T @ X[:, centre]
        nearest = np.argsort(-np.abs(correlations))[: kind.reach]
        members = modules.setdefault((kind, centre), rng.choice(nearest, kind.size, replace=False))
        direction = X[:, members] @ np.sign(correlations[members])
        effect = rng.normal() * effect_variance**0.5 * C @ direction / direction.std()
        y += effect
        active[members] |= effect @ np.linalg.solve(V, effect) / noise >= 3 * kind.size
    return C.T @ y, active, point, noise


def calibration(data_sets, chains, seed=0):
    """For each claim, the events that happened less those that were expected, by data set."""
    rng, claims = np.random.default_rng(seed), []
    study = design(rng, n=60, blocks=8, size=8)
    covariances = [dense_covariance(study, *point) for *point, _ in BACKGROUNDS]
    background = sampler_background(study, BACKGROUNDS)
    supports = all_supports(study, np.full(64, 1 / 64), KINDS)
    for data_set in range(data_sets):
        y, active, point, noise = draw_from_prior(rng, study, covariances)
        evidence = sufficient_statistics(study.X.T, y, background)
        seeds = range(data_set * chains, (data_set + 1) * chains)
        draws = [run_chain(evidence, supports, ChainSettings(), seed) for seed in seeds]
        inclusion = np.mean([chain.active for chain in draws], axis=(0, 1))
        points = np.concatenate([chain.points for chain in draws])
        noise_rank = np.mean([chain.noise < noise for chain in draws])
        claim = {}
        for low, high in [(0, 0.1), (0.1, 0.3), (0.3, 0.6), (0.6, 0.9), (0.9, 1.01)]:
            stated = (low <= inclusion) & (inclusion < high)
            claim[f"inclusion from {low}"] = active[stated].sum(), inclusion[stated].sum()
        for k in range(len(BACKGROUNDS)):
            claim[f"background {k}"] = point == k, np.mean(points == k)
        claim["noise under its median"] = noise_rank < 0.5, 0.5
        claim["noise in its 80% interval"] = 0.1 <= noise_rank < 0.9, 0.8
        claims.append(claim)
    return {name: np.array([claim[name] for claim in claims], float).T for name in claims[0]}


def test_stated_probabilities_come_true_for_data_from_the_prior():
    """With every kind of support, and chains as short as in a real run."""
    for name, (happened, expected) in calibration(data_sets=200, chains=4).items():
        # Features of one data set are not independent, but data sets are.
        error = (happened - expected).std(ddof=1) * len(expected) ** 0.5
        assert expected.sum() > 5, f"{name} was hardly ever claimed"
        assert abs(happened.sum() - expected.sum()) < 3.5 * error, name


def test_a_module_without_prior_weight_does_not_hide_the_effects():
    """Three strong effects, whose sum is a module that the choice of candidates has ruled out."""
    rng = np.random.default_rng(1)
    study = design(rng, n=3000, blocks=100, size=3)
    y = study.X @ member_choices(study.X, TIGHT[-1], 0)[0]
    y = y / y.std() + rng.normal(size=3000)
    background = sampler_background(study, NO_BACKGROUND)
    evidence = sufficient_statistics(study.X.T, y / y.std(), background)
    nearest = np.ones((300, 32))  # every centre has closer neighbours, which are no candidates
    supports = Supports.of(evidence.correlations, np.full(300, 1 / 300), nearest)
    for seed in range(4):
        chain = Chain(evidence, supports, tight_forms(evidence, supports), ChainSettings(), seed)
        draws = chain.run(1)
        assert draws.active[0, :3].any()
        assert draws.active[0, 3:].sum() < 5
