"""Tables from stored simulations."""

from typing import Any

from clusterlasso.simulation.metrics import LIST_SIZES, mean_and_standard_error
from clusterlasso.simulation.published import METHODS, PUBLISHED
from clusterlasso.store import Simulation

Row = dict[str, Any]


def recall_curves(simulations: list[Simulation], keys: list[str]) -> list[Row]:
    return [
        {key: one.setting[key] for key in keys} | {"method": method, "list_size": k, "recall": r}
        for one in simulations
        for method, curve in zip(one.methods, one.recall.mean(axis=0).tolist(), strict=True)
        for k, r in zip(LIST_SIZES.tolist(), curve, strict=True)
    ]


def recall_summary(simulations: list[Simulation]) -> list[Row]:
    """Recall averaged over list sizes, and its paired difference from the first method's."""
    rows = []
    for one in simulations:
        by_run = one.recall.mean(axis=2)
        for m, method in enumerate(one.methods):
            recall, error = mean_and_standard_error(by_run[:, m])
            difference, difference_error = mean_and_standard_error(by_run[:, m] - by_run[:, 0])
            rows.append(
                {
                    "scenario": one.setting["scenario"],
                    "method": method,
                    "recall": recall,
                    "se": error,
                    "difference": difference,
                    "difference_se": difference_error,
                    "recall_at_20": float(one.recall[:, m, 19].mean()),
                }
            )
    return rows


def paper_cells(simulations: list[Simulation]) -> list[Row]:
    """`difference` is ours minus the published mean, in published standard deviations."""
    rows = []
    for one in simulations:
        scenario, sigma = one.setting["scenario"], one.setting["sigma"]
        for m, method in enumerate(one.methods):
            published, spread = PUBLISHED[scenario, sigma][METHODS.index(method)]
            error = float(one.best_error[:, m].mean())
            rows.append(
                {
                    "scenario": scenario,
                    "sigma": sigma,
                    "method": method,
                    "published": published,
                    "published_sd": spread,
                    "error": error,
                    "sd": float(one.best_error[:, m].std(ddof=1)),
                    "difference": (error - published) / spread,
                    "error_at_cv": float(one.cv_error[:, m].mean()),
                    "recall": float(one.recall[:, m].mean()),
                }
            )
    return rows
