"""CGL with 10-fold CV by adelie, in an environment of its own because it needs NumPy 1.

Usage: python adelie_peer.py PROBLEM.npz REPEATS. Prints seconds, and saves the full fit.
"""

import sys
import time
from pathlib import Path

import adelie
import numpy as np


def whitened(X: np.ndarray, train: np.ndarray, groups: list[np.ndarray]) -> tuple[np.ndarray, list]:
    """Bases that are orthonormal on the training rows, for all rows; and where each starts."""
    centred = X - X[train].mean(axis=0)
    scale = centred[train].std(axis=0)
    scaled = np.asfortranarray(centred / np.where(scale > 0, scale, 1))
    blocks = []
    for members in groups:
        block = scaled[:, members]
        if len(members) > 1:
            values, vectors = np.linalg.eigh(block[train].T @ block[train] / train.sum())
            block = block @ (vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10]))
        blocks.append(block)
    return np.hstack(blocks), [0, *np.cumsum([block.shape[1] for block in blocks])[:-1]]


def cross_validate(X: np.ndarray, y: np.ndarray, labels: np.ndarray, lambdas: np.ndarray) -> dict:
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    weights, folds = np.sqrt([len(members) for members in groups]), np.arange(len(y)) % 10
    predictions = np.empty((len(lambdas), len(y)))
    for fold in [*range(10), -1]:
        train = folds != fold
        basis, starts = whitened(X, train, groups)
        state = adelie.grpnet(
            np.asfortranarray(basis[train]),
            adelie.glm.gaussian(y[train]),
            groups=np.array(starts),
            penalty=weights,
            lmda_path=lambdas / 2,
            early_exit=False,
            progress_bar=False,
            n_threads=1,
        )
        predictions[:, ~train] = state.betas @ basis[~train].T + state.intercepts[:, None]
    fit = {"coef": state.betas, "intercept": state.intercepts, "basis": basis, "starts": starts}
    return fit | {"error": ((y - predictions) ** 2).mean(axis=1), "weights": weights}


def main() -> None:
    path = Path(sys.argv[1])
    problem, times = dict(np.load(path)), []
    for _ in range(int(sys.argv[2])):
        start = time.perf_counter()
        fit = cross_validate(**problem)
        times.append(time.perf_counter() - start)
    np.savez(path.with_name("adelie.npz"), **fit | {"coef": fit["coef"].toarray()})
    print(min(times))


if __name__ == "__main__":
    main()
