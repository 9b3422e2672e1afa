"""Whether a partition is of any use."""

import numpy as np

from clusterlasso.records.dataset import Clustering


def snowball(clustering: Clustering, samples: int) -> str | None:
    features, largest = len(clustering.labels), int(np.bincount(clustering.labels).max())
    if largest <= max(10, 0.25 * features) and largest <= max(50, min(0.1 * features, samples)):
        return None
    return (
        f"The clustering {clustering.name!r} snowballed: its largest cluster holds {largest:,} of "
        f"{features:,} features, too many for one representative or for follow-up. Set max_size, "
        "a higher tau or a lower cut."
    )


def clustering_remarks(clusterings: list[Clustering], samples: int) -> list[str]:
    """On the paper's clustering, where there is no other. The findings do not depend on it."""
    if len(clusterings) != 1 or (own := clusterings[0]).method != "cancor":
        return []
    features, clusters = len(own.labels), own.labels.max() + 1
    if features > 1 and clusters >= 0.9 * features:
        window = ", window: 500" * (features > 10_000)
        return [
            f"The clustering {own.name!r} did almost nothing: {features:,} features became "
            f"{clusters:,} clusters, so its models are nearly the Lasso. For coarser clusters add "
            f"to the config: clusterings: {{average: {{height: 0.3, max_size: 50{window}}}}}"
        ]
    return [] if own.warnings else list(filter(None, [snowball(own, samples)]))
