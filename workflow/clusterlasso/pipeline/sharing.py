"""Which files the combinations of a sweep have in common.

Such a file is made once, in the folder that has only the swept values on which it depends.
"""

import re
from collections.abc import Callable
from typing import Any

from clusterlasso.pipeline.dataset_plan import DatasetPlan

Basis = Callable[[DatasetPlan], Any]  # all the settings on which a file depends


def _matrix(plan: DatasetPlan) -> Any:
    return plan.settings.preparation


def _components(plan: DatasetPlan) -> Any:
    return _matrix(plan), plan.settings.principal_components


def _cohort(plan: DatasetPlan) -> Any:
    settings = plan.settings
    seen = settings.covariates, settings.categorical, plan.outcomes, settings.annotation
    return _components(plan), seen


def _screen(plan: DatasetPlan, response: str) -> Any:
    return _cohort(plan), plan.responses.get(response)


def _stability(plan: DatasetPlan, response: str) -> Any:
    return _screen(plan, response), plan.settings.screen.false_clusters, plan.has_chain


def _fit(plan: DatasetPlan, response: str, model: str) -> Any:
    options = plan.models.get(model)
    clustering = options and plan.settings.clusterings.get(options.clustering or "")
    return _screen(plan, response), options, clustering


_BASES: dict[str, Callable[..., Any]] = {
    r"features\.h5ad|(?:assay|relatives|kinship)\.h5": _matrix,
    r"components\.h5": _components,
    r"genes\.h5": lambda plan: (_matrix(plan), plan.settings.genes),
    r"(?:cohort|stability_clusters|trees/[^/]+)\.h5": _cohort,
    r"clusters/([^/]+)\.(?:h5|tsv)": lambda plan, name: (_cohort(plan), plan.clusterings.get(name)),
    r"screens/([^/]+)/(?:response|permutations|association)\.h5": _screen,
    r"screens/([^/]+)/(?:differential|modules|contrasts)\.h5": _screen,
    r"screens/([^/]+)/(?:mixture\.h5|fits/mixture\.h5|heritability\.tsv)": _screen,
    r"screens/([^/]+)/findings\.h5": lambda plan, r: (_screen(plan, r), plan.settings.screen.fdr),
    r"screens/([^/]+)/signature\.h5": lambda plan, r: (_screen(plan, r), plan.settings.signature),
    r"screens/([^/]+)/stability\.h5": _stability,
    r"screens/([^/]+)/fits/([^/]+)\.h5": _fit,
}


def split_path(path: str) -> tuple[list[str], str]:
    """A path within the results: the parts of its dataset's folder, and the rest."""
    top, *others = path.split("/")
    swept = [part for part in others if "~" in part]
    return [top, *swept], "/".join(others[len(swept) :])


def shared_place(path: str, opened: Callable[[str], object]) -> str:
    """Where that file is made. `opened` gives the plan of a dataset's folder, if it has one."""
    parts, name = split_path(path)
    matches = ((re.fullmatch(pattern, name), basis) for pattern, basis in _BASES.items())
    found, basis = next((pair for pair in matches if pair[0]), (None, _matrix))
    if not found or not parts[1:]:
        return path

    def basis_of(parts: list[str]) -> Any:
        plan = opened("/".join(parts))
        return basis(plan, *found.groups()) if isinstance(plan, DatasetPlan) else object()

    wanted = basis_of(parts)
    for k in range(1, len(parts)):
        if basis_of(fewer := parts[:k] + parts[k + 1 :]) == wanted:
            return shared_place("/".join([*fewer, name]), opened)
    return path
