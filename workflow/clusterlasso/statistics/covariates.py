"""An estimator's covariates, checked as scikit-learn checks X."""

import warnings
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, examples


def covariate_array(covariates: Any, n: int) -> np.ndarray:
    if covariates is None:
        return np.empty((n, 0))
    try:
        values = np.asarray(covariates, np.float64)
    except (TypeError, ValueError):
        raise InputError("covariates must be numbers. Code categories as 0/1 columns.") from None
    if values.ndim not in (1, 2) or len(values) != n or not np.isfinite(values).all():
        raise InputError(
            f"covariates must have {n} rows of finite numbers, one for each sample; their shape is "
            f"{values.shape}."
        )
    return values if values.ndim == 2 else values[:, None]


def covariate_names(covariates: Any) -> list[str] | None:
    """Of a data frame's columns or a series, if they are text."""
    names = list(getattr(covariates, "columns", [getattr(covariates, "name", None)]))
    return names if names and all(isinstance(name, str) for name in names) else None


def as_fitted(covariates: Any, n: int, count: int, names: list[str] | None) -> np.ndarray:
    """For a model that was fitted with `count` covariates of these names."""
    if covariates is None and count:
        raise InputError(
            f"The model has {count} covariates; give them for each sample. Within cross_val_score "
            "or GridSearchCV, make them columns of X and name those in covariate_columns."
        )
    values, given = covariate_array(covariates, n), covariate_names(covariates)
    if values.shape[1] != count:
        raise InputError(f"The model has {count} covariates, but {values.shape[1]} were given.")
    if given and names and given != names:
        raise InputError(
            f"The covariates must have the names and the order that they had in fit: "
            f"{examples(names, 20)}, not {examples(given, 20)}."
        )
    if count > 1 and bool(given) != bool(names):
        state = "have names, but had none" if given else "have no names, but had some"
        warnings.warn(f"The covariates {state} in fit; their order is not checked.", stacklevel=4)
    return values


def places_of(columns: Any, names: np.ndarray | None, p: int) -> np.ndarray:
    """The places in X of these names or indices."""
    place_of = {} if names is None else {name: j for j, name in enumerate(names)}
    place_of |= {j: j % p for j in range(-p, p)} if columns is not None else {}
    wanted = [] if columns is None else np.atleast_1d(np.asarray(columns, object)).tolist()
    absent = [column for column in wanted if column not in place_of or isinstance(column, bool)]
    if absent:
        raise InputError(f"covariate_columns has {examples(absent)}, which is no column of X.")
    if len({place_of[column] for column in wanted}) == p:
        raise InputError("covariate_columns names every column of X, which leaves no feature.")
    return np.array([place_of[column] for column in wanted], int)
