"""An expression study taken from its tables to its tests, as the workflow does, in one process."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusterlasso.analyses.differential.analysis import analyse
from clusterlasso.design.normalised import AssayInMemory
from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.notes import Notes
from clusterlasso.preparation.dataset import prepare_dataset
from clusterlasso.preparation.response.build import build_response
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Differential, Modules
from clusterlasso.settings.study import resolve_study


class Study(NamedTuple):
    source: AssayInMemory
    response: Response
    samples: list[str]
    screened: np.ndarray  # the matrix of the models

    def analysed(self) -> tuple[Differential, Modules]:
        return analyse(self.source, self.response, self.samples)


def prepared(values: pd.DataFrame, samples: pd.DataFrame, **keys: Any) -> Study:
    """Both tables have the samples in rows. `keys` are a dataset's, with one response."""
    with tempfile.TemporaryDirectory() as folder:
        files = {name: str(Path(folder, f"{name}.csv")) for name in ("features", "samples")}
        values.T.to_csv(files["features"], index_label="id")
        samples.to_csv(files["samples"], index_label="id")
        dataset = resolve_study({"datasets": {"d": files | keys}}, "benchmark").datasets["d"]
        source = AssayInMemory()
        blocks = list[np.ndarray]()
        variables, _, _ = prepare_dataset(dataset.preparation, blocks.append, Notes(), source.keep)
    sketch = Sketch.of(blocks, genotypes=False)
    options, relatives = dataset.response(*dataset.responses), find_relatives(sketch)
    response = build_response(variables, options, None, relatives, Notes(), lambda: sketch, source)
    return Study(source, response, variables.samples, np.hstack(blocks))
