"""Do the tests of genes and modules hold their error rates, in designs that break the plain ones?

Usage: python expression_designs.py [DRAWS [SEED [DESIGN ...]]]
Each design is drawn without any change, and with a twofold one in 50 of its 1,000 genes.
"""

import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.analyses.verdict.overall import overall_verdict
from clusterlasso.records.differential import LEVEL
from gene_studies import prepared

GENES, CHANGED = 1000, 50
WARNINGS = "clumps|depth|composition|same way|noisier|replicates|confounded|skewed|constant within"
Drawn = tuple[np.ndarray, dict[str, Any], dict[str, Any]]  # values, sample columns, config keys


class Draw:
    """Log2 expression of samples × genes, to which a design adds what it needs."""

    def __init__(self, rng: np.random.Generator, changed: bool) -> None:
        self.rng = rng
        self.change = changed * (np.arange(GENES) < CHANGED) * rng.choice([-1, 1], GENES)
        self.spreads = 0.3 * np.sqrt(6 / rng.chisquare(6, GENES))

    def logs(self, y: np.ndarray) -> np.ndarray:
        return np.outer(y, self.change) + self.shared(np.arange(len(y)), 1)

    def shared(self, groups: np.ndarray, size: float) -> np.ndarray:
        return size * self.spreads * self.rng.normal(size=(groups.max() + 1, GENES))[groups]

    def counts(self, logs: np.ndarray, mean: float = 150, depths: Any = 1) -> np.ndarray:
        depths = depths * np.exp(self.rng.normal(0, 0.3, len(logs)))
        abundances = mean * np.exp(self.rng.normal(0, 1.3, GENES))
        return self.rng.poisson(abundances * 2**logs * depths[:, None])


COUNTS = {"transform": "counts"}
GROUPED, ADJUSTED = {"cv": {"group_by": "patient"}}, {"covariates": "patient"}


def classes(size: int, count: int = 2) -> Callable[[Draw], Drawn]:
    y = np.arange(count).repeat(size)
    names = np.array(["control", "treated", "other"])[y]
    return lambda draw: (draw.counts(draw.logs(y == 1)), {"y": names}, COUNTS)


def patients(
    y: np.ndarray, patient: np.ndarray, keys: dict[str, Any], mean: float = 150, mixed: float = 0
) -> Callable[[Draw], Drawn]:
    """With `mixed`, each patient's samples of one condition share noise of their own."""

    def drawn(draw: Draw) -> Drawn:
        logs = draw.logs(y) + draw.shared(patient, 1.5)
        logs += draw.shared(2 * patient + (y > 0), mixed)
        columns = {"y": y, "patient": [f"p{k}" for k in patient]}
        typed = {"responses": {"name": "y", "type": "quantitative"}} if y.dtype == float else {}
        return draw.counts(logs, mean), columns, COUNTS | keys | typed

    return drawn


def visits(draw: Draw) -> Drawn:
    """Two arms and four visits, of which the treated miss the last more often."""
    patient, visit = np.divmod(np.arange(48), 4)
    kept = (visit < 3) | (patient % 2 == 0) | (patient > 8)
    patient, visit = patient[kept], visit[kept]
    logs = draw.logs(patient % 2) + draw.shared(patient, 1) + draw.shared(visit, 4)
    columns = {"y": patient % 2, "patient": patient, "visit": [f"v{k}" for k in visit]}
    return draw.counts(logs), columns, COUNTS | GROUPED | {"covariates": "visit"}


