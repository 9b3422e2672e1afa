"""The jobs of one dataset: their targets, inputs and settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clusterlasso.errors import InputError
from clusterlasso.pipeline.folders import folder_names
from clusterlasso.pipeline.sizes import estimate_size
from clusterlasso.readers.text import check_readable
from clusterlasso.settings.datasets import Dataset, Settings, user_path

CELLS_PER_PART = 100_000_000


@dataclass(frozen=True)
class Job:
    inputs: dict[str, Any]
    settings: Settings


class DatasetPlan:
    """A method for each stage gives its `Job`, from the wildcards after `dataset`."""

    def __init__(self, dataset: Dataset, folder: Path) -> None:
        self.dataset, self.folder, self.size = dataset, folder, estimate_size(dataset)
        self.clusterings = folder_names(dataset.clusterings)
        self.responses = folder_names(dataset.responses)
        self.models = folder_names(dataset.models())
        self.features = str(folder / "features.h5ad")
        annotation = dataset.settings.get("annotation")
        self.annotation = [user_path(annotation)] if annotation else []
        groups = [own["file"] for own in dataset.clusterings.values() if "file" in own]
        self.problem = dataset.problem or unreadable([*groups, *self.annotation])

    def targets(self) -> list[str]:
        clusters = [f"{self.folder}/clusters/{name}.tsv" for name in self.clusterings]
        names = ["report.html", "models.tsv", "selected.tsv", "ranking.tsv", "clusters.gmt"]
        names += ["regions.bed"] * self.dataset.genotypes
        screens = [self.within(response, name) for response in self.responses for name in names]
        return [self.features, *clusters, *screens]

    def within(self, response: str, name: str) -> str:
        return f"{self.folder}/screens/{response}/{name}"

    def clusters_file(self, name: str) -> str:
        folder = next(folder for folder, own in self.clusterings.items() if own == name)
        return f"{self.folder}/clusters/{folder}.h5"

    def parts(self, clustering: str) -> int:
        windowed = self.dataset.clusterings[self.clusterings[clustering]].get("window")
        return int(min(-(-self.size.cells // CELLS_PER_PART), 200)) if windowed else 1

    def example(self) -> Job:
        return Job({}, {})

    def prepare(self) -> Job:
        settings, files = self.dataset.preparation(), self.dataset.files
        if self.dataset.is_example:
            files = [self.folder / "input" / name for name in ("expression.csv", "samples.csv")]
            settings["reading"] |= {"features": str(files[0]), "samples": [str(files[1])]}
        return Job({"files": list(map(str, files))}, settings)

    def components(self) -> Job:
        count = self.dataset.settings["principal_components"]
        return Job({"features": self.features}, {"count": count})

    def cluster_part(self, clustering: str, part: str) -> Job:
        own = self.dataset.clusterings[self.clusterings[clustering]]
        scatter = {"part": int(part), "parts": self.parts(clustering)}
        return Job({"features": self.features}, own | scatter)

    def cluster(self, clustering: str) -> Job:
        own, count = self.dataset.clusterings[self.clusterings[clustering]], self.parts(clustering)
        parts = [f"{self.folder}/clusters/parts/{clustering}/{k}.h5" for k in range(count)]
        inputs = {"parts": parts if count > 1 else [], "groups": own.get("file", [])}
        return Job({"features": self.features, **inputs}, own)

    def response(self, response: str) -> Job:
        wanted = self.dataset.settings["principal_components"]
        inputs = {
            "features": self.features,
            "components": [f"{self.folder}/components.h5"] * bool(wanted),
        }
        return Job(inputs, self.dataset.response(self.responses[response]))

    def fit(self, response: str, model: str) -> Job:
        own = self.dataset.models()[self.models[model]]
        clusters = [self.clusters_file(own["clustering"])] if own["clustering"] else []
        return Job(self._data(response) | {"clusters": clusters}, own)

    def rank(self, response: str) -> Job:
        own = self.dataset.settings
        settings = {"false_clusters": own["screen"]["false_clusters"], "seed": own["cv"]["seed"]}
        return Job(self._data(response), settings)

    def screen(self, response: str) -> Job:
        return Job(self._results(response), {"lambda": self.dataset.settings["screen"]["lambda"]})

    def regions(self, response: str) -> Job:
        return Job({"features": self.features, "screen": self.within(response, "screen.h5")}, {})

    def report(self, response: str) -> Job:
        dataset = self.dataset
        settings = {
            "dataset": dataset.name,
            **dataset.preparation(),
            **dataset.response(self.responses[response]),
            "clusterings": dataset.clusterings,
            **{key: dataset.settings[key] for key in ("principal_components", "fit", "screen")},
        }
        return Job(
            self._results(response) | {"screen": self.within(response, "screen.h5")}, settings
        )

    def _data(self, response: str) -> dict[str, Any]:
        return {"features": self.features, "response": self.within(response, "response.h5")}

    def _results(self, response: str) -> dict[str, Any]:
        return self._data(response) | {
            "clusters": [self.clusters_file(name) for name in self.dataset.clusterings],
            "fits": [self.within(response, f"fits/{model}.h5") for model in self.models],
            "ranking": self.within(response, "ranking.h5"),
            "annotation": self.annotation,
        }


def unreadable(paths: list[str]) -> str | None:
    try:
        for path in paths:
            check_readable(Path(path))
    except InputError as error:
        return str(error)
    return None
