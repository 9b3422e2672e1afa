"""The paper's "first illustrations": five blocks of 200, with right and wrong clusters."""

from typing import Any

import numpy as np

from clusterlasso.analyses.cluster_lasso.comparison import clearly_worse
from clusterlasso.analyses.simulation import paper
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.numerics.views import standardised
from clusterlasso.records.simulation import Illustrations, Panel, RhoPath
from clusterlasso.solver.functions import cross_validate

BLOCKS, SIZE, N = 5, 200, 100
TRUE_LABELS = np.arange(BLOCKS).repeat(SIZE)


def draw_illustration(name: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y, and the incorrect clustering, in which each block's second half is dealt at random."""
    rng = generator(seed, "illustration", name)
    noise = 0.5 * rng.normal(size=(N, BLOCKS * SIZE))
    noise[:, ::SIZE] = 0
    X = rng.normal(size=(N, BLOCKS)).repeat(SIZE, axis=1) + noise
    effects = np.zeros((BLOCKS, SIZE))
    if name == "a":
        effects[:3, 0] = -1, -1, 1
    else:
        leading: dict[str, Any] = {"b": 0.25, "c": rng.uniform(-0.5, 0.5, (3, 4)), "d": [2, -2] * 2}
        effects[:3, :4] = leading[name]
    wrong, second_half = TRUE_LABELS.copy(), np.arange(BLOCKS * SIZE) % SIZE >= SIZE // 2
    wrong[second_half] = rng.permutation(wrong[second_half])
    return X, X @ effects.ravel() + rng.normal(size=N), wrong


def illustrate(name: str, seed: int) -> list[Panel]:
    X, y, wrong = draw_illustration(name, seed)
    models = {"Lasso": None, "CRL, correct clusters": TRUE_LABELS, "CRL, incorrect clusters": wrong}
    panels, losses = [], []
    for title, labels in models.items():
        method = "lasso" if labels is None else "crl"
        cv = cross_validate(X, y, method, labels, seed=seed, align_signs=False)
        losses.append((y - cv.predictions[cv.best]) ** 2)
        members = cv.path.features[cv.path.selected[cv.best]]
        panels.append(
            Panel(
                illustration=name,
                model=title,
                lambdas=cv.lambdas,
                errors=cv.error,
                ses=cv.se,
                best=cv.best,
                selected=len(set(members if labels is None else labels[members])),
                warned=clearly_worse(losses[-1], losses[0], cv.folds),
            )
        )
    return panels


def all_illustrations(seed: int, riboflavin: np.ndarray | None) -> Illustrations:
    """With the path of ρ on each of the paper's designs."""
    designs = {f"Design {name}": paper.fixed_design(name, seed) for name in paper.BLOCKS}
    designs |= {} if riboflavin is None else {"Riboflavin": riboflavin}
    found = {name: cluster_canonical(standardised(X)) for name, X in designs.items()}
    return Illustrations(
        panels=[panel for name in "abcd" for panel in illustrate(name, seed)],
        rho_paths={name: RhoPath(tree.path, tree.cut) for name, tree in found.items()},
    )
