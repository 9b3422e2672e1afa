"""Whether the filter on variance has dropped features that go strongly with the response."""

import numpy as np
from scipy.special import fdtrc

from clusterlasso.design.normalised import AssaySource, Normalised, Pilot
from clusterlasso.errors import examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Filter
from clusterlasso.records.dataset import Response

_BEST = 100  # features, of those that are clearly associated
_LEVEL = 0.01  # that any unrelated feature counts as that, by Bonferroni's bound
_NOTABLE_SHARE = 0.2  # of them


def filter_warning(source: AssaySource, response: Response, rules: Filter) -> str:
    assay = source.assay
    if len(assay.screened) != rules.top_variance or len(assay.names) == len(assay.screened):
        return ""
    normalised = Normalised(source, response, Pilot.of(source, response), Notes())

    def p_values(values: np.ndarray) -> list[np.ndarray]:
        fits = normalised.layout.model.fit(values)
        with np.errstate(divide="ignore", invalid="ignore"):
            found = fdtrc(
                fits.term_df, fits.residual_df, fits.explained / fits.term_df / fits.variances
            )
        return [np.where(np.isnan(values).mean(axis=0) <= rules.max_missing, found, np.nan)]

    (p_value,) = normalised.of_each_gene(p_values)
    p_value[assay.rare.astype(int)] = np.nan  # another filter dropped those
    best = np.argsort(p_value)[: min(np.count_nonzero(p_value <= _LEVEL / len(p_value)), _BEST)]
    dropped = best[~np.isin(best, assay.screened)]
    if not dropped.size or len(dropped) < _NOTABLE_SHARE * len(best):
        return ""
    return (
        f"The filter on variance dropped {len(dropped):,} of the {len(best):,} features that go "
        f"most strongly with the response, such as {examples(assay.names[dropped[:3]])}. The "
        f"cluster Lasso cannot keep those. Raise 'filter.top_variance' above "
        f"{rules.top_variance:,}, or set it to null."
    )
