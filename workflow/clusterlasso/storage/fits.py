"""The files under fits/, each of which can be read by itself with plain h5py."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec import Struct

from clusterlasso.errors import InputError
from clusterlasso.records.dataset import Clustering
from clusterlasso.records.screen import Fit
from clusterlasso.storage import hdf5
from clusterlasso.storage.records import load, put


def save_fit(
    fit: Fit,
    path: Path,
    parameters: Struct,
    features: np.ndarray,
    clustering: Clustering | None = None,
    identity: str = "",
) -> None:
    """Beside the record, the groups `min` and `1se` have the model at each choice of λ, with the
    names of its `features`. Fits of one `identity` are the same model."""
    with hdf5.creating(path) as file:
        put(fit, file, parameters)
        file.attrs["identity"] = identity
        for choice in () if fit.failure else ("min", "1se"):
            group, index = file.create_group(choice), fit.index(choice)
            selected, coefficients = fit.weights(index)
            clusters = (clustering.labels[selected] if clustering else selected) + 1
            arrays = {
                "feature": features[selected],
                "cluster": clusters,
                "coefficient": coefficients,
            }
            if clustering and clustering.names.size:
                arrays["group"] = clustering.names[clusters - 1]
            for name, values in arrays.items():
                hdf5.put_array(group, name, values)
            group["lambda"], group["intercept"] = fit.lambdas[index], fit.intercept[index]


def identical_fit(folder: Path, identity: str, inputs: list[Path]) -> Fit | None:
    """One that another job has finished since these inputs were made, if there is any."""
    newest = max(path.stat().st_mtime_ns for path in inputs)
    for path in sorted(folder.glob("*.h5")):
        with suppress(InputError, OSError), hdf5.opened(path, Fit.KIND) as file:  # it may be gone
            if file.attrs.get("identity") == identity and path.stat().st_mtime_ns > newest:
                return load(Fit, path)
    return None
