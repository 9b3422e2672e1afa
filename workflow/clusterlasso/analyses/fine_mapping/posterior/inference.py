"""The posterior of a sparse regression on features and modules, over a background.

Symbols and numbers are those of docs/model.md.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.candidates import (
    choose_candidates,
    nearest_strengths,
)
from clusterlasso.analyses.fine_mapping.posterior.inclusions import WORD, Estimate, Inclusions
from clusterlasso.analyses.fine_mapping.posterior.priors import (
    EXPECTED_EFFECTS,
    KINDS,
    WIDEST_REACH,
    Kind,
)
from clusterlasso.analyses.fine_mapping.posterior.sampler import Chain, ChainSettings, tight_forms
from clusterlasso.analyses.fine_mapping.posterior.state import Draws, Evidence
from clusterlasso.analyses.fine_mapping.posterior.stretches import Stretches
from clusterlasso.analyses.fine_mapping.posterior.supports import Supports
from clusterlasso.analyses.fine_mapping.posterior.tails import tail_penalties
from clusterlasso.limits import CANDIDATES, EXACT_SAMPLES
from clusterlasso.numerics.matrix import batches
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.progress import progress
from clusterlasso.records.screen import TARGET_ERROR
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background, Point, Spectrum

CHAINS = 12  # many short chains find more modes than one long one
WARM_UP = 15  # sweeps of each
FEWEST_SWEEPS, MOST_SWEEPS = WORD, 20 * WORD
# Sweeps × candidates. Further work is spent only on what may become a finding.
_WORK_FOR_ALL = 4 * WORD * CANDIDATES
_GROWTH = 1.5, 4.0  # the least and the largest factor by which the chains are lengthened
_LARGEST_PENALTY = 30.0  # float32 must still hold the prior
_NEAR_CORRELATION = 0.3  # a feature of less could as well have another effect
_ROWS_AT_ONCE = 256  # bounds the memory of the copies that `flatten` makes


Sets = dict[frozenset[int], Estimate]
Contenders = Callable[[Sets, np.ndarray], Collection[frozenset[int]]]


class Effort(NamedTuple):
    """`contenders` gives those of the sets that may become findings, from the candidates' numbers
    of twins. It is None where that depends on other posteriors."""

    seed: np.random.SeedSequence
    most_sweeps: int = MOST_SWEEPS
    contenders: Contenders | None = None

    @classmethod
    def of(cls, seed: int, contrast: int, most_sweeps: int = MOST_SWEEPS) -> "Effort":
        return cls(np.random.SeedSequence([seed, contrast]), most_sweeps)


@dataclass(frozen=True)
class Posterior:
    """Of all features, or of a stretch. A candidate stands for its twins.

    Attributes:
        candidates: (m,) one feature of each set of twins that was considered.
        scores: (m,) the share of the response's variance that each is expected to explain.
        is_near: (m, m) whether two correlate enough that one may stand in for the other.
        inclusions: which of them have an effect in each draw.
        sets: those that are worth considering, by their places in `candidates`.
        y: gives the response that it is of. Those of many stretches would fill the memory.
        point: the background that was drawn most often.
        background_share: of the response's variance.
    """

    candidates: np.ndarray
    scores: np.ndarray
    is_near: np.ndarray
    inclusions: Inclusions
    sets: Sets
    y: Callable[[], np.ndarray]
    point: Point
    background_share: float


@workers()
def sample_posterior(
    data: Adjusted,
    background: Background,
    effort: Effort,
    kinds: Sequence[Kind] = KINDS,
    expected_effects: float = EXPECTED_EFFECTS,
    no_effect_weight: float = 1.0,
) -> Posterior:
    """The order, signs and scales of columns do not matter, and neither do threads."""
    candidates = choose_candidates(data, background)
    rows = _candidate_rows(data, candidates)
    centre_priors = _centre_priors(data, candidates, rows)
    nearest = np.zeros((len(rows), WIDEST_REACH))
    if len(kinds) > 1:
        nearest = nearest_strengths(data, candidates, rows)
    evidence = sufficient_statistics(rows, data.y, background)
    supports = Supports.of(evidence.correlations, centre_priors, nearest, kinds)
    forms = tight_forms(evidence, supports)
    settings = ChainSettings(expected_effects, no_effect_weight)
    chains = [Chain(evidence, supports, forms, settings, s) for s in effort.seed.spawn(CHAINS)]
    sizes = np.bincount(data.twins)[data.twins[candidates]]
    draws, inclusions, sets = _run_until_precise(chains, effort, evidence.correlations, sizes)
    return Posterior(
        candidates=candidates,
        scores=supports.divide_among_members(draws.explained / len(draws.points)),
        is_near=np.abs(evidence.correlations) >= _NEAR_CORRELATION,
        inclusions=inclusions,
        sets=sets,
        y=lambda: data.y,
        point=background.points[np.bincount(draws.points).argmax()],
        background_share=_background_share(background, draws),
    )


@workers()
def sample_stretches(
    stretches: Stretches, effort: Effort, chosen: slice = slice(None)
) -> list[Posterior]:
    """Among so many samples single effects can be told apart, so there are no modules."""
    seeds, p = effort.seed.spawn(len(stretches.features)), stretches.data.matrix.p

    def sample(k: int) -> Posterior:
        features = stretches.features[k]
        posterior = sample_posterior(
            stretches.adjusted(features),
            stretches.background,
            effort._replace(seed=seeds[k]),
            KINDS[:1],
            stretches.expected_effects * len(features) / p,
        )
        advance(1)
        response = partial(stretches.response, features)
        return replace(posterior, candidates=features[posterior.candidates], y=response)

    places = range(len(seeds))[chosen]
    with progress("stretches", len(places)) as advance:
        return spread(sample, places)


def _candidate_rows(data: Adjusted, candidates: np.ndarray) -> np.ndarray:
    """Xᵀ, with each row signed to correlate positively with the response."""
    n = data.matrix.n
    dtype = np.float32 if n > EXACT_SAMPLES else np.float64
    rows: np.ndarray = np.empty((len(candidates), n), dtype)
    for batch in batches(data.matrix, np.arange(len(candidates))):
        signs = np.where(data.correlation[candidates[batch]] < 0, -1, 1)
        rows[batch] = data.take(candidates[batch], dtype)
        rows[batch[signs < 0]] *= -1
    return rows


def _centre_priors(data: Adjusted, candidates: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """w of (5). A candidate stands for all of its twins."""
    twin_counts = np.bincount(data.twins)[data.twins[candidates]]
    penalties = np.minimum(tail_penalties(rows, data.y / data.y.std()), _LARGEST_PENALTY)
    return twin_counts / np.count_nonzero(data.scale) * np.exp(-penalties)


def sufficient_statistics(rows: np.ndarray, y: np.ndarray, background: Background) -> Evidence:
    """(8), for the candidates' rows. By (19), a point's products are those of the flattened rows,
    less a part along each of its spectrum's axes. The response is carried as a last row."""
    points, freedom = background.points, background.spectra[0].freedom
    grams = np.empty((len(points), len(rows), len(rows)), np.float32)
    with_response = np.empty((len(points), len(rows) + 1))

    def fill_point(k: int) -> None:
        excess = points[k].excess
        absorbed = along_axes * np.sqrt(excess / (1 + excess)).astype(along_axes.dtype)
        np.subtract(flat_gram[:-1, :-1], absorbed[:-1] @ absorbed[:-1].T.copy(), out=grams[k])
        with_response[k] = flat_gram[-1] - absorbed @ absorbed[-1]
        advance(1)

    products = rows @ rows.T
    with progress("backgrounds", len(points)) as advance:
        for spectrum in background.spectra:
            flat, flat_gram = _flattened(rows, products, spectrum)
            flat_y, axes = spectrum.flatten(y).astype(flat.dtype), spectrum.axes.astype(flat.dtype)
            with_y = (flat @ flat_y)[:, None]
            flat_gram = np.block([[flat_gram, with_y], [with_y.T, flat_y @ flat_y]]) / freedom
            along_axes = np.vstack([flat @ axes.T, axes @ flat_y]) / freedom**0.5
            spread(fill_point, [k for k, point in enumerate(points) if point.spectrum is spectrum])
    return Evidence(
        correlations=(products / len(y)).astype(np.float32),
        grams=grams,
        products=with_response[:, :-1].copy(),
        squares=with_response[:, -1].copy(),
        log_weights=np.array([point.log_prior - 0.5 * point.log_determinant for point in points]),
        freedom=freedom,
    )


