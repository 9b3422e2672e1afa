"""Natural logarithms of p-values, which do not underflow and which allow for skewed responses."""

import numpy as np
from scipy.special import betaln, chdtrc, gammaln, log_ndtr, stdtr, xlogy

from clusterlasso.numerics.tilting import Cumulants, Tilting, bisect

_LEAST_P = 1e-300  # below this, the tails' leading terms are right to a thousandth
# θ√n / z is 1 for a normal response. The saddlepoint is sought within this factor of it.
_REACH, _BISECTIONS = 100.0, 14
_ATTAINED = 0.99  # of z. A tilt that gives less has met the largest sum that the response allows
_TINY = 1e-300  # keeps a logarithm finite


def t_log_p(squared_t: np.ndarray, freedom: int) -> np.ndarray:
    """Two-sided. That is I_x(a, ½) with a = ν/2 and x = ν / (ν + t²), and far in the tail
    xᵃ / (a B(a, ½) √(1 − x))."""
    p_value, a = 2 * stdtr(freedom, -np.sqrt(squared_t)), freedom / 2
    ratio = np.maximum(squared_t / freedom, _TINY)  # (1 − x) / x
    far = -(a - 0.5) * np.log1p(ratio) - 0.5 * np.log(ratio) - np.log(a) - betaln(a, 0.5)
    return np.where(p_value < _LEAST_P, far, np.log(np.maximum(p_value, _LEAST_P)))


def chi_squared_log_p(statistic: np.ndarray, freedom: int) -> np.ndarray:
    """Far in the tail, with a = ν/2 and x = χ²/2, it is xᵃ⁻¹ e⁻ˣ / (Γ(a) (1 − (a − 1)/x))."""
    p_value, a = chdtrc(freedom, statistic), freedom / 2
    x = np.maximum(statistic / 2, a)
    far = xlogy(a - 1, x) - x - gammaln(a) - np.log1p(-(a - 1) / x)
    return np.where(p_value < _LEAST_P, far, np.log(np.maximum(p_value, _LEAST_P)))


def saddlepoint_log_p(rows: np.ndarray, errors: Cumulants, z: np.ndarray) -> np.ndarray:
    """That |Σ xᵢεᵢ| / √n reaches each row's z > 0, with the εᵢ drawn from the errors' values.

    This is the saddlepoint approximation of Bi et al. (2020), in Barndorff-Nielsen's form: at the
    θ where K′(θ) = z√n, a tail is 1 − Φ(w + log(v / w) / w), with w = √(2I) and v = θ√K″.
    """
    tilting = Tilting(rows, errors)
    normal_theta = z / np.sqrt(tilting.n)

    def tail(sign: int) -> np.ndarray:
        def z_at(theta: np.ndarray) -> np.ndarray:
            return sign * tilting.z(sign * theta)

        bounds = normal_theta / _REACH, normal_theta * _REACH
        theta = bisect(lambda theta: z_at(theta) > z, *bounds, _BISECTIONS)
        w = np.sqrt(2 * tilting.rate(sign * theta))
        v = theta * np.sqrt(tilting.variance(sign * theta) + _TINY)
        # No tail exceeds Chernoff's bound e⁻ᴵ, which the formula does as K″ vanishes.
        log_tail = np.minimum(log_ndtr(-w - np.log(v / w) / w), -(w**2) / 2)
        return np.where(z_at(theta) >= _ATTAINED * z, log_tail, -np.inf)

    return np.logaddexp(tail(1), tail(-1))
