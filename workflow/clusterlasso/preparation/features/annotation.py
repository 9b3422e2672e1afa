"""A user's annotation of features, as columns that can stand beside ours."""

import numpy as np

from clusterlasso.matching.ids import NO_GENE

_OURS = {"feature", "cluster", "rank", "score", "model", "coefficient", "mean", "missing", "size"}
_OURS |= {"stability", "correlation", "short_list", "group", "tightness", "max_cancor"}


def annotation_table(annotation: dict[str, list[str]]) -> dict[str, np.ndarray]:
    return {
        f"{name}_given" if name in _OURS else name: np.array(
            ["" if cell == NO_GENE else cell for cell in cells], object
        )
        for name, cells in annotation.items()
    }
