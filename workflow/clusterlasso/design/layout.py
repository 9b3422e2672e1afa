"""A design's units and blocks, laid out as a linear model for the tests of genes.

The samples of one patient are not independent of each other. Where the response varies within
patients, each is a block with an intercept. Where it does not, each is one unit.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clusterlasso.numerics.partition import renumber
from clusterlasso.records.dataset import Response
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.linear_model import LinearModel, centred_within, summing

# From this share of a column's variance within groups, they are compared within. That is the more
# precise comparison, so it needs less than half.
_MOSTLY_WITHIN = 0.3
_FEW = 20  # values of a number, which may then be the codes of batches, or a design's times


@dataclass(frozen=True)
class Layout:
    """Samples are added up in pools, and pools are averaged in units. Mostly all three are one.

    Attributes:
        pools: for each sample. A pool has one unit, one response and the same categories.
        units: for each pool.
        within_units: the regression of pools on the covariates that vary within units, such as
            the time point or the cell type. These are taken out before the pools are averaged.
        model: the regression of units on the other covariates and the response.
        contrasts: effects × terms. Of several classes, each less the mean of the others.
    """

    pools: np.ndarray
    units: np.ndarray
    within_units: LinearModel
    model: LinearModel
    contrasts: np.ndarray

    @classmethod
    def of(
        cls,
        response: Response,
        blocks: np.ndarray,
        units: np.ndarray,
        terms: np.ndarray | None = None,
    ) -> "Layout":
        """`blocks` and `units` have a number from 0 for each sample. `terms` replace the
        response's."""
        units = renumber(units)  # as the pools are, so that a unit of one pool has that pool's row
        terms = response_terms(response) if terms is None else terms
        covariates = response.design.covariates
        categorical = [term.level is not None for term in response.design.terms]
        pools = combinations(units, terms, covariates[:, categorical])
        # Any factor can be absorbed as the blocks. The largest saves the most time.
        factors = [
            f for _, f in categories(response) if combinations(units, f).max() == units.max()
        ]
        if (largest := max([blocks, *factors], key=np.max)) is not blocks:
            covariates, blocks = np.hstack([covariates, np.eye(blocks.max() + 1)[blocks]]), largest
        first_of_pool = np.unique(pools, return_index=True)[1]
        units, blocks = units[first_of_pool], blocks[first_of_pool]
        terms, covariates = _means(pools, terms), _means(pools, covariates)
        within = within_shares(units, covariates) >= _MOSTLY_WITHIN
        model = LinearModel.of(
            renumber(blocks[np.unique(units, return_index=True)[1]]),
            _means(units, covariates[:, ~within]),
            _means(units, terms),
        )
        within_units = LinearModel.of(units, terms[:, :0], covariates[:, within])
        return cls(pools, units, within_units, model, _contrasts(terms.shape[1]))

    @classmethod
    def of_design(cls, response: Response) -> "Layout":
        return cls.of(response, response.design.blocks, response.design.units)

    @property
    def unit_of_sample(self) -> np.ndarray:
        return self.units[self.pools]

    @property
    def first_samples(self) -> np.ndarray:
        """Of each unit."""
        return np.unique(self.unit_of_sample, return_index=True)[1]

    def classes(self, response: Response) -> np.ndarray:
        """Of each unit; all 0 unless the response has any."""
        first = self.first_samples
        return response.y[first].astype(int) if response.has_classes else np.zeros_like(first)

    def pooled(self, values: np.ndarray, add_up: bool) -> np.ndarray:
        """From samples × genes: the pools' sums of counts, or else their means."""
        if self.pools.max() + 1 == len(self.pools):
            return values
        return _means(self.pools, values) * (np.bincount(self.pools)[:, None] if add_up else 1)

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """From pools × genes to units × genes."""
        if self.units.max() + 1 == len(self.units):
            return values
        if (covariates := self.within_units.terms).size:
            values = values - covariates @ self.within_units.fit(values).coefficients
        return _means(self.units, values)


def response_terms(response: Response) -> np.ndarray:
    """samples × terms: the quantity, a mark for each class but the first, or for survival the
    martingale residual."""
    y = response.y
    if response.family == "multinomial":
        return (y[:, None] == np.arange(1, len(response.classes))).astype(float)
    if response.family == "cox":
        y = FAMILIES["cox"].null_residual(y, np.ones((1, len(y))))
    return y[:, None]


def categories(response: Response) -> Iterator[tuple[str, np.ndarray]]:
    """Each categorical covariate's name, and every sample's level from 0."""
    for name in dict.fromkeys(
        term.column for term in response.design.terms if term.level is not None
    ):
        marks = response.design.covariates[
            :, [term.column == name for term in response.design.terms]
        ]
        yield str(name), combinations(marks)
    if response.strata:
        yield " and ".join(response.strata), combinations(response.y[:, 2])


def factors(response: Response) -> dict[str, np.ndarray]:
    """As `categories`, with the numeric covariates whose values are few and repeated."""
    found, design = dict(categories(response)), response.design
    for term, values in zip(design.terms, design.covariates.T, strict=True):
        levels = np.unique(values, return_inverse=True)[1]
        if term.column and term.level is None and 0 < levels.max() < min(_FEW, len(levels) / 2):
            found[term.column] = levels
    return found


def levels_of_by(response: Response) -> tuple[list[str], np.ndarray]:
    """Their names, and each sample's. Without `by`, all samples have one without a name."""
    design = response.design
    columns = [k for k, term in enumerate(design.terms) if term.column == design.by]
    if not columns:
        return [""], np.zeros(len(response.y), int)
    names = design.terms[columns[0]].levels
    order = sorted(range(len(names)), key=lambda k: natural_key(names[k]))
    levels = (design.covariates[:, columns] @ np.arange(1, len(names))).astype(int)
    return [names[k] for k in order], np.argsort(order)[levels]


def natural_key(name: str) -> list[tuple[float, str]]:
    """So that 6 h comes before 18 h."""
    return [
        (float(digits or "inf"), text) for digits, text in re.findall(r"(\d+\.?\d*)|(\D+)", name)
    ]


def cells_of(response: Response) -> np.ndarray:
    """A number for each combination of the response's value and a level of `by`."""
    return combinations(response_terms(response), levels_of_by(response)[1])


def marks_of(levels: np.ndarray) -> np.ndarray:
    return (levels[:, None] == np.arange(levels.max() + 1)).astype(float)


def crossed(levels: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each term within each level, the first level's first."""
    return (marks_of(levels)[:, :, None] * terms[:, None, :]).reshape(len(levels), -1)


def varies_within(groups: np.ndarray, terms: np.ndarray) -> bool:
    return bool(within_shares(groups, terms).max() >= _MOSTLY_WITHIN)


def within_shares(groups: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The share of each column's variance that lies within the groups."""
    total = np.square(columns - columns.mean(axis=0)).sum(axis=0)
    within = np.square(centred_within(groups, columns)).sum(axis=0)
    return within / np.where(np.ptp(columns, axis=0) > 0, total, np.inf)


def combinations(*columns: np.ndarray) -> np.ndarray:
    """A number for each distinct row, in order of first appearance."""
    return renumber(np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel())


def _means(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of the values that are not NaN."""
    counts = summing(labels) @ (~np.isnan(values)).astype(float)
    return summing(labels) @ np.nan_to_num(values) / np.where(counts > 0, counts, np.nan)


def _contrasts(terms: int) -> np.ndarray:
    if terms == 1:
        return np.ones((1, 1))
    classes = terms + 1
    return ((np.eye(classes) * classes - 1) / terms)[:, 1:]
