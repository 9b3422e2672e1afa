"""Which samples count as independent, from the groups and the covariates that are individuals."""

import re

import numpy as np
from scipy.special import fdtrc

from clusterlasso.design.layout import (
    categories,
    combinations,
    response_terms,
    varies_within,
    within_shares,
)
from clusterlasso.errors import counted
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL
from clusterlasso.statistics.linear_model import LinearModel
from clusterlasso.statistics.multiplicity import q_values

_FEWEST_BLOCKS = 3  # for them to be the replicates of a change
# Names of covariates whose levels are individuals, and so the replicates of a study.
SUBJECTS = r"patient|donor|subject|individual|participant|animal|mouse|pair|litter|line"
_MOST_CONDITIONS = 20  # values of a quantity that are a design's doses or times


def choose_units(
    response: Response, values: np.ndarray, is_sparse: bool
) -> tuple[np.ndarray, np.ndarray, str]:
    """Each sample's block and unit, and those in words.

    `values` are samples × some of the genes, on the scale of logarithms. Counts that are mostly 0,
    as of single cells, can hide that repeats are alike.
    """
    groups = response.design.replicates if response.design.replicates.size else None
    terms, samples = response_terms(response), np.arange(len(response.y))
    named = repr(response.design.grouped_by) if response.design.grouped_by else "alike samples"
    # Declared groups come before any covariate, and those that only the matrix showed come last.
    individuals = [
        (repr(name), levels)
        for name, levels in categories(response)
        if _names_subjects(name) and name != response.design.by and not response.design.grouped_by
    ]
    are_blocks = groups is not None and varies_within(groups, terms)
    grouping = [(named, groups)] if groups is not None and are_blocks else []
    for name, blocks in sorted(individuals, key=lambda pair: -pair[1].max()) + grouping:
        repeats = combinations(blocks, terms)
        compared = np.count_nonzero(np.bincount(np.unique([blocks, repeats], axis=1)[0]) > 1)
        if compared < _FEWEST_BLOCKS or repeats.max() + 1 == len(repeats):
            continue
        # An individual's repeats are pooled at any sign that the change differs between
        # individuals.
        if is_sparse or _discordant_share(response, blocks, repeats, values):
            words = (
                f"The samples of one group of {name} and one value of the response are not "
                f"independent. The tests of genes count them as one: {repeats.max() + 1:,} in all."
            )
            words += (name != named) * (
                f" {name} was taken for an individual because of its name. If its levels are "
                f"conditions, give the response 'by: {name[1:-1]}'."
            )
            return blocks, repeats, words
    if groups is None:
        return np.zeros_like(samples), samples, ""
    if are_blocks:
        return groups, samples, _compared_within(named, groups, terms)
    words = (
        f"In the tests of genes, each of the {groups.max() + 1:,} groups of {named} counts as one "
        "sample, since the response differs between them."
    )
    return np.zeros_like(samples), groups, words


def _names_subjects(name: str) -> bool:
    return re.search(rf"(?i)(?<![a-z])({SUBJECTS})s?(?![a-z]{{3}})", name) is not None


def _compared_within(name: str, groups: np.ndarray, terms: np.ndarray) -> str:
    values_in_group = np.bincount(np.unique([groups, combinations(terms)], axis=1)[0])
    idle = np.count_nonzero(values_in_group[groups] == 1)
    return (
        f"The tests of genes compare samples within the {groups.max() + 1:,} groups of {name}."
        + f" That leaves out {counted(idle, 'sample')} in whose group the response is constant."
        * bool(idle)
    )


def _discordant_share(
    response: Response, blocks: np.ndarray, repeats: np.ndarray, values: np.ndarray
) -> float:
    """Of the genes, those with an interaction of block and response, by its F test.

    Where that is common, as among the cells of a few donors, the repeats of a block and condition
    are not independent, and a test that took them to be would be far too confident.
    """
    terms, covariates = response_terms(response), response.design.covariates
    # Only a line is fitted to a quantity, and a curve that all blocks share is no interaction.
    conditions = combinations(terms)
    if conditions.max() < _MOST_CONDITIONS:
        terms = (conditions[:, None] == np.arange(1, conditions.max() + 1)).astype(float)
    covariates = covariates[:, within_shares(blocks, covariates) > 1e-9]
    additive = LinearModel.of(blocks, covariates, terms).fit(values)
    saturated = LinearModel.of(repeats, covariates, terms).fit(values)
    df = additive.residual_df - saturated.residual_df
    usable = (df > 0) & (saturated.residual_df > 0) & (saturated.residual_squares > 1e-12)
    if not usable.any():
        return 0.0
    squares = np.maximum(additive.residual_squares - saturated.residual_squares, 0)[usable]
    ratios = squares / df[usable] / saturated.variances[usable]
    p_values = fdtrc(df[usable], saturated.residual_df[usable], ratios)
    return float(np.mean(q_values(p_values) <= LEVEL))
