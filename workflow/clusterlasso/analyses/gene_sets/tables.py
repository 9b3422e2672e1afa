"""The clusters that are tested, by the ids that the other tables give them."""

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.differential import Modules
from clusterlasso.records.enrichment import CLUSTER, MODULE
from clusterlasso.records.screen import Ranking


def tested_clusters(screened: Screened) -> dict[str, np.ndarray]:
    """By kind: each feature's cluster from 0, or −1. A kept cluster counts whole, since which of
    its members are kept depends on the response."""
    ranking, modules, found = screened.optional(Ranking), screened.optional(Modules), {}
    if ranking and ranking.kept.size and ranking.labels.size:
        is_kept = np.isin(ranking.labels, ranking.labels[ranking.kept])
        found[CLUSTER] = np.where(is_kept, ranking.labels, -1)
    return found | ({MODULE: modules.labels} if modules else {})
