"""Disjoint sets, as many and as small as a false discovery rate allows: BLiP's criterion."""

import numpy as np

LEAST_CORRELATION = 0.5  # between any two members
LEAST_PROBABILITY = 0.5
_LEAST_SEED = 0.02  # the inclusion probability from which a set is grown
_PRICES = (0.0, *np.geomspace(0.002, 200, 60))


def grow_sets(
    active: np.ndarray, correlations: np.ndarray, sizes: np.ndarray
) -> dict[frozenset[int], float]:
    """Sets worth considering, with the share of draws in which each holds an effect.

    From each likely candidate, add the correlated one that covers most of the remaining draws for
    its size. `active` is draws × candidates.
    """
    sets, inclusion, covers = {}, active.mean(axis=0), np.ascontiguousarray(active.T)
    for seed in np.flatnonzero(inclusion >= _LEAST_SEED).tolist():
        members, missed, allowed = [seed], np.ones(len(active), bool), np.flatnonzero(inclusion)
        while True:
            missed &= ~covers[members[-1]]
            if (probability := 1 - np.count_nonzero(missed) / len(missed)) >= LEAST_PROBABILITY:
                sets[frozenset(members)] = float(probability)
            allowed = allowed[np.abs(correlations[members[-1], allowed]) >= LEAST_CORRELATION]
            gains = np.count_nonzero(covers[allowed] & missed, axis=1)
            if not gains.any():
                break
            members.append(int(allowed[np.argmax(gains / sizes[allowed])]))
            allowed = allowed[gains > 0]
    return sets


def choose_sets(
    sets: dict[frozenset[int], float], sizes: np.ndarray, fdr: float
) -> list[frozenset[int]]:
    """Disjoint ones with a mean error of at most `fdr`, and a large sum of probability / size.

    For each price of an error, take sets greedily by their net value; keep the best outcome.
    """
    options, probability = list(sets), np.array(list(sets.values()))
    value = probability / [sizes[list(members)].sum() for members in options]
    excess, best = 1 - probability - fdr, np.empty(0, int)
    for price in _PRICES:
        net, taken, chosen = value - price * excess, set[int](), []
        for k in np.argsort(-net, kind="stable").tolist():
            if taken.isdisjoint(options[k]):
                taken |= options[k]
                chosen.append(k)
        surest = np.array(chosen, int)[np.argsort(excess[chosen], kind="stable")]
        surest = surest[: np.count_nonzero(excess[surest].cumsum() <= 1e-12)]
        if value[surest].sum() > value[best].sum() + 1e-12:
            best = surest
    return [options[k] for k in best]
