"""Responses with a known truth, beyond those that the workflow's `simulations` offers."""

import numpy as np

from clusterlasso.analyses.simulation.planting import Planted, most_correlated, plant
from clusterlasso.numerics.matrix import Standardised

POWER = ("two", "scattered", "module", "triples", "loose")
OTHERS = ("many", "confounded", "factor only", "noise")
# A scenario, and what is done to its response.
DISTORTED = {
    "binary": ("two", lambda y, rng: y > np.median(y)),
    "rare cases": ("two", lambda y, rng: y > np.quantile(y, 0.9)),
    "rare cases, noise": ("noise", lambda y, rng: y > np.quantile(y, 0.9)),
    "binary, factor only": ("factor only", lambda y, rng: y > np.median(y)),
    "outliers": ("two", lambda y, rng: y + 0.5 * y.std() * rng.standard_t(2, len(y))),
}
# The share that is censored, or the shares of the classes.
OUTCOMES = {"30% censored": [0.3], "70% censored": [0.7], "unequal classes": [0.5, 0.25, 0.15, 0.1]}


def draw(matrix: Standardised, scenario: str, rng: np.random.Generator) -> Planted:
    n, p = matrix.n, matrix.p
    if scenario in DISTORTED:
        base, distort = DISTORTED[scenario]
        planted = draw(matrix, base, rng)
        return Planted(planted.active, distort(planted.y, rng) * 1.0)
    if scenario in ("module", "scattered", "triples"):
        return plant(matrix, scenario, rng)
    if scenario == "loose":
        near, signs = most_correlated(matrix, int(rng.integers(p)), 40)
        some = rng.choice(40, 8, replace=False)
        active, effects = near[some], signs[some]
    elif scenario == "wide module":
        active, effects = most_correlated(matrix, int(rng.integers(p)), 25)
    else:
        count = {"two": 2, "confounded": 3, "many": 40}.get(scenario, 0)
        active = rng.choice(p, count, replace=False)
        effects = rng.normal(size=count) if scenario == "many" else rng.choice([-1.0, 1.0], count)
    signal, noise = effects @ matrix.take(active), rng.normal(size=n)
    if scenario in ("confounded", "factor only"):
        values = matrix.take(np.arange(p))
        factor = np.linalg.eigh(values.T @ values)[1][:, -3:] @ rng.normal(size=3) * np.sqrt(n)
        rest = signal / signal.std() + 0.5 * noise if active.size else noise
        return Planted(active, factor / factor.std() + rest)
    return Planted(active, signal + (0.6 if n <= 200 else 1) * (signal.std() or 1) * noise)


def draw_outcome(
    matrix: Standardised, scenario: str, outcome: str, rng: np.random.Generator
) -> Planted:
    """By Cox's or the multinomial model, with the quantitative scenarios' ratio of signal to noise.

    `confounded` breaks those models: its whole response acts, and a further feature sets the
    length of the follow-up.
    """
    n, shares, broken = matrix.n, OUTCOMES[outcome], scenario == "confounded"
    planted = draw(matrix, scenario, rng) if broken else plant(matrix, scenario, rng, noise=0)
    strength = np.pi / 6**0.5 / (0.6 if n <= 200 else 1)  # the noise is Gumbel's
    eta = planted.y / planted.y.std() * strength
    if len(shares) == 1:
        event, end = rng.exponential(np.exp(-eta)), rng.exponential(size=n)
        end *= np.exp(broken * matrix.take(rng.integers(matrix.p, size=1))[0].clip(-2, 2))
        end *= np.quantile(event / end, 1 - shares[0])
        time = np.ceil(10 * np.log(np.minimum(event, end)))  # with ties
        return Planted(planted.active, np.column_stack([time - time.min(), event <= end]))
    scores = np.outer(eta, rng.normal(size=len(shares)))
    if scenario in ("scattered", "triples"):  # each feature has its own pattern over the classes
        scores = matrix.take(planted.active).T @ rng.normal(size=(len(planted.active), len(shares)))
    scores -= scores.mean(axis=1, keepdims=True)
    scores = scores / scores.std() * strength + rng.gumbel(size=scores.shape)
    for step in np.geomspace(10, 0.1, 300):  # the intercepts that give those shares
        scores += step * (shares - np.bincount(scores.argmax(axis=1), minlength=len(shares)) / n)
    return Planted(planted.active, scores.argmax(axis=1) * 1.0)


def draw_among_relatives(
    matrix: Standardised,
    odd: np.ndarray,
    pedigrees: np.ndarray,
    scenario: str,
    rng: np.random.Generator,
) -> Planted:
    """Effects lie among the `odd` features only."""

    def part(values: np.ndarray, share: float) -> np.ndarray:
        return (values - values.mean()) / values.std() * np.sqrt(share)

    environment = rng.normal(size=pedigrees.max() + 1)[pedigrees]  # which relatives share
    noise = rng.normal(size=matrix.n)
    if scenario == "family only":
        return Planted(np.empty(0, int), part(environment, 0.3) + part(noise, 0.7))
    loci = rng.choice(odd, 5, replace=False)
    y = part(rng.choice([-1.0, 1.0], 5) @ matrix.take(loci), 0.12)
    y += part(rng.normal(size=len(odd)) @ matrix.take(odd), 0.3)
    return Planted(loci, y + part(environment, 0.2) + part(noise, 0.38))
