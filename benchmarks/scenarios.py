"""Responses with a known truth, beyond those that the workflow's `simulations` offers."""

import numpy as np

from clusterlasso.numerics.matrix import Standardised
from clusterlasso.simulation.planting import Planted, most_correlated, plant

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


def draw_in_families(
    matrix: Standardised,
    odd: np.ndarray,
    families: np.ndarray,
    scenario: str,
    rng: np.random.Generator,
) -> Planted:
    """Effects lie among the `odd` features only."""

    def part(values: np.ndarray, share: float) -> np.ndarray:
        return (values - values.mean()) / values.std() * np.sqrt(share)

    family, noise = rng.normal(size=families.max() + 1)[families], rng.normal(size=matrix.n)
    if scenario == "family only":
        return Planted(np.empty(0, int), part(family, 0.3) + part(noise, 0.7))
    loci = rng.choice(odd, 5, replace=False)
    y = part(rng.choice([-1.0, 1.0], 5) @ matrix.take(loci), 0.12)
    y += part(rng.normal(size=len(odd)) @ matrix.take(odd), 0.3)
    return Planted(loci, y + part(family, 0.2) + part(noise, 0.38))
