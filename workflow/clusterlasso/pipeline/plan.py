"""The jobs of a whole study."""

from clusterlasso.pipeline.dataset_plan import DatasetPlan, Job, unreadable
from clusterlasso.pipeline.folders import RESERVED, folder_names
from clusterlasso.pipeline.sizes import Size
from clusterlasso.settings.datasets import Settings, needs_clusters
from clusterlasso.settings.study import Study


class Plan:
    """A method for each rule gives its `Job`. Rules with a `dataset` are that dataset's."""

    def __init__(self, study: Study) -> None:
        self.study, self.results = study, study.results
        # Absent while index.html is the stand-in that a failed run leaves.
        self.index_mark = f"{self.results}/logs/index.complete"
        self.datasets = {
            folder: DatasetPlan(study.datasets[name], self.results / folder)
            for folder, name in folder_names(study.datasets, RESERVED).items()
        }
        self.simulations: dict[str, Settings] = {
            folder: study.simulations[name] | {"name": name}
            for folder, name in folder_names(study.simulations).items()
        }
        self.problems = {name: own.problem for name, own in self.datasets.items() if own.problem}
        riboflavin = study.paper["riboflavin"] if study.paper else None
        self.riboflavin = [riboflavin] if riboflavin else []
        if problem := unreadable(self.riboflavin):
            self.problems["paper"] = problem

    def targets(self) -> list[str]:
        """A missing file fails in a job of its own, which leaves earlier results alone."""
        refusals = [f"{self.results}/logs/{name}/files.ok" for name in self.problems]
        usable = [own for name, own in self.datasets.items() if name not in self.problems]
        files = [target for own in usable for target in own.targets()]
        index = [f"{self.results}/index.html", self.index_mark]
        return list(dict.fromkeys([*files, *self.index().inputs["pages"], *index, *refusals]))

    def job(self, rule: str, wildcards: dict[str, str]) -> Job:
        owner = self.datasets[wildcards["dataset"]] if "dataset" in wildcards else self
        return getattr(owner, rule)(**{k: v for k, v in wildcards.items() if k != "dataset"})

    def size(self, wildcards: dict[str, str]) -> Size:
        if "simulation" in wildcards:
            return self._dataset_named(self.simulations[wildcards["simulation"]]["dataset"]).size
        return self.datasets[wildcards["dataset"]].size if "dataset" in wildcards else Size()

    def pages(self) -> list[Settings]:
        """Every report that the config asks for, by its path within the results."""
        pages = [
            {"dataset": own.dataset.name, "response": name, "folder": f"{top}/screens/{folder}"}
            for top, own in self.datasets.items()
            for folder, name in own.responses.items()
        ]
        pages += [
            {"title": f"Simulation: {own['name']}", "folder": f"simulations/{folder}"}
            for folder, own in self.simulations.items()
            if not self._dataset_named(own["dataset"]).problem
        ]
        if self.study.paper:
            pages.append({"title": "The paper's numerical results", "folder": "paper"})
        return pages

    def index(self) -> Job:
        pages = self.pages()
        ready = [
            page["folder"] for page in pages if page["folder"].split("/")[0] not in self.problems
        ]
        files = [f"{self.results}/{folder}/report.html" for folder in ready]
        return Job({"pages": files}, {"pages": pages, "ready": ready})

    def refuse(self, name: str) -> Job:
        return Job({}, {"message": self.problems[name]})

    def plant(self, simulation: str, scenario: str) -> Job:
        own = self.simulations[simulation]
        data = self._dataset_named(own["dataset"])
        clustered = needs_clusters(own["methods"])
        clusters = [data.clusters_file(name) for name in data.dataset.clusterings if clustered]
        settings = {key: own[key] for key in ("methods", "noise", "runs", "seed")}
        return Job(
            {"features": data.features, "clusters": clusters}, settings | {"scenario": scenario}
        )

    def recall(self, simulation: str) -> Job:
        own, folder = self.simulations[simulation], self.results / "simulations" / simulation
        return Job({"runs": [f"{folder}/{name}.h5" for name in own["scenarios"]]}, own)

    def reproduce(self, scenario: str, sigma: str) -> Job:
        paper = self.study.paper or {}
        settings = {
            "scenario": scenario,
            "sigma": int(sigma),
            "runs": paper["runs"],
            "seed": paper["seed"],
        }
        return Job({"riboflavin": self.riboflavin if scenario[0] == "D" else []}, settings)

    def illustrate(self) -> Job:
        return Job({"riboflavin": self.riboflavin}, {"seed": (self.study.paper or {})["seed"]})

    def paper(self) -> Job:
        paper, folder = self.study.paper or {}, self.results / "paper"
        names = [name for name in paper["scenarios"] if name[0] != "D" or self.riboflavin]
        runs = [f"{folder}/runs/{name}_sigma{sigma}.h5" for name in names for sigma in (3, 12)]
        return Job({"runs": runs, "illustrations": f"{folder}/illustrations.h5"}, paper)

    def _dataset_named(self, name: str) -> DatasetPlan:
        return next(own for own in self.datasets.values() if own.dataset.name == name)
