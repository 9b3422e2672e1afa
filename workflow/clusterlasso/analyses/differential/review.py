"""What a reader should check before trusting the tests: noisy samples, and hidden batches."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from clusterlasso.analyses.differential.clumps import could_be_clumps, find_clumps
from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.weights import NOISY, class_variances
from clusterlasso.design.layout import Layout
from clusterlasso.design.misfit import with_known_terms
from clusterlasso.design.normalised import AssaySource
from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Differential
from clusterlasso.report.labels import shortened

# In a class of more samples than this, one matters less and the noisiest is noisier by chance. So
# a warning takes this many times the variance of the others.
_LARGE_CLASS, _NOISY_IN_A_LARGE_CLASS = 20, 10.0


@workers()
def review(
    source: AssaySource, response: Response, samples: Sequence[str], notes: Notes
) -> tuple[Comparison, np.ndarray | None]:
    """The steps before the tests, which `check` takes too. Also gives each sample's clump."""
    comparison = Comparison(source, response)
    if comparison.is_rarefied:
        notes.say("Many counts are low, so the tests of genes rarefy libraries to an even depth.")
    layout, values = comparison.layout, comparison.pilot
    if layout.model.free_samples <= layout.model.terms.shape[1]:
        notes.warn(
            f"No gene can be tested: the {len(values):,} independent samples leave no degree of "
            "freedom beside the response and the covariates. Use fewer covariates."
        )
    _name_noisy_samples(comparison, np.array(samples, object)[response.samples], notes)
    # A few large groups that only the matrix showed may be the clumps themselves.
    if not response.design.grouped_by and could_be_clumps(response.design.replicates):
        values, each = comparison.sample_values, np.arange(len(response.y))
        layout = Layout.of(response, np.zeros_like(each), each)
    clumps = find_clumps(with_known_terms(response, layout), values)
    return comparison, None if clumps is None else clumps[layout.unit_of_sample]


def clump_warnings(genes: Differential, names: np.ndarray) -> list[str]:
    """One if there are clumps. `names` are what the genes are called."""
    if not genes.clumps.size:
        return []
    *sizes, last = (f"{size:,}" for size in np.bincount(genes.clumps))
    markers = "; ".join(
        f"clump {k} by {', '.join(map(shortened, names[raised]))}"
        for k, raised in enumerate(genes.clump_markers, 1)
    )
    remaining = (
        f" With them as a covariate, {genes.beyond_clumps:,} of the "
        f"{counted(genes.associated, 'feature')} with q ≤ 0.05 would remain."
    )
    remedy = "name them as a covariate"
    if table := genes.clump_table:
        column = Path(table).stem.replace("clumps", "clump")
        remedy = f"add {table} to 'samples' and {column} to 'covariates'"
    return [
        f"The samples fall into {len(sizes) + 1} clear clumps, of {', '.join(sizes)} and {last}, "
        f"that neither the response nor a covariate explains. High values mark {markers}."
        f"{remaining * bool(genes.associated)} Judge by those genes and your records. If the "
        "clumps are subtypes, adjusting for them can remove real effects, so leave them. If they "
        f"are batches, {remedy}."
    ]


def _name_noisy_samples(comparison: Comparison, samples: np.ndarray, notes: Notes) -> None:
    classes, units = comparison.classes, comparison.layout.unit_of_sample
    variances, first = comparison.sample_variances, np.unique(units, return_index=True)[1]
    names = samples[first] + np.where(np.bincount(units) > 1, " and its group", "").astype(object)
    # Tumours vary more than normal tissue, and none of them is an outlier for that.
    excess = variances / np.maximum(class_variances(variances, classes), 1)
    order = np.argsort(-variances, kind="stable")
    weights = comparison.sample_weights
    is_large = np.bincount(classes)[classes] > _LARGE_CLASS
    is_outlier = excess >= np.where(is_large, _NOISY_IN_A_LARGE_CLASS, NOISY)
    weighted = order[weights[order] < weights.max()]
    if (outliers := order[is_outlier[order]]).size:
        notes.warn(
            f"Far noisier than the other samples: {examples(names[outliers])}, with "
            f"{'up to ' * (len(outliers) > 1)}{excess.max():.2g} times their variance. "
            + "The tests of genes give such a sample less weight. " * bool(weighted.size)
            + "Check its quality and its label, and if it is faulty, remove it from the samples."
        )
    elif np.ptp(variances):
        notes.say(
            f"The noisiest sample is {names[order[0]]!r}, with {variances.max():.2g} times the "
            "median variance."
        )
    if weighted.size > outliers.size:
        notes.say(
            f"The tests of genes give less weight to {counted(len(weighted), 'sample')} with more "
            f"variance than the rest: {examples(names[weighted], 10)}."
        )