def _flattened(
    rows: np.ndarray, products: np.ndarray, spectrum: Spectrum
) -> tuple[np.ndarray, np.ndarray]:
    """And their products. The rows are free of the covariates, so only groups change them."""
    dtype = np.float32 if np.float32 in (rows.dtype, spectrum.dtype) else np.float64
    if not spectrum.ratio:
        return rows.astype(dtype, copy=False), products.astype(dtype, copy=False)
    flat: np.ndarray = np.empty((len(rows), spectrum.axes.shape[1]), dtype)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        batch = slice(start, start + _ROWS_AT_ONCE)
        flat[batch] = spectrum.flatten(rows[batch])
    return flat, flat @ flat.T


def _run_until_precise(
    chains: list[Chain], effort: Effort, correlations: np.ndarray, sizes: np.ndarray
) -> tuple[Draws, Inclusions, Sets]:
    """Until the probabilities have their target error, or to the limit. The draws are those of all
    chains together, without `active`."""
    runs, bits, sweeps = list[Draws](), list[np.ndarray](), FEWEST_SWEEPS

    def run(chain: Chain) -> Draws:
        if not runs:
            chain.run(WARM_UP)
        draws = chain.run(sweeps)
        advance(sweeps)
        return draws._replace(active=Inclusions.pack(draws.active))

    with progress("sweeps", None) as advance:
        while True:
            runs += spread(run, chains)
            bits.append(np.stack([draws.active for draws in runs[-len(chains) :]], axis=1))
            inclusions = Inclusions(np.concatenate(bits, axis=2))
            sets, done = inclusions.grow_sets(correlations, sizes), inclusions.sweeps
            error, limit = _largest_error(inclusions, sets), effort.most_sweeps
            if effort.contenders and done < (for_all := _WORK_FOR_ALL // len(sizes)):
                limit = min(limit, for_all)
            elif effort.contenders:
                error = _largest_error(inclusions, sets, effort.contenders(sets, sizes))
            if error <= TARGET_ERROR or done >= limit:
                break
            wanted = min(done * np.clip((error / TARGET_ERROR) ** 2, *_GROWTH), limit)
            sweeps = WORD * int(np.ceil((wanted - done) / WORD))
    together = Draws(
        active=np.empty(0),
        points=np.concatenate([draws.points for draws in runs]),
        noise=np.concatenate([draws.noise for draws in runs]),
        explained=np.sum([draws.explained for draws in runs], axis=0, dtype=float),
    )
    return together, inclusions, sets


def _largest_error(
    inclusions: Inclusions, sets: Sets, chosen: Collection[frozenset[int]] | None = None
) -> float:
    """Of the chosen sets and their members, or else of all sets and candidates."""
    members = slice(None) if chosen is None else [j for one in chosen for j in one]
    of_sets = [sets[one].error for one in (sets if chosen is None else chosen)]
    return max([float(inclusions.errors[members].max(initial=0)), *of_sets])


def _background_share(background: Background, draws: Draws) -> float:
    """The mean of (ρ + γ) σ², which may not exceed what the noise leaves of the response."""
    over_noise = np.array([point.variance for point in background.points])[draws.points]
    return float(np.minimum(over_noise * draws.noise, 1 - np.minimum(draws.noise, 1)).mean())
