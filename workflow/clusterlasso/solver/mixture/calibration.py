"""From a linear model's scores to the family's predictions, and their error.

A quantity's score is its prediction. For classes and survival the score predicts a residual, so
the log odds or log hazard is fitted as covariates + slope · score (Platt 1999). That fit uses the
out-of-fold scores, since those of the training samples are overfitted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from clusterlasso.records.screen import Mixture
from clusterlasso.solver.cv import CrossValidation
from clusterlasso.solver.path import FitPath
from clusterlasso.solver.training_path import without_single_class
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.metrics import mean_and_error
from clusterlasso.statistics.problem import Problem

# The log slope's prior is normal, around the slope that small effects would have. It keeps the fit
# finite where the scores separate the classes, and does not blow up scores that are all but 0.
_LOG_SLOPE_SD = 1.0
_RIDGE = 1e-4  # keeps the fit finite where a covariate separates the classes


class _Link(NamedTuple):
    slope: float
    coef: np.ndarray  # covariates' basis × classes

    def predict(self, basis: np.ndarray, scores: np.ndarray) -> np.ndarray:
        return basis.T @ self.coef + self.slope * scores


def validate_mixture(problem: Problem, mixture: Mixture, folds: np.ndarray) -> CrossValidation:
    return replace(
        validate_scores(problem, mixture.effects, mixture.scores, folds),
        heritability=mixture.heritability,
    )


def validate_scores(
    problem: Problem, effects: np.ndarray, scores: np.ndarray, folds: np.ndarray
) -> CrossValidation:
    """As a path of one step, whose λ is NaN. Each fold is calibrated on the others.

    `effects` and `scores` are as in `Mixture`.
    """
    contrasts = [Adjusted.of(part) for part in problem.contrasts()]
    units = np.array([_unit(problem, data) for data in contrasts])
    scores = scores.T * units
    predictions, losses = _held_out(problem, scores, folds)
    null_predictions, null_losses = _held_out(problem, np.zeros_like(scores), folds)
    error, se = mean_and_error(losses[None], folds)
    return CrossValidation(
        path=_final_fit(problem, contrasts[0], effects.T * units, scores),
        error=error,
        se=se,
        gap=np.full(1, np.nan),
        converged=np.ones(1, bool),
        folds=folds,
        predictions=predictions[None] + problem.offset,
        null_predictions=null_predictions + problem.offset,
        _classes=problem.y,
        _family=problem.family,
        losses=losses[None],
        null_losses=null_losses,
    )


def _unit(problem: Problem, data: Adjusted) -> float:
    """The change of the linear predictor for a small score of 1. The mean μ changes by the
    residual's standard deviation, and dμ/dη is about its variance, or μ for one of many classes."""
    if problem.family.is_quadratic:
        return data.residual_sd
    if not data.y.any():
        return 0.0
    return float((1 - data.response.mean() if problem.width > 1 else 1) / data.residual_sd)


def _fit_link(problem: Problem, basis: np.ndarray, scores: np.ndarray, rows: np.ndarray) -> _Link:
    """On these samples, over which the basis is orthonormal."""
    y, basis, scores = problem.y[rows], basis[:, rows], scores[rows]
    if problem.family.is_quadratic:
        return _Link(1.0, basis @ (y[:, None] - scores) / len(y))

    def link_of(parameters: np.ndarray) -> _Link:
        return _Link(np.exp(parameters[0]), parameters[1:].reshape(len(basis), -1))

    def objective(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """−2 log posterior, and its gradient."""
        link = link_of(parameters)
        deviance, residual = problem.family.deviance(y, link.predict(basis, scores))
        score = np.append(link.slope * (residual * scores).sum(), basis @ residual)
        return deviance + precision @ parameters**2, 2 * (precision * parameters - score)

    precision = np.append(_LOG_SLOPE_SD**-2, np.full(len(basis) * problem.width, _RIDGE))
    return link_of(minimize(objective, np.zeros(len(precision)), jac=True, method="L-BFGS-B").x)


def _held_out(
    problem: Problem, scores: np.ndarray, folds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's prediction and loss."""
    predictions, losses = np.empty_like(scores), np.empty(len(folds))
    for fold in range(folds.max() + 1):
        held = folds == fold
        basis = problem.unpenalised_basis(~held)[0]
        fitted = _fit_link(problem, basis, scores, ~held).predict(basis, scores)
        trained_first = np.argsort(held, kind="stable")
        predictions[held] = fitted[held]
        (losses[held],) = problem.family.held_out_losses(
            problem.y[trained_first],
            without_single_class(fitted[None, trained_first]),
            (~held).sum(),
        )
    return without_single_class(predictions[None])[0], losses


def _final_fit(
    problem: Problem, data: Adjusted, effects: np.ndarray, scores: np.ndarray
) -> FitPath:
    """On the scale of the input. `effects` are of the standardised features, × classes."""
    matrix, everyone = problem.matrix, np.ones(problem.matrix.n, bool)
    basis, mapping = problem.unpenalised_basis(everyone)
    link = _fit_link(problem, basis, scores, everyone)
    effects = link.slope * effects
    # The scores were of features from which the covariates had been taken out.
    unpenalised = mapping @ (link.coef - data.loadings[: len(basis)] @ effects)
    if problem.width > 1:  # moving all classes alike changes no probability
        effects -= effects.mean(axis=1, keepdims=True)
        unpenalised -= unpenalised.mean(axis=1, keepdims=True)
    features = np.flatnonzero(effects.any(axis=1))
    coef = effects[features] * matrix.inverse_scale[features, None]
    intercept = problem.offset + unpenalised[0] - matrix.mean[features] @ coef
    intercept = intercept * problem.family.has_intercept
    of_means = intercept + matrix.mean[features] @ coef + problem.covariates @ unpenalised[1:]
    fitted = of_means + data.basis.T @ (data.loadings @ effects) + link.slope * scores
    return FitPath(
        lambdas=np.full(1, np.nan),
        intercept=without_single_class(intercept[None]),
        covariate_coef=without_single_class(unpenalised[None, 1:]),
        gap=np.full(1, np.nan),
        converged=np.ones(1, bool),
        features=features,
        feature_coef=without_single_class(coef[None]),
        selected=np.ones((1, len(features)), bool),
        n_features=matrix.p,
        fitted=without_single_class(fitted),
    )
