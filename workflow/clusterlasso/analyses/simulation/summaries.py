"""Tables from stored simulations. A record's fields are its table's columns."""

from typing import Any

from msgspec import Struct

from clusterlasso.analyses.simulation.metrics import LIST_SIZES, mean_and_standard_error
from clusterlasso.analyses.simulation.published import METHODS, PUBLISHED
from clusterlasso.records.simulation import Simulation


class Recall(Struct):
    """Averaged over list sizes, with its paired difference from the first method's."""

    scenario: str
    method: str
    recall: float
    se: float
    difference: float
    difference_se: float
    recall_at_20: float


class Cell(Struct):
    scenario: str
    sigma: int
    method: str
    published: float
    published_sd: float
    error: float
    sd: float
    difference: float  # ours minus the published mean, in published standard deviations
    error_at_cv: float
    recall: float


def recall_curves(simulations: list[Simulation], keys: list[str]) -> dict[str, Any]:
    """As columns, starting with these fields of each setting."""
    rows = [
        (*(getattr(simulation.setting, key) for key in keys), method, size, recall)
        for simulation in simulations
        for method, curve in zip(
            simulation.methods, simulation.recall.mean(axis=0).tolist(), strict=True
        )
        for size, recall in zip(LIST_SIZES.tolist(), curve, strict=True)
    ]
    return dict(zip([*keys, "method", "list_size", "recall"], zip(*rows, strict=True), strict=True))


def recall_summary(simulations: list[Simulation]) -> list[Recall]:
    rows = []
    for simulation in simulations:
        by_run = simulation.recall.mean(axis=2)
        for m, method in enumerate(simulation.methods):
            recall = mean_and_standard_error(by_run[:, m])
            difference = mean_and_standard_error(by_run[:, m] - by_run[:, 0])
            at_20 = float(simulation.recall[:, m, 19].mean())
            rows.append(Recall(simulation.setting.scenario, method, *recall, *difference, at_20))
    return rows


def paper_cells(simulations: list[Simulation]) -> list[Cell]:
    rows = []
    for simulation in simulations:
        case = simulation.setting.scenario, simulation.setting.sigma
        for m, method in enumerate(simulation.methods):
            published, published_sd = PUBLISHED[case][METHODS.index(method)]
            error, sd = simulation.best_error[:, m].mean(), simulation.best_error[:, m].std(ddof=1)
            ours = error, sd, (error - published) / published_sd
            means = simulation.cv_error[:, m].mean(), simulation.recall[:, m].mean()
            rows.append(Cell(*case, method, published, published_sd, *ours, *means))
    return rows
