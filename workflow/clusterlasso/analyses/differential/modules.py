"""Modules: clusters of co-expressed genes, made without seeing the response, each tested whole.

A module's representative is the mean of its standardised members, with their signs aligned, as in
the cluster representative Lasso. It is a function of the genes' products with each other, so under
normal noise its ordinary t or F test is exact, however the clusters fall (Läuter et al. 1996).
"""

import numpy as np
from scipy.sparse import csr_array

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.genes import Estimates
from clusterlasso.analyses.differential.hazards import hazard_tests
from clusterlasso.clustering.cuts import critical_correlation, cut_at
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.limits import LINKED_FEATURES, require_memory
from clusterlasso.numerics.partition import Partition, renumber
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Tree
from clusterlasso.records.differential import Differential, Modules, Tests
from clusterlasso.statistics.moderation import Moderated
from clusterlasso.statistics.multiplicity import q_values

LEAST_CORRELATION = 0.5  # the mean |r| between two clusters that average linkage joins
_BY_CHANCE = 0.001  # in a small study it must also be an |r| that so few unrelated pairs reach
# That cut breaks a large, loose module into pieces. So where a lower cut joins this many genes that
# are in no core, they are a module too.
_LOOSE_CORRELATION, _LOOSE_SIZE = 0.35, 30
# A core is a cluster of this size. It takes in the smaller ones whose members follow it nearly as
# closely as its own do: with this share of their mean correlation with its representative.
_CORE_SIZE, _NEARLY_AS_CLOSE, _MOST_MERGING_ROUNDS = 10, 0.85, 10
_CLOSE_FOR_ONE_GENE = 0.6  # a correlation that is enough for a gene with no other partner
_TINY, _FALSE_PARTNERS = 4, 0.01  # a size of cluster, and the share of lone genes that may join one


def module_tests(
    comparison: Comparison, genes: Differential, tree: Tree | None = None
) -> tuple[Modules, np.ndarray]:
    """The modules of the screened genes, and their representatives as units × modules.

    `tree` is of the same samples and covariates. It serves if no value is weighted or missing.
    """
    layout, screened = comparison.layout, comparison.source.assay.screened
    units, linked = len(comparison.pilot), min(len(screened), LINKED_FEATURES)
    require_memory(
        60 * units * len(screened) + 9 * linked**2,
        f"Making modules of {len(screened):,} features",
        "Lower 'filter.top_variance'",
    )
    values, weights = comparison.values(screened), comparison.sample_weights[:, None]
    residuals = layout.model.without_response.fit(values, weights).residuals
    weighted = residuals * np.sqrt(weights)
    lengths = np.linalg.norm(weighted, axis=0)
    lengths[np.isnan(genes.p_value[screened]) | (lengths == 0)] = np.inf
    weighted /= lengths
    clustered = np.sort(np.argsort(-np.nan_to_num(lengths, posinf=0))[:LINKED_FEATURES])
    labels = np.arange(len(screened)) + len(screened)
    is_plain = not (np.ptp(weights) or np.isnan(values).any()) and len(clustered) == len(screened)
    freedom = layout.model.free_samples
    labels[clustered] = cluster_genes(weighted[:, clustered], freedom, tree if is_plain else None)
    labels = renumber(labels)

    members = _signed_members(weighted, labels)
    loadings = np.einsum("ig,ig->g", weighted, _unit_columns(weighted @ members)[:, labels])
    representatives = _unit_columns(residuals / lengths @ members)
    representatives *= np.sqrt(max(layout.model.free_samples, 1))
    tests = representative_tests(comparison, representatives)

    # A gene that stands alone keeps its test, with its moderated variance and its detection.
    alone = np.flatnonzero(np.bincount(labels)[labels] == 1)
    tests.p_value[labels[alone]] = genes.p_value[screened[alone]]
    if genes.absent.any():  # its values cannot show the change, so its bound stands in
        alone = alone[genes.absent[screened[alone]]]
        rows, scale = labels[alone], np.sqrt(layout.model.free_samples) / lengths[alone]
        tests.effect[rows], tests.se[rows] = genes.effect[screened[alone]] * scale, np.nan
        if tests.contrast.size:
            tests.contrast[rows] = genes.contrast[screened[alone]]
            tests.class_effects[rows] = genes.class_effects[screened[alone]] * scale[:, None]
    order = np.lexsort((-np.bincount(labels), tests.p_value))
    modules = Modules(
        effect=tests.effect[order],
        se=tests.se[order],
        p_value=tests.p_value[order],
        q_value=q_values(tests.p_value[order]),
        labels=np.argsort(order)[labels],
        loadings=loadings,
    )
    if tests.contrast.size:
        modules.class_effects, modules.contrast = tests.class_effects[order], tests.contrast[order]
    return modules, representatives[:, order]


