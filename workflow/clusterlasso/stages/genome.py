"""The order of a dataset's features along the genome."""

import numpy as np

from clusterlasso.clustering.windows import Windows
from clusterlasso.feature_store import Features


def feature_windows(features: Features, width: int) -> Windows:
    """Along the chromosomes, or along the file where features have no place."""
    if features.genotypes:
        return Windows.along(features.var["chromosome"], features.var["position"], width)
    unplaced = np.zeros(features.shape[1], int)
    return Windows.along(unplaced, unplaced, width)
