"""A trait's lead variant, and a p-value that allows for all the variants of its window.

The trait and the variants are whitened under the trait's likeliest background, which for unrelated
samples only takes out the covariates. The whitened trait is then exchangeable, and is permuted
(Freedman and Lane 1983). All permutations are scanned as one matrix product.
"""

from functools import partial

import numpy as np

from clusterlasso.analyses.traits.beta_approximation import adjusted_p_value
from clusterlasso.analyses.traits.far_tail import far_p_value
from clusterlasso.analyses.traits.windows import Window, Windows
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.robust import MAD_TO_SD
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.twins import first_twins
from clusterlasso.records.traits import TraitTest, TraitTests
from clusterlasso.statistics.feature_tests.effects import LEAST_UNEXPLAINED, Effects
from clusterlasso.statistics.feature_tests.p_values import t_log_p
from clusterlasso.statistics.multiplicity import q_values

_BATCH = 256  # variants. Their products with the permutations then stay in the cache
_LEAST_VARIANCE = 1e-8  # of a whitened variant, for each sample. With less it is not tested
_HUBER_BEND = 1.345  # standard deviations: the usual one, 95% efficient for normal errors
_HUBER_STEPS = 10
_LEAST_BEND = 1e-6  # of the standard deviation. With less, most samples are fitted exactly


def scan_trait(windows: Windows, trait: int, permutations: int, seed: int) -> TraitTest:
    try:
        window = windows.of(trait)
    except IllPosedError as reason:
        return TraitTest(trait, len(windows.variants(trait)), problem=str(reason))
    data, rng, scan = window.data, np.random.default_rng([seed, trait]), Scan(window)
    tests, by_chance, kurtosis = scan.run(permutations, rng)
    best = int(np.nanargmax(tests.statistic))
    identical = data.with_twins(np.array([best]))
    lead, span = windows.nearest(trait, window.variants[[best, *identical]])
    best = int(np.flatnonzero(window.variants == lead)[0])
    statistic, unit = tests.statistic[best], data.unit[best] * data.residual_sd
    r2 = statistic / (statistic + scan.freedom)
    far = far_p_value(
        r2,
        by_chance,
        partial(scan.rarest, kurtosis),
        scan.errors,
        partial(scan.permuted, permutations, rng),
    )
    return TraitTest(
        trait=trait,
        variants=int(np.count_nonzero(~np.isnan(tests.statistic))),
        lead=lead,
        effect=float(tests.effect[best] * unit),
        se=float(tests.se[best] * unit),
        lead_log10_p=float(t_log_p(statistic, scan.freedom) / np.log(10)),
        p_value=max(far, adjusted_p_value(r2, by_chance, scan.freedom)),
        lead_span=span,
    )


class Scan:
    """`freedom` is that of the variants' tests, and `errors` are what is permuted."""

    def __init__(self, window: Window) -> None:
        self._data, self._point = window.data, window.background.likeliest(window.data.y)
        self._y, spectrum = self._point.whiten(window.data.y), self._point.spectrum
        self.freedom = spectrum.freedom - 1
        self.errors = _robust_residuals(self._y, spectrum.covariate_basis)

    def run(
        self, permutations: int, rng: np.random.Generator
    ) -> tuple[Effects, np.ndarray, np.ndarray]:
        """Each variant's test, each permutation's largest r², and each variant's kurtosis."""
        data, y, freedom = self._data, self._y, self.freedom
        draws, kurtosis = self.permuted(permutations, rng), np.zeros(data.matrix.p)
        tests, is_distinct = Effects.untested(data.matrix.p), np.zeros(data.matrix.p, bool)
        is_distinct[first_twins(data.twins)] = True

        def scan(features: np.ndarray) -> np.ndarray:
            rows = self._whitened(features)
            xx, xy, yy = np.einsum("ji,ji->j", rows, rows), rows @ y, y @ y
            xx[xx < _LEAST_VARIANCE * len(y)] = np.nan
            noise = np.maximum(yy - xy**2 / xx, LEAST_UNEXPLAINED * yy) / freedom
            tests.put(features, Effects(xy / xx, np.sqrt(noise / xx), xy**2 / xx / noise))
            rows *= np.nan_to_num(xx**-0.5)[:, None]
            units = rows[is_distinct[features]].astype(np.float32)
            kurtosis[features[is_distinct[features]]] = np.square(units**2).sum(axis=1)
            products = units @ draws.T
            return np.abs(products, out=products).max(axis=0, initial=0)

        tested = np.flatnonzero(data.scale)
        largest = spread(scan, np.split(tested, range(_BATCH, len(tested), _BATCH)))
        return tests, np.max(largest, axis=0).astype(float) ** 2, kurtosis

    def permuted(self, permutations: int, rng: np.random.Generator) -> np.ndarray:
        """As rows of length 1, without the covariates."""
        draws = rng.permuted(np.tile(self.errors.astype(np.float32), (permutations, 1)), axis=1)
        draws = self._point.spectrum.without_covariates(draws)
        return draws / np.linalg.norm(draws, axis=1, keepdims=True)

    def rarest(self, kurtosis: np.ndarray, count: int) -> np.ndarray:
        """The whitened variants of largest kurtosis, as rows of variance 1."""
        features = np.argsort(-kurtosis, kind="stable")[:count]
        rows = self._whitened(features[kurtosis[features] > 0])
        return (rows / rows.std(axis=1, keepdims=True)).astype(np.float32)

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        data = self._data
        return self._point.whiten(data.matrix.take(features) * data.scale[features, None])


def _robust_residuals(y: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Of Huber's regression on the columns of `basis`, by iteratively reweighted least squares.

    Least squares on many covariates spreads an outlier over the other samples. Permutations of its
    residuals would then have lighter tails than the trait, and give too small a p-value.
    """
    residuals = y
    for _ in range(_HUBER_STEPS):
        bend = _HUBER_BEND * MAD_TO_SD * np.median(np.abs(residuals))
        if bend <= _LEAST_BEND * y.std():
            break
        weighted = basis.T * (bend / np.maximum(np.abs(residuals), bend))
        residuals = y - basis @ np.linalg.solve(weighted @ basis, weighted @ y)
    return residuals


def ranked(parts: list[TraitTests]) -> tuple[list[TraitTest], np.ndarray]:
    """The strongest first and those without a result last, and their q-values across traits."""
    tests = sorted((test for part in parts for test in part.tests), key=lambda test: test.trait)
    p_values = np.array([test.p_value for test in tests])
    order = np.lexsort((np.array([test.lead_log10_p for test in tests]), p_values))
    return [tests[k] for k in order], q_values(p_values[order])
