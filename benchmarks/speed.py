"""Speed beside the peers. Usage: python speed.py [memory clustering fits threads]"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import entr, expit
from threadpoolctl import threadpool_limits

import common
from clusterlasso import CanonicalClustering, cross_validate
from clusterlasso.analyses.simulation.designs import equicorrelated_blocks
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.clustering.windows import Windows, cluster_windows
from clusterlasso.numerics.views import standardised

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
ADELIE_PYTHON = common.HERE.parent / ".venv-adelie" / "bin" / "python"


def gram_pass(X: np.ndarray) -> None:
    for i in range(0, X.shape[1], 1024):
        for j in range(i, X.shape[1], 1024):
            X[:, i : i + 1024].T @ X[:, j : j + 1024]


def look_alike(n: int, p: int) -> np.ndarray:
    """Expression-like: modules of very unequal size, which share a few global factors."""
    rng, modules = np.random.default_rng(1), p // 40
    factors = (
        rng.normal(size=(n, modules)) + rng.normal(size=(n, 8)) @ rng.normal(size=(8, modules)) / 6
    )
    shares = np.arange(1, modules + 1) ** -0.7
    module = rng.choice(modules, p, p=shares / shares.sum())
    module_factors = (factors / factors.std(axis=0))[:, module]
    loadings = rng.beta(2, 2, p)
    return module_factors * loadings + rng.normal(size=(n, p)) * np.sqrt(1 - loadings**2)


def sparse_factors(n: int, p: int = 5000, share: float = 0.05) -> np.ndarray:
    rng = np.random.default_rng(1)
    loadings = rng.normal(size=(60, p)) * (rng.random((60, p)) < share)
    return rng.normal(size=(n, 60)) @ loadings + rng.normal(size=(n, p))


def clustering() -> None:
    rng = np.random.default_rng(1)
    designs = {
        "riboflavin": common.riboflavin()[0],
        "Khan": common.khan(),
        "liver (GEO)": common.liver(),
        "lymphoma": common.lymphoma(),
        **{f"sparse factors, {n}": sparse_factors(n) for n in (300, 600, 1200, 3000)},
        "look-alike, 3000": look_alike(3000, 5000),
        "look-alike": look_alike(100, 12_000),
        "600 blocks of 5 among noise": equicorrelated_blocks(100, [5] * 600 + [1] * 9000, 0.9, rng),
        "2,000 blocks of 10": equicorrelated_blocks(200, [10] * 2000, 0.9, rng),
    }
    rows = []
    for name, X in designs.items():
        repeats = 7 if X.shape[1] < 5000 else 3
        gram, _ = common.timed(partial(gram_pass, np.asfortranarray(X)), repeats)
        ours, _ = common.timed(partial(CanonicalClustering().fit, X), repeats)
        rows.append(
            {
                "data": name,
                "n × p": "{:,} × {:,}".format(*X.shape),
                "seconds": ours,
                "Gram passes": ours / gram,
            }
        )
    common.show("clustering", rows)


def memory() -> None:
    """This goes first, since a child inherits its parent's peak."""
    rows = []
    for design in ("look_alike(200, 60000)", "equicorrelated_blocks(200, [10] * 6000, 0.9, rng)"):
        code = (
            "from speed import *; import resource; rng = np.random.default_rng(1);"
            f"seconds = common.timed(partial(CanonicalClustering().fit, {design}))[0];"
            "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6;"
            "print(seconds, peak)"
        )
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=common.HERE, env=ONE_THREAD
        )
        seconds, peak = map(float, printed.split())
        rows.append({"data": design.partition("(")[0], "seconds": seconds, "peak (GB)": peak})
    common.show("clustering_memory", rows)


def largest_gap(
    basis: np.ndarray,
    y: np.ndarray,
    fit: tuple[np.ndarray, np.ndarray, np.ndarray],
    groups: tuple[np.ndarray, np.ndarray] | None = None,
) -> float:
    """Of a path (λ/2, linear predictors, coefficients on `basis`), relative to the null loss."""
    levels, etas, coef = fit
    starts, weights = groups or (np.arange(basis.shape[1]), np.ones(basis.shape[1]))
    binary = len(set(y)) == 2
    residuals = y - (expit(etas) if binary else etas)
    pulls = np.sqrt(np.add.reduceat((residuals @ basis / len(y)) ** 2, starts, axis=1)) / weights
    dual = residuals * np.minimum(1, levels / pulls.max(axis=1))[:, None]
    price = levels * (np.sqrt(np.add.reduceat(coef**2, starts, axis=1)) @ weights)
    if binary:
        gaps = (np.logaddexp(0, etas) - y * etas - entr(abs(dual)) - entr(1 - abs(dual))).mean(
            axis=1
        )
        return float(np.max(gaps + price) / (entr(y.mean()) + entr(1 - y.mean())))
    gaps = (residuals**2 / 2 - dual * (y - y.mean()) + dual**2 / 2).mean(axis=1)
    return float(np.max(gaps + price) / (y.var() / 2))


