"""Whether a partition is of any use."""

import numpy as np


def partition_warnings(labels: np.ndarray, samples: int) -> list[str]:
    sizes = np.bincount(labels)
    features, largest = len(labels), int(sizes.max())
    if largest > max(10, 0.25 * features) or largest > max(50, min(0.1 * features, samples)):
        return [
            f"snowballed: its largest cluster holds {largest:,} of {features:,} features, too many "
            "for one representative or for follow-up. Set max_size, a higher tau or a lower cut."
        ]
    if features > 1 and len(sizes) >= 0.9 * features:
        return [
            f"did almost nothing: {features:,} features became {len(sizes):,} clusters, so its "
            "models are nearly the Lasso. For coarser clusters add a clustering such as "
            "{method: average, height: 0.3, max_size: 50}."
        ]
    return []
