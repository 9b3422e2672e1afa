"""Cross-validation over shapes, correlations and families: the Lasso beside cv.glmnet, and the
other methods beside the Lasso. Usage: python sweep.py [shapes | regions | methods]"""

import io
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
import outcomes
import speed
from clusterlasso import cross_validate
from clusterlasso.clustering.cuts import cut_at
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.numerics.views import standardised
from genomes import human_region

SHAPES = [(100, 2000), (300, 300), (1000, 200), (10_000, 100)]
SLOW_FOR_GLMNET = {"cox": 3e5, "multinomial": 3e5}  # cells, from which it takes many minutes
Cell = tuple[dict[str, str], np.ndarray, np.ndarray]


def cells() -> Iterator[Cell]:
    rng = np.random.default_rng(2013)
    for n, p in SHAPES:
        for rho in (0.0, 0.95):
            X = rng.normal(size=(n, p))
            for j in range(1, p):
                X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
            signal = X[:, rng.choice(p, 10, replace=False)] @ rng.choice([-1, 1], 10)
            y = signal / signal.std() + rng.normal(size=n)
            ended = rng.random(n) < 0.7
            responses = {
                "gaussian": y,
                "binomial": (y > np.median(y)) * 1.0,
                "cox": np.column_stack([np.exp(-y) * np.where(ended, 1, rng.random(n)), ended]),
                "multinomial": np.searchsorted(np.quantile(y, [1 / 3, 2 / 3]), y) * 1.0,
            }
            for family, response in responses.items():
                if X.size <= SLOW_FOR_GLMNET.get(family, np.inf):
                    yield {"data": f"{n} × {p}, r {rho:g}", "family": family}, X, response
    X, y, sites = common.mouse()
    regions = {"chromosome 17": X[:, sites[0] == 17], "600 SNPs": common.top_variance(X, 600)}
    for name, region in regions.items():
        yield from _both_families(name, region, y)


def susie_example() -> np.ndarray:
    """The genotypes of susieR's N3finemapping, which are 574 people × 1,001 variants."""
    code = 'data(N3finemapping, package = "susieR"); write.csv(N3finemapping$X, row.names = FALSE)'
    return pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", code]))).to_numpy()


def linked_regions() -> Iterator[Cell]:
    """Neighbouring human variants, of which three explain a fifth of the variance."""
    rng, real = np.random.default_rng(2013), common.human_chromosome()[0]
    regions = {"simulated region, 574 × 400": human_region(574, 400)}
    regions["real region, 574 × 400"] = susie_example()[:, :400]
    for start, width in ((20_000, 250), (40_000, 340), (60_000, 1000)):
        regions[f"real region, 358 × {width}"] = real[:, start : start + width].astype(float)
    for name, X in regions.items():
        signal = X[:, rng.choice(X.shape[1], 3, replace=False)] @ rng.normal(size=3)
        yield from _both_families(name, X, signal / signal.std() / 2 + rng.normal(size=len(X)))


def _both_families(name: str, X: np.ndarray, y: np.ndarray) -> Iterator[Cell]:
    yield {"data": name, "family": "gaussian"}, X, y
    yield {"data": name, "family": "binomial"}, X, (y > np.median(y)) * 1.0


def glmnet(X: np.ndarray, y: np.ndarray, family: str) -> tuple[float, float]:
    """Its seconds, and its duality gap or, where we have no formula for that, its violation."""
    if family in ("gaussian", "binomial"):
        return speed.glmnet(X, y, 1 + 2 * (X.shape[0] <= 100))
    seconds, lambdas, path = outcomes.glmnet_path(X, y, "cv")
    return seconds, outcomes.violation(X, y, lambdas, path)


def shapes() -> None:
    ratios = (
        common.show("sweep_in_full", _beside_glmnet(cells())).groupby("family", sort=False).ratio
    )
    common.show("sweep", ratios.agg(least="min", median="median", most="max").reset_index())


def regions() -> None:
    table = pd.DataFrame(_beside_glmnet(linked_regions()))
    ratios = table.pivot_table("ratio", "data", "family", sort=False)
    common.show("regions", ratios.join(table.groupby("data")["glmnet's gap"].max()).reset_index())


def _beside_glmnet(chosen: Iterator[Cell]) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for row, X, y in chosen:
        family, folds = row["family"], np.arange(len(X)) % 10
        work = partial(cross_validate, X, y, folds=folds, family=family)
        (ours, cv), (peer, gap) = common.timed(work, 2), glmnet(X, y, family)
        our_gap = cv.gap.max()
        if family not in ("gaussian", "binomial"):
            our_gap = outcomes.violation(X, y, cv.lambdas, (cv.path.intercept, cv.path.coef))
        times = {"ours": ours, "glmnet": peer, "ratio": peer / ours}
        rows.append({**row, **times, "our gap": our_gap, "glmnet's gap": gap})
        print(rows[-1], flush=True)
    return rows


def methods() -> None:
    """As the workflow fits them, ending the path past its minimum."""
    rows = []
    for row, X, y in (*cells(), *linked_regions()):
        labels, seconds = cut_at(average_linkage(standardised(X)), 0.3, 50), {}
        for method in ("lasso", "crl", "cgl", "enet", "sgl"):
            work = partial(cross_validate, X, y, method, labels, family=row["family"])
            seconds[method] = common.timed(partial(work, stop_early=True))[0]
        rows.append(row | seconds)
    common.show("sweep_methods", rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["shapes", "regions", "methods"]:
            globals()[part]()
