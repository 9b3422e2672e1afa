"""Stretches of the genome, each of which is fine-mapped on what all the rest leaves.

With e for the whole-genome model's residual and b for its effects, a stretch's response is

    y* = e / c + X_stretch b_stretch,      c = ‖e‖² / νσ².

The fit has taken up a share 1 − c of the noise, and as much of any effect that it left in e.
Dividing by c restores both, as in approximate message passing (Donoho, Maleki and Montanari 2009).
docs/model.md, "Large cohorts", has the rest.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.inclusions import LEAST_CORRELATION
from clusterlasso.analyses.fine_mapping.posterior.priors import EXPECTED_EFFECTS
from clusterlasso.limits import CANDIDATES
from clusterlasso.numerics.matrix import Columns
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.threads import spread
from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background

_LEAST_RETAINED = 0.1  # c. Only a fit that leaves next to nothing gives less
_TILE, _RUN = 500, 25  # features that are scanned together, and of which the best may be a lead
# With m effects among p features a finding needs a z² of about 2 log(p / m). A lead may have so
# much less, within these limits: among many effects, weaker ones are found too.
_LEAD_MARGIN, _LEAST_LEAD_Z2, _MOST_LEAD_Z2 = 7.0, 8.0, 12.0
_PROBES = 32  # the strongest features, whose proxies are sought everywhere
_LOCAL_SHARE = 0.9  # of them. The others may have a misplaced marker among their proxies
_LEAST_REACH = 250  # features to either side of a tile, among which the others' are sought
_MOST_LEADS = 30  # in a stretch of more features than can be candidates


class _Lead(NamedTuple):
    """Places count the features in map order."""

    z2: float
    first: int  # the place of its first proxy,
    last: int  # and of its last
    is_independent: bool  # of every stronger lead


class Plan(NamedTuple):
    """The fields of `Stretches` that take passes over the whole genome."""

    residual: np.ndarray
    features: list[np.ndarray]
    expected_effects: float


@dataclass(frozen=True)
class Stretches:
    """`features` has those of each stretch, and `effects` is b, of the standardised features."""

    data: Adjusted
    background: Background  # of the groups alone
    effects: np.ndarray
    residual: np.ndarray  # e / c
    features: list[np.ndarray]
    expected_effects: float  # in the whole genome

    @classmethod
    def planned(
        cls, data: Adjusted, groups: np.ndarray, mixture: Mixture, contrast: int, plan: Plan
    ) -> "Stretches":
        background = Background.of_groups(data, groups, float(mixture.ratio[contrast]))
        return cls(data, background, mixture.effects[contrast], *plan)

    @property
    def plan(self) -> Plan:
        return Plan(self.residual, self.features, self.expected_effects)

    @classmethod
    def of(
        cls,
        data: Adjusted,
        groups: np.ndarray,
        mixture: Mixture,
        contrast: int,
        order: np.ndarray,
        reach: int,
    ) -> "Stretches":
        """`order` has the features in map order, and `reach` is from `proxy_reach`."""
        effects, ratio = mixture.effects[contrast], float(mixture.ratio[contrast])
        background, p = Background.of_groups(data, groups, ratio), data.matrix.p
        residual = data.y - _prediction(data, effects, np.arange(p))
        (spectrum,), noise = background.spectra, mixture.noise[contrast]
        retained = np.square(spectrum.flatten(residual)).sum() / (spectrum.freedom * noise)
        residual = residual / np.clip(retained, _LEAST_RETAINED, 1)
        whole = cls(data, background, effects, residual, [], EXPECTED_EFFECTS)
        z2 = whole._squared_z(order)
        places = _best_of_runs(z2)
        places = places[z2[places] >= _LEAST_LEAD_Z2]
        tiles = np.split(places, np.flatnonzero(np.diff(places // _TILE)) + 1)
        of_tiles = spread(partial(_leads, data, order, z2, reach), filter(len, tiles))
        leads = [lead for of_tile in of_tiles for lead in of_tile]
        found = sum(lead.is_independent and lead.z2 > 2 * np.log(p) for lead in leads)
        expected = float(max(found, EXPECTED_EFFECTS))
        least = min(2 * np.log(p / max(found, 1)) - _LEAD_MARGIN, _MOST_LEAD_Z2)
        leads = [lead for lead in leads if lead.z2 >= least]
        return replace(
            whole,
            features=[order[start:end] for start, end in _spans(leads, p)],
            expected_effects=expected,
        )

    def response(self, features: np.ndarray) -> np.ndarray:
        """y*."""
        return self.residual + _prediction(self.data, self.effects, features)

    def adjusted(self, features: np.ndarray) -> Adjusted:
        """These features alone, with their y*."""
        data, y = self.data, self.response(features)
        matrix = Columns(data.matrix, features)
        return replace(
            data,
            matrix=matrix,
            y=y,
            loadings=data.loadings[:, features],
            scale=data.scale[features],
            correlation=matrix.products(y[None] / y.std())[0] * data.scale[features] / matrix.n,
            twins=renumber(data.twins[features]),
        )

    def _squared_z(self, order: np.ndarray) -> np.ndarray:
        """By place. Effects that hide each other are seen in b."""
        data, (spectrum,) = self.data, self.background.spectra
        noise = np.square(spectrum.flatten(self.residual)).sum() / spectrum.freedom

        def of_tile(features: np.ndarray) -> np.ndarray:
            weighted = spectrum.unflatten(spectrum.flatten(self.response(features)))
            products = data.matrix.times(weighted[None].astype(np.float32), features)[0]
            joint = data.matrix.n * np.abs(self.effects[features])
            return np.maximum(np.abs(products) * data.scale[features], joint) ** 2

        tiles = [order[start : start + _TILE] for start in range(0, len(order), _TILE)]
        return np.concatenate(spread(of_tile, tiles)) / (data.matrix.n * noise)


def _prediction(data: Adjusted, effects: np.ndarray, features: np.ndarray) -> np.ndarray:
    return data.without_covariates(data.matrix.combine(effects[None, features], features))[0]


def proxy_reach(data: Adjusted, order: np.ndarray) -> int | None:
    """The places to either side within which a feature's proxies lie, to judge by the strongest
    features. None if they lie all over the map, as those of genes do."""
    z2 = data.matrix.n * data.correlation[order] ** 2
    places = _best_of_runs(z2)
    probes = places[np.argsort(-z2[places], kind="stable")[:_PROBES]]
    widths = [lead.last - lead.first for lead in _leads(data, order, z2, len(order), probes)]
    width = int(np.quantile(widths, _LOCAL_SHARE))
    return max(2 * width, _LEAST_REACH) if width < len(order) / 4 else None


def _best_of_runs(z2: np.ndarray) -> np.ndarray:
    runs = np.pad(z2, (0, -len(z2) % _RUN)).reshape(-1, _RUN)
    return np.arange(len(runs)) * _RUN + runs.argmax(axis=1)


def _leads(
    data: Adjusted, order: np.ndarray, z2: np.ndarray, reach: int, places: np.ndarray
) -> list[_Lead]:
    near = np.arange(max(places.min() - reach, 0), min(places.max() + reach + 1, len(order)))
    products = data.matrix.times(data.take(order[places], np.float32), order[near])
    is_proxy = np.abs(products) * data.scale[order[near]] >= LEAST_CORRELATION * data.matrix.n
    return [
        _Lead(z2[place], proxies[0], proxies[-1], z2[place] >= z2[proxies].max())
        for place, row in zip(places, is_proxy, strict=True)
        if (proxies := near[row]).size
    ]


def _spans(leads: list[_Lead], p: int) -> list[tuple[int, int]]:
    """Runs of places that hold the leads with their proxies, and a flank. A long one with many
    leads is cut where the least evidence would be parted from its proxies."""
    covered, parted, independent = np.zeros(p + 1, bool), np.zeros(p), np.zeros(p)
    for lead in leads:
        covered[max(lead.first - _RUN, 0) : min(lead.last + _RUN + 1, p)] = True
        parted[lead.first + 1 : lead.last + 1] += lead.z2
        independent[(lead.first + lead.last) // 2] += lead.is_independent
    waiting, spans = np.flatnonzero(np.diff(covered, prepend=False)).reshape(-1, 2).tolist(), []
    while waiting:
        start, end = waiting.pop()
        if end - start <= CANDIDATES or independent[start:end].sum() <= _MOST_LEADS:
            spans.append((start, end))
        else:
            margin = (end - start) // 4
            cut = start + margin + int(np.argmin(parted[start + margin : end - margin]))
            waiting += [[start, cut], [cut, end]]
    return sorted(spans)
