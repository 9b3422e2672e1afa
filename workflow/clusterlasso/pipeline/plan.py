"""A study as the rules see it. Directives are functions of the wildcards, `w`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from msgspec import structs
from snakemake.io import ancient, local

from clusterlasso.analyses.replication.options import ReplicationOptions
from clusterlasso.errors import InputError, explain
from clusterlasso.pipeline import memory
from clusterlasso.pipeline.dataset_plan import DatasetPlan
from clusterlasso.pipeline.digests import stage_digest
from clusterlasso.pipeline.folders import RESERVED, by_folder, folder_names, pages
from clusterlasso.pipeline.host import Host
from clusterlasso.pipeline.needs import SMALL_CELLS, Needs, Size
from clusterlasso.readers.patterns import feature_sets
from clusterlasso.readers.text.lines import check_readable
from clusterlasso.report.answer import Page
from clusterlasso.settings.study import resolve_study

Lookup = Callable[..., Any]


class Wildcards(dict[str, str]):
    """Of another job than the one that is being planned."""

    def __getattr__(self, name: str) -> str:
        return self[name]


@contextmanager
def one_message() -> Iterator[None]:
    """In place of Snakemake's traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"clusterlasso: error: {explain(error) or error}", file=sys.stderr)
        raise SystemExit(1) from None


