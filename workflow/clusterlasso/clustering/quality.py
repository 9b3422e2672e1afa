"""Whether a partition is of any use."""

import numpy as np

from clusterlasso.clustering.view import View
from clusterlasso.records.dataset import Clustering

# A cluster is large if it exceeds both the size and the share of the features of either pair. For
# the second, outnumbering the samples does as well as the share.
_DOMINANT_SIZE, _DOMINANT_SHARE = 10, 0.25
_LARGE_SIZE, _LARGE_SHARE = 50, 0.1
# In a module, members correlate with all others nearly as they do with their nearest.
_LEAST_EVENNESS = 2 / 3
_MOST_MEMBERS = 1000  # that are compared


def snowball(clustering: Clustering, view: View) -> str:
    """In words, if its largest cluster is large, and is no module."""
    sizes, (samples, features) = np.bincount(clustering.labels), view.shape
    largest = int(sizes.max())
    is_dominant = largest > max(_DOMINANT_SIZE, _DOMINANT_SHARE * features)
    is_large = largest > max(_LARGE_SIZE, min(_LARGE_SHARE * features, samples))
    if not (is_dominant or is_large) or is_module(view, clustering.labels == sizes.argmax()):
        return ""
    if clustering.names.size:
        return unassigned_warning(clustering, int(sizes.argmax()))
    return (
        f"The clustering {clustering.name!r} snowballed: its largest cluster holds {largest:,} of "
        f"{features:,} features, which have little in common. So its models are not recommended."
    )


def is_module(view: View, is_member: np.ndarray) -> bool:
    members = np.flatnonzero(is_member)
    matrix = view.read_for_borders(members[:: -(-len(members) // _MOST_MEMBERS)])
    strengths = np.abs(matrix.correlations(slice(None), slice(None)))
    np.fill_diagonal(strengths, 0)
    mean = strengths.sum() / max(matrix.p * (matrix.p - 1), 1)
    return bool(mean >= _LEAST_EVENNESS * np.median(strengths.max(axis=0)))


def unassigned_warning(clustering: Clustering, cluster: int) -> str:
    name, size = clustering.names[cluster], np.count_nonzero(clustering.labels == cluster)
    return (
        f"The group {name!r} of the clustering {clustering.name!r} holds {size:,} features that "
        f"have little in common. If it marks those without a group, set 'unassigned: [{name}]'."
    )