def factors(draw: Draw) -> Drawn:
    """Ten hidden factors move 100 genes each, and the noise has heavy tails."""
    y = np.arange(60) % 2
    noise = draw.spreads * draw.rng.standard_t(3, (60, GENES))
    hidden = 0.6 * np.tile(draw.rng.normal(size=(60, 10)), GENES // 10)
    return 8 + np.outer(y, draw.change) + hidden + noise, {"y": y}, {}


def unequal(draw: Draw) -> Drawn:
    """The smaller class has twice the standard deviation."""
    y = (np.arange(24) < 6) * 1
    logs = np.outer(y, draw.change) + draw.shared(np.arange(24), 1) * (1 + y[:, None])
    return draw.counts(logs), {"y": y}, COUNTS


def shallow(draw: Draw) -> Drawn:
    y = np.arange(80) % 2
    return draw.counts(draw.logs(y), 4, np.where(y, 0.2, 1)), {"y": y}, COUNTS


def composition(draw: Draw) -> Drawn:
    y = np.arange(12) % 2
    counts = draw.counts(draw.logs(y))
    counts[:, 0] += y * counts.sum(axis=1) * bool(draw.change.any())
    return counts, {"y": y}, {"transform": "log_cpm"}


def proteins(size: int, at_random: float) -> Callable[[Draw], Drawn]:
    def drawn(draw: Draw) -> Drawn:
        y = np.arange(2 * size) % 2
        logs = draw.logs(y) + draw.rng.normal(22, 2, GENES)
        gone = logs + draw.rng.logistic(0, 0.5, logs.shape) < 20
        gone |= draw.rng.random(logs.shape) < at_random
        return np.where(gone, np.nan, 2**logs), {"y": y}, {"transform": "log2"}

    return drawn


def batches(count: int, n: int) -> Callable[[Draw], Drawn]:
    def drawn(draw: Draw) -> Drawn:
        y, batch = np.arange(n) % 2, draw.rng.permutation(n) % count
        return draw.counts(draw.logs(y) + draw.shared(batch, 0.7)), {"y": y}, COUNTS

    return drawn


_CELLS = np.arange(240)
DESIGNS = {
    "3 against 3": classes(3),
    "15 against 15": classes(15),
    "3 classes of 4": classes(4, 3),
    "4 pairs, covariate": patients(np.arange(8) % 2, np.arange(8) // 2, ADJUSTED),
    "4 pairs, group_by": patients(np.arange(8) % 2, np.arange(8) // 2, GROUPED),
    "12 pairs, undeclared": patients(np.arange(24) % 2, np.arange(24) // 2, {}),
    "time course": patients(np.arange(20) % 4 / 3, np.arange(20) // 4, GROUPED),
    "arms and visits": visits,
    "cells, between donors": patients(_CELLS // 30 % 2, _CELLS // 30, GROUPED, 1),
    "cells, between donors, as a covariate": patients(_CELLS // 30 % 2, _CELLS // 30, ADJUSTED, 1),
    "cells, within donors": patients(_CELLS % 2, _CELLS // 60, GROUPED, 1, 0.7),
    "cells, within donors, as a covariate": patients(_CELLS % 2, _CELLS // 60, ADJUSTED, 1, 0.7),
    "duplicates, undeclared": patients(np.arange(16) // 2 % 2, np.arange(16) // 2, {}),
    "factors, heavy tails": factors,
    "unequal variances": unequal,
    "shallow class": shallow,
    "composition": composition,
    "proteins, 3 against 3": proteins(3, 0.02),
    "proteins, 10 against 10": proteins(10, 0.15),
    "2 hidden batches": batches(2, 20),
    "4 hidden batches": batches(4, 60),
}


def outcome(design: str, rng: np.random.Generator, changed: bool) -> dict[str, float]:
    values, columns, keys = DESIGNS[design](Draw(rng, changed))
    table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    study = prepared(table, pd.DataFrame(columns, table.index), **{"responses": "y"} | keys)
    genes, modules = study.analysed()
    is_true = np.array([int(name[1:]) < CHANGED for name in study.source.assay.names])
    hits, warnings = genes.q_value <= LEVEL, study.response.warnings + genes.warnings
    return {
        "signal": overall_verdict(study.response.design, None, (genes, modules)).signal,
        "false": (hits & ~is_true).sum() / max(hits.sum(), 1),
        "found": (hits & is_true).sum() / CHANGED,
    } | {found[0]: 1 for text in warnings if (found := re.search(WARNINGS, text))}


def error_rates(draws: int, seed: int, design: str) -> dict[str, object]:
    null, changed = (
        pd.DataFrame([outcome(design, generator(seed, design, k, run), k == 1) for run in range(n)])
        for k, n in enumerate((draws, draws // 2))
    )
    warned = pd.concat([null, changed]).fillna(0).mean().iloc[3:]
    return {
        "design": design,
        "signal without change": null.signal.mean(),
        "false share": changed.false.mean(),
        "found": changed.found.mean(),
        "warned of": ", ".join(f"{name} {share:.0%}" for name, share in warned.items()),
    }


def one_module(draws: int, seed: int, n: int, correlation: float) -> dict[str, object]:
    """200 of 2,000 genes share a factor, half of them with the opposite sign."""
    rows = []
    for run in range(draws // 10):
        rng = generator(seed, "module", n, run)
        factor, values = rng.normal(size=n), rng.normal(size=(n, 2000))
        loadings = rng.choice([-1, 1], 200) * np.sqrt(correlation / (1 - correlation))
        values[:, :200] += np.outer(factor, loadings)
        table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
        y = pd.DataFrame({"y": factor + 0.7 * rng.normal(size=n)}, table.index)
        modules = prepared(table, y, responses="y").analysed()[1]
        largest = modules.labels == np.bincount(modules.labels[:200]).argmax()
        rows.append([largest[:200].sum(), largest[200:].sum(), modules.associated])
    members, strays, associated = np.mean(rows, axis=0)
    figures = {"members in one module": members, "strays": strays, "modules that pass": associated}
    return {"samples": n, "correlation": correlation} | figures


def main(draws: int, seed: int, designs: list[str]) -> None:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(error_rates, draws, seed, name) for name in designs or DESIGNS]
        table = common.show("expression_designs", [job.result() for job in jobs])
        is_hard = table.design.str.startswith("cells, within")
        kinds = is_hard.map({False: "All others", True: "Cells within four donors"})
        rates = table.groupby(kinds)[["signal without change", "false share"]]
        summary = rates.mean().join(rates.max().add_suffix(", at most"))
        common.show("expression_designs_in_short", summary.reset_index())
        cells = [(n, r) for n in (30, 100, 300) for r in (0.4, 0.5, 0.7) if not designs]
        jobs = [pool.submit(one_module, draws, seed, *cell) for cell in cells]
        common.show("one_module", [job.result() for job in jobs])


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:3]), *(100, 2013)[len(sys.argv[1:3]) :]]
    main(numbers[0], numbers[1], sys.argv[3:])
