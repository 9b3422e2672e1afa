"""Effects of features under a background, on the scale of the response's family."""

from typing import NamedTuple

import numpy as np

from clusterlasso.statistics.adjusted import Adjusted

TINY = 1e-300  # keeps a divisor from being 0
LEAST_UNEXPLAINED = 1e-15  # of y's sum of squares; a perfect fit may round to less than 0
_VANISHING_STATISTIC = 1e-4  # below it, a ratio of two statistics is nearly 0 / 0


class Effects(NamedTuple):
    """For features of variance 1. `statistic` is the square of t or z."""

    effect: np.ndarray
    se: np.ndarray
    statistic: np.ndarray

    @classmethod
    def untested(cls, count: int) -> "Effects":
        return cls(*np.full((3, count), np.nan))

    def put(self, features: np.ndarray, values: "Effects") -> None:
        """`values` has one entry for each of these features."""
        self.effect[features] = values.effect.ravel()
        self.se[features] = values.se.ravel()
        self.statistic[features] = values.statistic.ravel()


def least_squares(rows: np.ndarray, y: np.ndarray, freedom: int) -> Effects:
    """β = (XᵀX)⁻¹Xᵀy, with Var β = (XᵀX)⁻¹ · RSS / (freedom − features), for each model.

    `rows` is models × features × samples. They and y are free of the covariates, which leave
    `freedom` degrees of freedom.
    """
    xy = rows @ y
    inverse_gram = np.linalg.pinv(rows @ rows.swapaxes(1, 2), hermitian=True)
    effect = np.einsum("mab,mb->ma", inverse_gram, xy)
    rss = np.maximum(y @ y - (effect * xy).sum(axis=1), LEAST_UNEXPLAINED * y @ y)
    residual_freedom = max(freedom - rows.shape[1], 1)
    variance = np.einsum("maa->ma", inverse_gram) * rss[:, None] / residual_freedom
    return Effects(effect, np.sqrt(variance), effect**2 / np.maximum(variance, TINY))


def on_family_scale(data: Adjusted, rows: np.ndarray, linear: Effects, firth: bool) -> Effects:
    """From the linear model under a background to the family's, for `rows` as above.

    Each figure is multiplied by the ratio that the two models give without a background. So where
    there is none, this is ordinary logistic or Cox regression with its likelihood-ratio test.
    """
    if data.family.is_quadratic:
        sd = data.residual_sd
        return Effects(linear.effect * sd, linear.se * sd, linear.statistic)
    ols = least_squares(rows, data.y, data.matrix.n - len(data.basis))
    glm = Effects(*data.family.regress(data.response, data.terms, rows, firth))
    se_ratio = glm.se / np.maximum(ols.se, TINY)
    # Near zero the ratio of the effects says little, and that of the standard errors stands for it.
    is_small, vanishes = ols.statistic < 1, ols.statistic < _VANISHING_STATISTIC
    slope = np.where(is_small, se_ratio, glm.effect / np.where(is_small, 1, ols.effect))
    statistic_ratio = np.where(vanishes, 1, glm.statistic / np.where(vanishes, 1, ols.statistic))
    effect = glm.effect + slope * (linear.effect - ols.effect)
    return Effects(effect, linear.se * se_ratio, linear.statistic * statistic_ratio)
