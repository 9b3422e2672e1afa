"""Every HDF5 layout and its version. A change of layout raises the version and keeps a reader
for the old one; tests/fixtures holds files of each released version.

In a record, an array is a dataset of its field's name, and the other fields are one JSON text in
the dataset `details`. No name from a user becomes an HDF5 path, and nothing is pickled.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from clusterlasso import hdf5

FORMAT_VERSION = 1
FEATURES = "features"  # an AnnData file: see `feature_store`


def _empty() -> np.ndarray:
    return np.empty(0)


@dataclass(kw_only=True)
class Record:
    KIND: ClassVar[str]
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def save(self, path: Path, parameters: Mapping[str, Any]) -> None:
        with hdf5.creating(path) as file:
            hdf5.stamp(file, self.KIND, FORMAT_VERSION, parameters)
            details = {}
            for name in (entry.name for entry in fields(self)):
                value = getattr(self, name)
                if isinstance(value, np.ndarray):
                    hdf5.put_array(file, name, value)
                else:
                    details[name] = value
            file["details"] = json.dumps(details, default=lambda value: value.tolist())

    @classmethod
    def load(cls, path: Path) -> Self:
        with hdf5.opened(path, cls.KIND, FORMAT_VERSION) as file:
            arrays: dict[str, Any] = {
                name: hdf5.get_array(file[name]) for name in file if name != "details"
            }
            return cls(**arrays, **json.loads(file["details"][()]))


@dataclass(kw_only=True)
class Clustering(Record):
    KIND = "clustering"
    name: str
    method: str
    labels: np.ndarray  # for each feature, from 0; in a part, -1 outside it
    threshold: float | None = None  # τ or the height of the cut
    path: np.ndarray = field(default_factory=_empty)  # the largest ρ, or the height, at each merge
    cut: int = 0  # the merges made


@dataclass(kw_only=True)
class Components(Record):
    KIND = "components"
    scores: np.ndarray  # samples × k
    features: np.ndarray  # the columns that were used
    loadings: np.ndarray  # those × k, on the input's scale, after subtracting var["mean"]


@dataclass(kw_only=True)
class Response(Record):
    KIND = "response"
    name: str
    samples: np.ndarray  # rows of features.h5ad
    y: np.ndarray
    classes: list[str]  # what 0 and 1 stand for; empty for a quantitative response
    covariates: np.ndarray  # samples × terms
    terms: list[dict[str, Any]]  # {column}, {column, level, levels} or {component}
    folds: np.ndarray
    groups: np.ndarray  # samples of one number stay together; empty if all are independent

    def coding(self, features_checksum: str) -> str:
        """Changes with anything that gives a fit's coefficients their meaning."""
        text = json.dumps([features_checksum, self.classes, self.terms], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(kw_only=True)
class Fit(Record):
    KIND = "fit"
    model: str
    method: str
    clustering: str | None
    coding: str  # `Response.coding` at the time of the fit
    failure: str | None = None  # why the model is ill-posed; the arrays are then empty
    lambdas: np.ndarray = field(default_factory=_empty)
    intercept: np.ndarray = field(default_factory=_empty)
    covariate_coef: np.ndarray = field(default_factory=_empty)  # λ × terms
    features: np.ndarray = field(default_factory=_empty)  # the columns that are ever selected
    coef: np.ndarray = field(default_factory=_empty)  # λ × those
    selected: np.ndarray = field(default_factory=_empty)  # λ × those
    cv_error: np.ndarray = field(default_factory=_empty)
    cv_se: np.ndarray = field(default_factory=_empty)
    auc: np.ndarray = field(default_factory=_empty)
    gap: np.ndarray = field(default_factory=_empty)
    converged: np.ndarray = field(default_factory=_empty)
    predictions: np.ndarray = field(default_factory=_empty)  # λ × samples, out of fold
    null_predictions: np.ndarray = field(
        default_factory=_empty
    )  # the same from the covariates alone
    best: int = 0  # index of the least error
    best_1se: int = 0


@dataclass(kw_only=True)
class Ranking(Record):
    KIND = "ranking"
    scores: np.ndarray  # for each feature
    association: np.ndarray  # its correlation with what the covariates leave of the response
    p_value: float  # of the permutation test for any association
    labels: np.ndarray  # its cluster for stability selection, from 0
    stability: np.ndarray  # for each of those clusters; empty if there were too few samples
    short_list: np.ndarray  # for each of those clusters
    threshold: float | None  # the stability that the short list needs
    false_clusters: float | None  # the bound on their expected number in the short list


@dataclass(kw_only=True)
class Screen(Record):
    """Everything that the report shows and that no other file holds."""

    KIND = "screen"
    verdict: dict[str, Any]
    models: list[dict[str, Any]]
    recommended: str
    selected: list[dict[str, Any]]  # the clusters that each model selects
    candidates: list[dict[str, Any]]  # the best clusters of the ranking
    heat_features: np.ndarray
    heat_clusters: np.ndarray
    heat: np.ndarray  # correlations
    predictions: np.ndarray  # of the recommended model, out of fold
    roc: np.ndarray  # 2 × points; empty for a quantitative response

    def named_sets(self) -> list[tuple[str, list[int]]]:
        """The clusters of the short list and of each model, for export."""
        short = [c | {"model": "short_list"} for c in self.candidates if c["short_list"]]
        return [(f"{c['model']}_{c['cluster']}", c["features"]) for c in short + self.selected]


@dataclass(kw_only=True)
class Simulation(Record):
    KIND = "simulation"
    setting: dict[str, Any]
    methods: list[str]
    recall: np.ndarray  # runs × methods × list sizes 1, 2, ...
    best_error: np.ndarray = field(default_factory=_empty)  # runs × methods, at the best λ
    cv_error: np.ndarray = field(
        default_factory=_empty
    )  # the same at the λ that cross-validation chose


@dataclass(kw_only=True)
class Illustrations(Record):
    KIND = "illustrations"
    panels: list[dict[str, Any]]
    rho_paths: dict[str, dict[str, Any]]
