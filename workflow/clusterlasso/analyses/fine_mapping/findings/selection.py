"""Disjoint sets, as many and as small as a false discovery rate allows.

The criterion is BLiP's, from Spector and Janson's "Controlled discovery and localization of signals
via Bayesian linear programming". Each candidate stands for its twins, and `sizes` counts those.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from clusterlasso.analyses.fine_mapping.posterior.inclusions import Estimate

LEAST_PROBABILITY = 0.5  # of a finding
MOST_MISSES = 10
_DOUBT = 2  # Monte Carlo standard errors by which a probability may yet rise
_DOUBLING_COST = 0.05  # the probability for which a miss may double in size
# A limit of time would not be repeatable.
_SOLVER = {"mip_rel_gap": 1e-3, "node_limit": 500, "presolve": False}
# Errors are counted in whole units, rounded up, so the solver's tolerance cannot pass the limit.
_ERROR_UNITS, _ROUNDING = 1e4, 1e-6


def choose_sets(
    sets: dict[frozenset[int], float], sizes: np.ndarray, fdr: float
) -> list[frozenset[int]]:
    """The integer program over x(S) in {0, 1}, for sets S of probability p(S):

        maximise Σ x(S) p(S) / size(S),  subject to  Σ x(S) (1 − p(S) − fdr) ≤ 0,

    with no candidate in two chosen sets. The constraint says that their mean error is at most fdr.
    """
    eligible = [members for members in sets if sets[members] >= LEAST_PROBABILITY]
    probability = np.array([sets[members] for members in eligible])
    if not eligible or probability.max() < 1 - fdr:
        return []
    rows = [j for members in eligible for j in members]
    columns = np.arange(len(eligible)).repeat([len(members) for members in eligible])
    membership = csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(sizes), len(eligible)))
    as_printed = np.round(_ERROR_UNITS * (1 - probability.round(2) - fdr))
    excess_error = np.ceil(_ERROR_UNITS * (1 - probability - fdr) + _ROUNDING).clip(as_printed)
    disjoint = LinearConstraint(membership, ub=1)
    within_fdr = LinearConstraint(excess_error, ub=0.5)  # in whole numbers, at most 0
    found = milp(
        -probability / (sizes @ membership),
        constraints=(disjoint, within_fdr),
        integrality=1,
        bounds=Bounds(0, 1),
        options=_SOLVER,
    )
    return [] if found.x is None else [eligible[k] for k in np.flatnonzero(found.x > 0.5)]


def contenders(
    sets: dict[frozenset[int], Estimate], sizes: np.ndarray, fdr: float
) -> set[frozenset[int]]:
    """The sets that would be chosen as they stand, or if their probabilities proved higher."""
    standing = {members: estimate.probability for members, estimate in sets.items()}
    hoped = {members: min(p + _DOUBT * error, 1.0) for members, (p, error) in sets.items()}
    return {*choose_sets(standing, sizes, fdr), *choose_sets(hoped, sizes, fdr)}


def nearest_misses(
    sets: dict[frozenset[int], float], sizes: np.ndarray, taken: set[int]
) -> list[frozenset[int]]:
    """The likeliest sets that have no member that is taken, and share none with each other."""

    def cost(members: frozenset[int]) -> float:
        return _DOUBLING_COST * np.log2(sizes[list(members)].sum()) - sets[members]

    taken, misses = set(taken), list[frozenset[int]]()
    for members in sorted(sets, key=cost):
        if taken.isdisjoint(members) and len(misses) < MOST_MISSES:
            misses.append(members)
            taken |= members
    return sorted(misses, key=lambda members: -sets[members])
