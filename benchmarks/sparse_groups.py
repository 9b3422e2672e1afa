"""Does the sparse group Lasso repair CGL in (Ba)? Usage: python sparse_groups.py [RUNS]"""

import sys

import numpy as np

import common
from clusterlasso.analyses.simulation import paper
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.numerics.views import standardised
from clusterlasso.solver.functions import cross_validate


def main(runs: int = 50) -> None:
    """On the design of the reproduction."""
    X, rows = paper.fixed_design("B", 1), []
    labels = cluster_canonical(standardised(X)).labels
    for sigma in (3, 12):
        rows.append({"σ": float(sigma)})
        for method in ("lasso", "crl", "cgl", "sgl"):
            errors = []
            for run in range(runs):
                drawn = paper.draw_run("Ba", sigma, X, [], generator(1, "Ba", sigma, run))
                cv = cross_validate(X, drawn.y, method, labels, seed=run, align_signs=False)
                errors.append(drawn.error(cv.path.coef, cv.path.intercept)[cv.best])
            rows[-1][f"`{method}`"] = float(np.mean(errors))
    common.show("sparse_groups", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
