"""Slow textbook versions, which share no code with the product."""

from itertools import combinations

import cvxpy as cp
import numpy as np
from scipy.linalg import orth, svdvals


def canonical_correlation(X, first, second):
    centred = X - X.mean(0)
    a, b = (orth(centred[:, list(members)], 1e-9) for members in (first, second))
    return svdvals(a.T @ b).max(initial=0.0)


def as_sets(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels)}


def greedy_path(X, max_size=np.inf):
    """Algorithm 1: each partition, with its largest ρ among the pairs that may merge."""
    clusters, known, path = {frozenset([j]) for j in range(X.shape[1])}, {}, []
    while True:
        pairs = [
            p for p in combinations(sorted(clusters, key=min), 2) if len(p[0] | p[1]) <= max_size
        ]
        for pair in pairs:
            if pair not in known:
                known[pair] = canonical_correlation(X, *pair)
        best = max(pairs, key=known.get, default=None)
        path.append((clusters, known.get(best, -1.0)))
        if best is None:
            return path
        clusters = clusters - set(best) | {best[0] | best[1]}


def textbook_partition(path, tau):
    if tau == "auto":
        tau = min(rho for _, rho in path[:-1])
    return next((clusters, rho) for clusters, rho in path if rho <= tau + 1e-12)


def all_partitions(items):
    if not items:
        yield []
        return
    for rest in all_partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def _members(labels):
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def representatives(X, labels, align=True):
    """The map from the representatives' coefficients to those of the raw features."""
    scale = X.std(0)
    Z, mapping = (X - X.mean(0)) / scale, np.zeros((X.shape[1], len(np.unique(labels))))
    for g, members in enumerate(_members(labels)):
        signs = (
            np.sign(np.linalg.svd(Z[:, members], False)[2][0]) if align else np.ones(len(members))
        )
        mapping[members, g] = signs / scale[members] / (Z[:, members] @ signs).std()
    return mapping


def penalty(X, coef, method, labels, align=True):
    """As docs/cluster_lasso.md defines it. `coef` is numbers or a cvxpy expression."""
    centred, scaled = X - X.mean(0), cp.multiply(X.std(0), coef)
    if method == "lasso":
        return cp.norm1(scaled)
    if method == "enet":
        return 0.2 * cp.norm1(scaled) + 0.4 * cp.sum_squares(scaled)
    if method == "crl":
        return cp.norm1(np.linalg.pinv(representatives(X, labels, align)) @ coef)
    if method == "cgl":
        return sum(
            (len(g) / len(X)) ** 0.5 * cp.norm(centred[:, g] @ coef[g]) for g in _members(labels)
        )
    return 0.95 * cp.norm1(scaled) + 0.05 * sum(
        len(g) ** 0.5 * cp.norm(scaled[g]) for g in _members(labels)
    )


def _loss(y, eta):
    if set(y) == {0, 1}:
        return 2 * cp.sum(cp.logistic(eta) - cp.multiply(y, eta)) / len(y)
    return cp.sum_squares(y - eta) / len(y)


def objective(X, y, path, k, method, labels=None, covariates=None, align=True):
    eta = path.intercept[k] + X @ path.coef[k]
    if covariates is not None:
        eta = eta + covariates @ path.covariate_coef[k]
    return (_loss(y, eta) + path.lambdas[k] * penalty(X, path.coef[k], method, labels, align)).value


def optimum(X, y, lam, method, labels=None, covariates=None, align=True):
    """The least objective, by an interior-point solver."""
    mapping = representatives(X, labels, align) if method == "crl" else np.eye(X.shape[1])
    coef = mapping @ cp.Variable(mapping.shape[1])
    eta = cp.Variable() + (X - X.mean(0)) @ coef
    if covariates is not None:
        eta = eta + covariates @ cp.Variable(covariates.shape[1])
    total = _loss(y, eta) + lam * penalty(X, coef, method, labels, align)
    return cp.Problem(cp.Minimize(total)).solve(solver="CLARABEL")