def representative_tests(comparison: Comparison, representatives: np.ndarray) -> Tests:
    layout, response = comparison.layout, comparison.response
    if response.family == "cox":
        effect, se, p_value = hazard_tests(response, representatives[layout.unit_of_sample])
        return Tests(effect=effect, se=se, p_value=p_value, q_value=q_values(p_value))
    estimates = Estimates.of(layout, representatives, comparison.sample_weights[:, None])
    return estimates.tests(Moderated(estimates.variances, estimates.residual_df))


def cluster_genes(columns: np.ndarray, df: int, tree: Tree | None = None) -> np.ndarray:
    """`columns` are samples × genes, each of length 1 or 0, in a space of `df` dimensions."""
    if df < 3:
        return np.arange(columns.shape[1])
    by_chance = critical_correlation(df, _BY_CHANCE)
    tree = tree or average_linkage(standardised(columns))
    labels = cut_at(tree, 1 - max(LEAST_CORRELATION, by_chance))
    loose = cut_at(tree, 1 - max(_LOOSE_CORRELATION, by_chance))
    loose[np.bincount(labels)[labels] >= _CORE_SIZE] = loose.max() + 1
    gathered = (np.bincount(loose)[loose] >= _LOOSE_SIZE) & (
        np.bincount(labels)[labels] < _CORE_SIZE
    )
    labels = renumber(np.where(gathered, -1 - loose, labels))
    for _ in range(_MOST_MERGING_ROUNDS):
        merged = _absorbed(columns, labels, by_chance)
        if merged.max() == labels.max():
            break
        labels = merged
    # A gene's nearest among thousands is near by chance, so the smallest clusters need more.
    least, clusters = (
        critical_correlation(df, _FALSE_PARTNERS / len(labels)),
        Partition.from_labels(labels),
    )
    for cluster in np.flatnonzero((clusters.sizes > 1) & (clusters.sizes <= _TINY)).tolist():
        members = clusters[cluster]
        correlations = np.abs(columns[:, members].T @ columns[:, members]) - np.eye(len(members))
        loose = members[correlations.max(axis=0) < least]
        labels[loose] = len(labels) + loose
    return renumber(labels)


def _absorbed(columns: np.ndarray, labels: np.ndarray, least: float) -> np.ndarray:
    """Each cluster joins the nearest larger core that is near enough, and that stays itself."""
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")
    means = (columns @ _signed_members(columns, labels) / sizes)[:, order]
    places = np.arange(len(order))
    enough = np.where(sizes[order] > 1, 1.0, _CLOSE_FOR_ONE_GENE)
    target, nearest = places.copy(), np.full(len(order), least)
    for core in range(np.count_nonzero(sizes >= _CORE_SIZE)):
        if target[core] == core:
            loadings = np.abs(_unit_columns(means[:, core]) @ means)
            needed = np.minimum(_NEARLY_AS_CLOSE * loadings[core], enough)
            joining = loadings > np.maximum(nearest, needed)
            joining &= places > core
            target[joining], nearest[joining] = core, loadings[joining]
    return renumber(target[np.argsort(order)][labels])


def _signed_members(columns: np.ndarray, labels: np.ndarray) -> csr_array:
    """genes × clusters: 1 for a member, or −1 if it falls as most of its cluster rise."""
    clusters, signs = Partition.from_labels(labels), np.ones(len(labels))
    for cluster in np.flatnonzero(clusters.sizes > 1).tolist():
        members = columns[:, clusters[cluster]]
        axis = members[:, 0]
        for _ in range(5):  # towards the first principal component
            axis = members @ (axis @ members)
        agreeing = np.where(axis @ members < 0, -1, 1)
        signs[clusters[cluster]] = agreeing * (1 if agreeing.sum() >= 0 else -1)
    return csr_array((signs, (np.arange(len(labels)), labels)))


def _unit_columns(columns: np.ndarray) -> np.ndarray:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
