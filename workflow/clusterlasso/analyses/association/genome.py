"""For each chromosome, what the whole-genome model says of all the others.

Their sparse effects are subtracted from the response, and their dense ones are a random effect.
docs/mixture.md, "The tests of variants", gives the reasons.
"""

from collections.abc import Sequence

import numpy as np

from clusterlasso.numerics.lanes import LANES
from clusterlasso.numerics.partition import Partition
from clusterlasso.records.dataset import Sites
from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Contrast
from clusterlasso.statistics.feature_tests.mixed_model import Chromosome, Genome

_MOST_CHROMOSOMES = 40  # beyond this, neighbouring contigs are left out together
_FEWEST_UNPLACED = 100  # markers. A kinship of fewer would absorb much of each one's effect
# Strong variants are searched for proxies on other chromosomes:
_MOST_LEADS, _LEAD_Z2 = 256, 10.0  # so many, with this z² in their chromosome's prediction,
_PROXY_CORRELATION = 0.8  # for variants that correlate with them by as much.


def genomes_of(contrasts: Sequence[Contrast], sites: Sites, mixture: Mixture) -> list[Genome]:
    return [_genome(contrast.data, sites, mixture, k) for k, contrast in enumerate(contrasts)]


def _genome(data: Adjusted, sites: Sites, mixture: Mixture, contrast: int) -> Genome:
    effects, noise = mixture.sparse_effects[contrast], float(mixture.noise[contrast])
    labels = _labels(sites[0])
    parts = Partition.from_labels(labels)
    predictions = np.vstack([_prediction(data, effects, parts[g]) for g in range(len(parts))])
    linked = _linked(data, effects, labels, predictions)
    has_no_place = not sites[1].any() or (sites[0].astype(str) == "0").all()
    is_left_out = len(parts) > 1 or not has_no_place or data.matrix.p < _FEWEST_UNPLACED
    chromosomes = []
    for g in range(len(parts)):
        in_kinship = (np.arange(len(parts)) != g) | (not is_left_out)
        dense_odds = mixture.dense_odds[contrast] * parts.sizes[in_kinship].sum() / len(labels)
        # Sparse effects that stay in the response are left to the kinship too.
        sparse_odds = predictions[linked[g] & in_kinship].sum(axis=0).var() / noise
        y = data.y - predictions[~linked[g]].sum(axis=0)
        chromosomes.append(Chromosome(parts[g], y, dense_odds + sparse_odds, is_left_out))
    residual = data.y - predictions.sum(axis=0)
    return Genome(chromosomes, residual, float(mixture.ratio[contrast]), noise)


def _labels(chromosomes: np.ndarray) -> np.ndarray:
    """From 0, for the features that are left out together: a chromosome, or several contigs."""
    labels = np.unique(chromosomes.astype(str), return_inverse=True)[1]
    return labels * _MOST_CHROMOSOMES // max(labels.max() + 1, _MOST_CHROMOSOMES)


def _prediction(data: Adjusted, effects: np.ndarray, features: np.ndarray) -> np.ndarray:
    features = features[effects[features] != 0]
    return data.without_covariates(data.matrix.combine(effects[None, features], features))


def _linked(
    data: Adjusted, effects: np.ndarray, labels: np.ndarray, predictions: np.ndarray
) -> np.ndarray:
    """Whether each row's chromosome is, or holds a proxy of a strong variant of, each column's.

    An unplaced or misplaced variant, or one on the next scaffold, can take a locus's effect.
    Subtracting it would then erase that locus.
    """
    n, linked = data.matrix.n, np.eye(len(predictions), dtype=bool)
    leads = np.argsort(-np.abs(effects), kind="stable")[:_MOST_LEADS]
    rows = data.take(leads)
    is_strong = np.einsum("ki,ki->k", rows, predictions[labels[leads]]) ** 2 >= _LEAD_Z2 * n
    rows, leads = rows[is_strong], leads[is_strong]
    for start in range(0, len(leads), LANES):
        products = data.matrix.products(rows[start : start + LANES])
        lead, proxy = np.nonzero(np.abs(products) * data.scale >= _PROXY_CORRELATION * n)
        linked[labels[proxy], labels[leads[start + lead]]] = True
    return linked
