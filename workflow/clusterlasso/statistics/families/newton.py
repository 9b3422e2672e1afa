"""Many small unpenalised regressions at once, by Newton's method."""

from collections.abc import Callable

import numpy as np

# From the basis, each model's features and its coefficients: deviances, and of half of them the
# negative gradients and the Hessians.
Derivatives = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, ...]]
Fits = tuple[np.ndarray, np.ndarray, np.ndarray]

_RIDGE = 1e-6  # keeps a fit finite where a feature separates the samples
# Its effect is then unbounded, so a weak normal prior gives one that can be reported.
_SEPARATED_VARIANCE, _PRIOR_SD = 100.0, 2.5
_BATCH_CELLS = 2_000_000  # models × terms × samples at a time
_MAX_STEPS = 60  # halvings included
_STEP_TOL = 1e-5  # a fit ends once no coefficient would move further
_DEVIANCE_ROUNDING = 1e-9  # a smaller rise counts as none
_DIFFERENCE = 1e-4  # of a coefficient, for the slope of Firth's penalty
_LONGEST_FIRTH_STEP = 2.0  # of any sample's linear predictor
_FIRTH_TOL = 1e-3  # of a step, in standard errors


def fit_null(derivatives: Derivatives, basis: np.ndarray, width: int = 1) -> Fits:
    """The coefficients run over the basis, and within each of its rows over `width`."""
    no_features = np.empty((1, 0, basis.shape[1]))
    return _newton(derivatives, basis, no_features, np.zeros(len(basis) * width), _RIDGE)


def fit_each(
    derivatives: Derivatives,
    basis: np.ndarray,
    rows: np.ndarray,
    width: int = 1,
    firth: bool = False,
) -> Fits:
    """As `Family.regress`, for features of variance 1."""
    (null,), _, null_deviance = fit_null(derivatives, basis, width)
    start = np.append(null, np.zeros(rows.shape[1] * width))
    features = slice(null.size, None)
    weak_prior = np.where(np.arange(start.size) < null.size, _RIDGE, _PRIOR_SD**-2)

    def fit(batch: np.ndarray) -> Fits:
        coef, variances, deviance = _newton(derivatives, basis, batch, start, _RIDGE)
        separated = variances[:, features].max(axis=1) > _SEPARATED_VARIANCE
        if firth:
            coef[separated] = start
            for some, first in ((~separated, null.size), (separated, 0)):
                coef[some], variances[some] = _firth(
                    derivatives, basis, batch[some], coef[some], first
                )
        elif separated.any():
            coef[separated], variances[separated], _ = _newton(
                derivatives, basis, batch[separated], start, weak_prior
            )
        likelihood_ratio = np.maximum(null_deviance - deviance, 0.0)[:, None]
        return coef[:, features], np.sqrt(variances[:, features]), likelihood_ratio

    count = min(-(-len(rows) * start.size * rows.shape[2] // _BATCH_CELLS), len(rows))
    batches = [fit(batch) for batch in np.array_split(rows, count)]
    effect, se, likelihood_ratio = map(np.concatenate, zip(*batches, strict=True))
    return effect, se, likelihood_ratio


def with_basis(basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """models × terms × samples."""
    return np.concatenate([np.broadcast_to(basis, (len(rows), *basis.shape)), rows], axis=1)


def _newton(
    derivatives: Derivatives,
    basis: np.ndarray,
    rows: np.ndarray,
    start: np.ndarray,
    ridge: np.ndarray | float,
) -> Fits:
    """Minimise each model's deviance + Σ ridge·coef², halving a step that raises it.

    Gives the coefficients, their variances from the inverse Hessian, and those minima.
    """
    coef = np.tile(start, (len(rows), 1))
    size = start.size
    running = np.arange(len(rows))
    step, hessians = np.zeros_like(coef), np.empty((len(rows), size, size))
    deviance = np.full(len(rows), np.inf)
    for _ in range(_MAX_STEPS):
        trial = coef[running] + step[running]
        value, gradient, hessian = derivatives(basis, rows[running], trial)
        value = value + (ridge * np.square(trial)).sum(axis=1)
        better = value <= deviance[running] + _DEVIANCE_ROUNDING
        step[running[~better]] /= 2
        moved = running[better]
        coef[moved], deviance[moved] = trial[better], value[better]
        hessians[moved] = hessian[better] + ridge * np.eye(size)
        gradient = gradient[better] - ridge * coef[moved]
        step[moved] = np.linalg.solve(hessians[moved], gradient[..., None])[..., 0]
        running = running[np.abs(step[running]).max(axis=1, initial=0) > _STEP_TOL]
        if not running.size:
            break
    return coef + step, np.einsum("maa->ma", np.linalg.inv(hessians)), deviance


def _firth(
    derivatives: Derivatives, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray, first: int
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise log L + ½ log |I| (Firth 1993) from `coef`, which is changed. Also gives variances.

    The penalty's slope and curvature are differences, along the coefficients from `first` on. Along
    the covariates' they matter only where a feature separates the samples.
    """
    running, size = np.arange(len(rows)), coef.shape[1]
    variances, reach = np.empty_like(coef), np.abs(rows).max(axis=(1, 2))

    def information(shift: np.ndarray) -> tuple[np.ndarray, ...]:
        _, score, hessian = derivatives(basis, rows[running], coef[running] + shift)
        hessian = hessian + _RIDGE * np.eye(size)
        return score, hessian, np.linalg.slogdet(hessian)[1] / 2

    for _ in range(_MAX_STEPS if len(rows) else 0):
        score, hessian, penalty = information(np.zeros(size))
        variances[running] = np.einsum("maa->ma", np.linalg.inv(hessian))
        for a in range(first, size):
            up, down = (information(sign * _DIFFERENCE * np.eye(size)[a])[2] for sign in (1, -1))
            score[:, a] += (up - down) / (2 * _DIFFERENCE)
            hessian[:, a, a] += np.maximum(2 * penalty - up - down, 0) / _DIFFERENCE**2
        step = np.linalg.solve(hessian, score[..., None])[..., 0]
        length = np.abs(step[:, first:]).max(axis=1) * reach[running]
        coef[running] += step / np.maximum(length / _LONGEST_FIRTH_STEP, 1)[:, None]
        running = running[(step * score).sum(axis=1) > _FIRTH_TOL**2]
        if not running.size:
            break
    return coef, variances
