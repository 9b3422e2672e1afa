import numpy as np
import pytest
from scipy import integrate, special, stats

from clusterlasso.numerics.tilting import Cumulants
from clusterlasso.statistics.feature_tests.p_values import (
    chi_squared_log_p,
    saddlepoint_log_p,
    t_log_p,
)


def log_tail(log_density, start):
    relative = integrate.quad(lambda x: np.exp(log_density(x) - log_density(start)), start, np.inf)
    return log_density(start) + np.log(relative[0])


@pytest.mark.parametrize(
    ("t", "freedom"), [(2, 50), (30, 1000), (90, 1000), (45, 10**6), (400, 300)]
)
def test_t_beyond_the_range_of_floats(t, freedom):
    expected = np.log(2) + log_tail(stats.t(freedom).logpdf, t)
    assert t_log_p(np.array([t**2]), freedom) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("freedom", [1, 2, 7])
@pytest.mark.parametrize("statistic", [3.0, 1300.0, 1500.0, 9000.0])
def test_chi_squared_beyond_the_range_of_floats(statistic, freedom):
    expected = log_tail(stats.chi2(freedom).logpdf, statistic)
    assert chi_squared_log_p(np.array([statistic]), freedom) == pytest.approx(expected, abs=0.002)


def standard(values):
    return (values - values.mean()) / values.std()


@pytest.mark.parametrize("affected_carriers", [9, 12, 16])
def test_the_saddlepoint_gives_fishers_exact_mid_p(affected_carriers):
    n, cases, carriers = 20_000, 200, 300
    x, y = standard(1.0 * (np.arange(n) < carriers)), np.zeros(n)
    y[carriers - affected_carriers :][:cases] = 1
    z = x @ standard(y) / np.sqrt(n)
    exact = stats.hypergeom(n, cases, carriers)
    mid_p = exact.sf(affected_carriers) + exact.pmf(affected_carriers) / 2
    ours = np.exp(saddlepoint_log_p(x[None], Cumulants.of(standard(y)), np.array([z])))
    assert 2 * special.ndtr(-z) < mid_p / 3
    assert 0.8 < ours / mid_p < 1.6


def test_the_saddlepoint_of_a_normal_response_is_the_normal_tail():
    errors = Cumulants.of(standard(special.ndtri((np.arange(50_000) + 0.5) / 50_000)))
    rows = np.tile(standard(np.random.default_rng(0).binomial(2, 0.3, 50_000)), (2, 1))
    z = np.array([3.0, 7.0])
    expected = np.log(2) + special.log_ndtr(-z)
    np.testing.assert_allclose(saddlepoint_log_p(rows, errors, z), expected, atol=0.02)
    beyond_any_sum = np.array([5000.0])
    assert saddlepoint_log_p(rows[:1], errors, beyond_any_sum) < special.log_ndtr(-beyond_any_sum)