class Plan:
    """An `owner` of users' files is a dataset's folder, or "paper"."""

    @one_message()
    def __init__(self, config: dict[str, Any], host: Host) -> None:
        self.study, self.host = resolve_study(config, host.config_source), host
        self.results, self.paper = self.study.results, self.study.paper
        self.datasets = folder_names(self.study.datasets, RESERVED)
        self.simulations = by_folder(self.study.simulations)
        self._opened: dict[str, DatasetPlan | str | None] = {}

    def __getitem__(self, w: Any) -> DatasetPlan:
        """The dataset of a job."""
        if name := w.get("simulation"):
            name = self.simulations[name].dataset
        folders = (folder for folder, dataset in self.datasets.items() if dataset == name)
        owner = w.get("dataset") or next(folders)
        with one_message():
            if not isinstance(opened := self._open(owner), DatasetPlan):
                raise InputError(opened)
        return opened

    def problem(self, owner: str) -> str | None:
        """Why its files cannot be opened. That stops this owner alone."""
        return opened if isinstance(opened := self._open(owner), str) else None

    def made(self, owner: str) -> list[str]:
        """Those of its features and sample tables that another rule makes."""
        sets, tables, _ = self._files(owner)
        return [local(str(path)) for path in chain(*sets, tables) if self.host.makes(path)]

    def targets(self) -> list[Any]:
        """A missing file fails in a job of its own, which leaves earlier results alone."""

        def targets_of(owner: str, w: Any) -> list[str]:
            if self.problem(owner):
                return [f"{self.results}/logs/{owner}/files.ok"]
            owned = [page for page in pages(self.study) if page.owner == owner]
            files = [f"{self.results}/{page.folder}/report.html" for page in owned if page.title]
            tested = [page for page in self.pages() if page.owner == owner and page.replicates]
            files += [f"{self.results}/{page.folder}/replication.tsv" for page in tested]
            opened = self._open(owner)
            return files + (
                opened.targets(self.host.has) if isinstance(opened, DatasetPlan) else []
            )

        index = [f"{self.results}/index.html", f"{self.results}/logs/index.complete"]
        return [*(partial(targets_of, owner) for owner in (*self.datasets, "paper")), *index]

    def pages(self) -> list[Page]:
        listed = [structs.replace(p, ready=not self.problem(p.owner)) for p in pages(self.study)]
        ready = {page.folder for page in listed if page.ready}
        for page in listed:
            if not {page.folder, page.replicates} <= ready:
                page.replicates = ""
        return listed

    def replication(self, w: Any) -> ReplicationOptions:
        cohort = self[w].settings
        folder = f"{w.dataset}/screens/{w.response}"
        return ReplicationOptions(str(cohort.replicates), cohort.name, folder)

    def discovery(self, w: Any) -> Wildcards:
        """Of the screen that a job's screen replicates."""
        folder = self.replication(w).folder
        page = next(page for page in pages(self.study) if page.folder == folder)
        dataset, _, response = page.replicates.split("/")
        return Wildcards(dataset=dataset, response=response)

    def of_discovery(self, inputs: dict[str, Any]) -> dict[str, Lookup]:
        """These inputs of that screen, with "first_" before each."""

        def files(entry: str | Lookup, w: Any) -> list[str]:
            first = self.discovery(w)
            found = entry(first) if callable(entry) else entry
            return [found.format_map(first)] if isinstance(found, str) else found

        return {f"first_{name}": partial(files, entry) for name, entry in inputs.items()}

    def replications(self, w: Any) -> list[str]:
        """The sections in which a job's screen is the discovery or the second cohort."""
        folder = f"{w.dataset}/screens/{w.response}"
        return [
            str(page.log_file(self.results, "replication"))
            for page in self.pages()
            if page.replicates and folder in (page.folder, page.replicates)
        ]

    def settings(self, stage: str, lookup: Lookup = lambda w: None) -> Lookup:
        """The input that names a job's script and holds its settings. It changes with the code."""
        return self.mark(lambda w: (stage_digest(stage), lookup(w)), stage)

    def mark(self, lookup: Lookup, name: str = "stamp") -> Lookup:
        """An input that reruns its job when the value changes."""
        return one_message()(lambda w: local(str(memory.stamp(lookup(w), name))))

    def command_with(self, name: str, lookup: Lookup) -> Lookup:
        """A job's command, with a file of one more value, whose change is no reason to rerun it."""

        def command(wildcards: Any, input: Any, output: Any) -> list[str]:
            words = self.host.command(wildcards, input, output)
            return [*words, f"--{name}", str(memory.stamp(lookup(wildcards)))]

        return command

    def given(self, lookup: Lookup) -> Lookup:
        """A user's file, if there is one, as an input that is compared by content alone."""

        @one_message()
        def files(w: Any) -> list[str]:
            if not (name := lookup(w)):
                return []
            if self.host.makes(path := self.host.locate(Path(name))):
                return [local(str(path))]
            return [*self.undated([path]), local(str(memory.stamp(memory.fingerprint(path))))]

        return files

    def undated(self, paths: list[Path]) -> list[str]:
        """Inputs whose changes some mark of the job covers."""
        return [ancient(local(str(path))) for path in paths]

    def size(self, w: Any) -> Size:
        return self[w].size if w.get("dataset") or w.get("simulation") else Size()

    def threads(self, w: Any) -> int:
        return self.threads_among(lambda dataset: 1)(w)

    def threads_among(self, jobs: Callable[[DatasetPlan], int]) -> Lookup:
        """For one of so many jobs of a response, or of the dataset, that can run at once. On one
        machine they finish sooner side by side than one at a time."""

        def threads(w: Any) -> int:
            size, cores = self.size(w), self.host.local_cores
            if not cores or not w.get("dataset"):
                return size.threads
            responses = len(self[w].responses) if w.get("response") else 1
            return min(size.threads, max(cores // max(responses * jobs(self[w]), 1), 1))

        return threads

    def needs(self, estimate: Callable[..., Needs], *lookups: Lookup) -> dict[str, Lookup]:
        """The resources of a job, by an estimate from its data's size and from these values."""

        def needs_of(w: Any) -> Needs:
            return estimate(self.size(w), *(lookup(w) for lookup in lookups))

        return {
            "mem_mb": lambda w, attempt: needs_of(w).megabytes(attempt),
            "runtime": lambda w, attempt: needs_of(w).runtime(attempt),
        }

    def group(self, w: Any) -> str | None:
        """On a cluster, a small dataset's preparation is one job, and so is each of its screens."""
        if self[w].size.cells > SMALL_CELLS or self[w].is_scattered:
            return None
        return "screen" if w.get("response") else "prepare"

    def _files(self, owner: str) -> tuple[list[list[Path]], list[Path], list[Path]]:
        """Those of the features, the sample tables, and any others."""
        host = self.host

        def located(paths: list[Any]) -> list[Path]:
            return [host.locate(Path(path)) for path in paths]

        if owner == "paper":
            named = [self.paper.riboflavin] if self.paper and self.paper.riboflavin else []
            return [], [], located(named)
        dataset = self.study.datasets[self.datasets[owner]]
        reading, others = dataset.preparation.reading, dataset.feature_tables
        if dataset.is_example:
            return [], [], located(others)
        sets = feature_sets(reading.features, lambda path: host.offers(host.locate(path)))
        return list(map(located, sets)), located(reading.samples), located(others)

    def _open(self, owner: str) -> DatasetPlan | str | None:
        if owner not in self._opened:
            try:
                if self.made(owner):
                    self.host.wait_for(owner)
                features, tables, others = self._files(owner)
                for path in chain(*features, tables, others):
                    if path.exists() or not self.host.makes(path):  # else to come, or temporary
                        check_readable(path)
                self._opened[owner] = None
                if name := self.datasets.get(owner):
                    folder = self.results / owner
                    self._opened[owner] = DatasetPlan(self.study, name, folder, features, tables)
            except (InputError, OSError) as error:
                self._opened[owner] = explain(error) or str(error)
        return self._opened[owner]
