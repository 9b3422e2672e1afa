"""Many small unpenalised regressions at once, by Newton's method."""

from collections.abc import Callable

import numpy as np

# From the basis, each model's own rows and its coefficients: deviances, and of half of them the
# negative gradients and the Hessians.
Derivatives = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, ...]]
Fits = tuple[np.ndarray, np.ndarray, np.ndarray]

_RIDGE = 1e-6  # keeps a fit finite where a feature separates the samples
# Its effect is then unbounded, so a weak normal prior gives one that can be reported.
_SEPARATED_VARIANCE, _PRIOR_SD = 100.0, 2.5
_BATCH_CELLS = 2_000_000


def fit_null(derivatives: Derivatives, basis: np.ndarray, width: int = 1) -> Fits:
    """The coefficients run over the basis, and within each of its rows over `width`."""
    nothing = np.empty((1, 0, basis.shape[1]))
    return _newton(derivatives, basis, nothing, np.zeros(len(basis) * width), _RIDGE)


def fit_each(derivatives: Derivatives, basis: np.ndarray, rows: np.ndarray, width: int = 1) -> Fits:
    """As `Family.regress`, for features of variance 1."""
    (null,), _, null_deviance = fit_null(derivatives, basis, width)
    start, own = np.append(null, np.zeros(rows.shape[1] * width)), slice(null.size, None)
    weak = np.where(np.arange(start.size) < null.size, _RIDGE, _PRIOR_SD**-2)

    def fit(batch: np.ndarray) -> Fits:
        coef, variances, deviance = _newton(derivatives, basis, batch, start, _RIDGE)
        if (loose := variances[:, own].max(axis=1) > _SEPARATED_VARIANCE).any():
            coef[loose], variances[loose], _ = _newton(
                derivatives, basis, batch[loose], start, weak
            )
        gain = np.maximum(null_deviance - deviance, 0.0)[:, None]
        return coef[:, own], np.sqrt(variances[:, own]), gain

    count = min(-(-len(rows) * start.size * rows.shape[2] // _BATCH_CELLS), len(rows))
    effect, se, gain = map(np.concatenate, zip(*map(fit, np.array_split(rows, count)), strict=True))
    return effect, se, gain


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
    """Coefficients, their variances, and deviances."""
    coef, size, running = np.tile(start, (len(rows), 1)), start.size, np.arange(len(rows))
    step, hessians = np.zeros_like(coef), np.empty((len(rows), size, size))
    deviance = np.full(len(rows), np.inf)
    for _ in range(60):
        trial = coef[running] + step[running]
        value, gradient, hessian = derivatives(basis, rows[running], trial)
        value = value + (ridge * np.square(trial)).sum(axis=1)
        better = value <= deviance[running] + 1e-9
        step[running[~better]] /= 2
        moved = running[better]
        coef[moved], deviance[moved] = trial[better], value[better]
        hessians[moved] = hessian[better] + ridge * np.eye(size)
        gradient = gradient[better] - ridge * coef[moved]
        step[moved] = np.linalg.solve(hessians[moved], gradient[..., None])[..., 0]
        if not (running := running[np.abs(step[running]).max(axis=1, initial=0) > 1e-5]).size:
            break
    return coef + step, np.einsum("maa->ma", np.linalg.inv(hessians)), deviance
