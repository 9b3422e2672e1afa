"""Where the genes show that the stated model lacks a term. That is advice, and changes no model."""

import numpy as np
from scipy.special import fdtrc

from clusterlasso.design.layout import Layout, crossed, factors, marks_of
from clusterlasso.design.normalised import Normalised
from clusterlasso.errors import counted
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL
from clusterlasso.statistics.linear_model import LinearModel
from clusterlasso.statistics.moderation import moderate
from clusterlasso.statistics.multiplicity import q_values

_NOTABLE_SHARE, _FEWEST_GENES = 0.01, 5  # that a missing term must affect for a warning


def judge_terms(normalised: Normalised, notes: Notes) -> None:
    """Notes in the design the covariates that interact with the response, or act as categories."""
    response, layout = normalised.response, normalised.layout
    design, model = response.design, layout.model
    values = normalised.pilot[:, ~np.isnan(normalised.pilot).any(axis=0)]
    scale = len(normalised.tested) / normalised.pilot.shape[1]  # a large study's pilot is a sample

    def affected(known: np.ndarray, added: np.ndarray) -> int:
        count = genes_that_need(model.blocks, np.hstack([model.columns, known]), added, values)
        return round(count * scale) * (
            count >= max(_NOTABLE_SHARE * values.shape[1], _FEWEST_GENES)
        )

    numeric = {term.column for term in design.terms if term.level is None}
    for name, levels in _of_units(response, layout).items():
        marks = marks_of(levels)
        if name in numeric and (count := affected(marks[:, :0], marks)):
            design.curved.append(name)
            notes.warn(
                f"The covariate {name!r} is fitted as a slope, but its {levels.max() + 1} values "
                f"act as categories in {counted(count, 'gene')}. What the slope misses can pass "
                f"for an effect. Add 'categorical: [{name}]' to the dataset."
            )
        is_open = name != design.by and response.family != "cox"
        if is_open and (count := affected(marks, crossed(levels, model.terms))):
            design.interacting[name] = count
            notes.warn(
                f"{interaction_sentence(name, count)} With 'cv: {{group_by: {name}}}' only changes "
                f"that its levels share would count. With the response "
                f"{{name: {response.name}, by: {name}}} each level gets its own tests. As it is, "
                "the tests are of the average over these very levels."
            )


def interaction_sentence(name: str, count: int) -> str:
    return (
        f"The effect differs between the levels of {name!r} in {counted(count, 'gene')}; if these "
        "are individuals, set 'cv.group_by', and otherwise see 'by'."
    )


def with_known_terms(response: Response, layout: Layout) -> LinearModel:
    """The layout's model, with the terms that `by` asks for or that it was found to lack."""
    design, model, added = response.design, layout.model, [layout.model.covariates]
    for name, levels in _of_units(response, layout).items():
        added += [marks_of(levels)] * (name in design.curved)
        if name == design.by or name in design.interacting:
            columns = crossed(levels, model.terms)
            added.append(model.fit(columns).residuals.round(9))  # without the common effect
    return LinearModel.of(model.blocks, np.hstack(added), model.terms)


def genes_that_need(
    blocks: np.ndarray, known: np.ndarray, added: np.ndarray, values: np.ndarray
) -> int:
    """How many columns of `values` pass the moderated F test of the `added` terms."""
    if values.shape[1] < _FEWEST_GENES:
        return 0
    small, large = (
        LinearModel.of(blocks, columns, columns[:, :0])
        for columns in (known, np.hstack([known, added]))
    )
    df = small.free_samples - large.free_samples
    if df < 1 or large.free_samples < 1:
        return 0
    before, after = small.fit(values), large.fit(values)
    noise = moderate(after.variances, after.residual_df, values.mean(axis=0))
    explained = np.maximum(before.residual_squares - after.residual_squares, 0)
    ratios = explained / df / np.maximum(noise.variances, 1e-12)
    return int(np.count_nonzero(q_values(fdtrc(df, noise.df, ratios)) <= LEVEL))


def _of_units(response: Response, layout: Layout) -> dict[str, np.ndarray]:
    """The factors that are constant within units, and whose levels are larger than pairs."""
    first, units = layout.first_samples, layout.unit_of_sample
    return {
        name: levels[first]
        for name, levels in factors(response).items()
        if np.array_equal(levels[first][units], levels) and 2 * (levels.max() + 1) < len(first)
    }
