"""The results of simulations."""

import numpy as np
from msgspec import Struct

from clusterlasso.records.base import Record, empty


class Setting(Struct, omit_defaults=True):
    """A planted scenario has the data's shape; one of the paper, its noise and its partition."""

    scenario: str
    samples: int = 0
    features: int = 0
    sigma: int = 0
    clusters: int = 0
    largest: int = 0


class Simulation(Record, kw_only=True):
    KIND = "simulation"
    setting: Setting
    methods: list[str]
    recall: np.ndarray  # runs × methods × list sizes 1, 2, ...
    best_error: np.ndarray = empty()  # runs × methods, at the best λ
    cv_error: np.ndarray = empty()  # the same at the λ that cross-validation chose


class Panel(Struct, kw_only=True):
    """One model in one of the paper's illustrations."""

    illustration: str
    model: str
    lambdas: np.ndarray
    errors: np.ndarray
    ses: np.ndarray
    best: int
    selected: int
    warned: bool  # of effects that cancel


class RhoPath(Struct):
    path: np.ndarray
    cut: int


class Illustrations(Record, kw_only=True):
    KIND = "illustrations"
    panels: list[Panel]
    rho_paths: dict[str, RhoPath]