def glmnet(X: np.ndarray, y: np.ndarray, repeats: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        X.T.tofile(Path(folder, "X.bin"))
        y.tofile(Path(folder, "y.bin"))
        family = "binomial" if len(set(y)) == 2 else "gaussian"
        command = ["Rscript", common.HERE / "glmnet.R", folder, *X.shape, family, repeats]
        seconds = float(subprocess.check_output(list(map(str, command)), env=ONE_THREAD))
        path = np.fromfile(Path(folder, "path.bin")).reshape(-1, X.shape[1] + 2)
    fit = path[:, 0], path[:, [1]] + path[:, 2:] @ X.T, path[:, 2:] * X.std(axis=0)
    return seconds, largest_gap((X - X.mean(axis=0)) / X.std(axis=0), y, fit)


def adelie(
    X: np.ndarray, y: np.ndarray, labels: np.ndarray, lambdas: np.ndarray, repeats: int
) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "problem.npz"), X=X, y=y, labels=labels, lambdas=lambdas)
        command = [ADELIE_PYTHON, common.HERE / "adelie_peer.py", f"{folder}/problem.npz", repeats]
        seconds = float(subprocess.check_output(list(map(str, command)), env=ONE_THREAD))
        peer = dict(np.load(Path(folder, "adelie.npz")))
    fit = lambdas / 2, peer["intercept"][:, None] + peer["coef"] @ peer["basis"].T, peer["coef"]
    return seconds, largest_gap(peer["basis"], y, fit, (peer["starts"], peer["weights"]))


def representatives(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Made once for glmnet, outside its time; ours are made anew in each fold, inside ours."""
    scaled, means = (X - X.mean(axis=0)) / X.std(axis=0), []
    for cluster in np.unique(labels):
        members = scaled[:, labels == cluster]
        means.append(members @ np.where(members[:, 0] @ members < 0, -1, 1))
    return np.column_stack(means)


def genotype_labels(X: np.ndarray, sites: np.ndarray, tau: float = 0.99) -> np.ndarray:
    windows = Windows.along(sites[:, 0].astype(int), sites[:, 3].astype(int).clip(0), 500)
    return cluster_windows(
        standardised(X).window, windows, lambda m: cluster_canonical(m, tau, 50).labels
    )


def fits() -> None:
    genes, flavin = common.riboflavin()
    snps, cd8, sites = common.mouse()
    studies = {
        "riboflavin": (genes, flavin, CanonicalClustering().fit(genes).labels_, 7),
        "mouse": (snps, cd8, genotype_labels(snps, sites.to_numpy()), 2),
    }
    rows = []
    for name, (X, quantity, labels, repeats) in studies.items():
        responses = {"Gaussian": quantity, "binary": (quantity > np.median(quantity)) * 1.0}
        cases = [(m, family) for m in ("lasso", "crl") for family in responses]
        for method, family in [*cases, ("cgl", "Gaussian")]:
            y, folds = responses[family], np.arange(len(X)) % 10
            ours, cv = common.timed(
                partial(cross_validate, X, y, method, labels, folds=folds), repeats
            )
            if method == "cgl":
                peer, gap = adelie(X, y, labels, cv.lambdas, repeats)
            else:
                peer, gap = glmnet(
                    X if method == "lasso" else representatives(X, labels), y, repeats
                )
            times = {"ours (s)": ours, "ratio": peer / ours}
            assert cv.converged.all()
            rows.append({"fit": f"{name}, `{method}`, {family}", **times, "peer's gap": gap})
    common.show("fits", rows)


def threads() -> None:
    X, y, sites = common.mouse()
    labels, rows = genotype_labels(X, sites.to_numpy()), []
    works = {m: partial(cross_validate, X, y, m, labels) for m in ("lasso", "crl", "cgl")}
    for name, work in (
        works | {"clustering": partial(genotype_labels, X, sites.to_numpy())}
    ).items():
        one, _ = common.timed(work, 2)
        with threadpool_limits(2):
            two, _ = common.timed(work, 2)
        rows.append({"work": name, "one thread": one, "two": two, "ratio": one / two})
    common.show("threads", rows)


if __name__ == "__main__":
    common.describe_machine()
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["memory", "clustering", "fits", "threads"]:
            globals()[part]()
