"""A study as the rules see it. Directives are functions of the wildcards, `w`."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

from msgspec import structs
from snakemake.io import ancient, local

from clusterlasso.analyses.replication.options import ReplicationOptions
from clusterlasso.errors import InputError, explain
from clusterlasso.pipeline.dataset_plan import DatasetPlan
from clusterlasso.pipeline.folders import (
    RESERVED,
    Combination,
    by_folder,
    combinations,
    pages,
    subfolders,
)
from clusterlasso.pipeline.host import Host
from clusterlasso.pipeline.memory import Memory
from clusterlasso.pipeline.needs import SMALL_CELLS, Needs, Size
from clusterlasso.pipeline.orders import Mark, Orders
from clusterlasso.pipeline.sharing import shared_place
from clusterlasso.readers.patterns import feature_sets
from clusterlasso.readers.text.lines import check_readable
from clusterlasso.report.answer import Page
from clusterlasso.settings.study import resolve_study
from clusterlasso.storage.paths import folder_names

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
        self.listed = pages(self.study)
        self.memory = Memory(host.prefixed(self.results))
        self._shared = cache(partial(shared_place, opened=self._open))
        self.orders = Orders(self.results, self.memory, self._shared)
        self._opened: dict[str, DatasetPlan | str | None] = {}
        self._page_of = {page.folder: page for page in self.listed}
        self._of_owner, self._of_discovery = defaultdict(list), defaultdict(list)
        for page in self.listed:
            self._of_owner[page.owner].append(page)
            self._of_discovery[page.replicates].append(page)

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
            owned, top = self._of_owner[owner], f"{self.results}/"
            files = [f"{top}{page.folder}/report.html" for page in owned if page.title]
            files += [f"{top}{page.folder}/replication.tsv" for page in owned if self._tests(page)]
            swept = (page for page in owned if page.swept and "/screens/" in page.folder)
            files += [f"{top}logs/{page.folder}/links.complete" for page in swept]
            if owner in asked and isinstance(opened := self._open(owner), DatasetPlan):
                files += [top + self._shared(name.removeprefix(top)) for name in opened.targets()]
                prepared = self._shared(f"{owner}/features.h5ad").rpartition("/")[0]
                files += self[Wildcards(dataset=prepared)].refreshed(self.host.has)
            return files

        asked = combinations(self.study)
        owners = dict.fromkeys([*asked, *(page.owner for page in self.listed)])
        index = [f"{self.results}/index.html", f"{self.results}/logs/index.complete"]
        return [*(partial(targets_of, owner) for owner in owners), *index]

    def pages(self) -> list[Page]:
        """Each with whether its files can be opened, and without a discovery whose files cannot."""
        return [
            structs.replace(
                page,
                ready=not self.problem(page.owner),
                replicates=page.replicates if self._tests(page) else "",
            )
            for page in self.listed
        ]

    def _tests(self, page: Page) -> bool:
        """Whether it is a second cohort, and its replication can run."""
        first = self._page_of.get(page.replicates)
        return bool(first and not self.problem(first.owner) and not self.problem(page.owner))

    def links(self, w: Any) -> dict[str, str]:
        """Within the results: the files of a swept screen that lie elsewhere, and their places."""
        names = (
            name.removeprefix(f"{self.results}/") for name in self[w].finished_files(w.response)
        )
        return {name: self._shared(name) for name in names if self._shared(name) != name}

    def has_its_links(self, w: Any) -> bool:
        return all((self.memory.folder.parent / name).is_symlink() for name in self.links(w))

    def replication(self, w: Any) -> ReplicationOptions:
        cohort = self[w].settings
        folder = f"{w.dataset}/screens/{w.response}"
        return ReplicationOptions(
            str(cohort.replicates), cohort.name, folder, self._page_of[folder].replicates
        )

    def discovery(self, w: Any) -> Wildcards:
        """Of the screen that a job's screen replicates."""
        first = self._page_of[self._page_of[self.replication(w).folder].replicates]
        return Wildcards(dataset=first.owner, response=first.folder.rpartition("/")[2])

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
        both = [self._page_of[folder], *self._of_discovery[folder]]
        return [
            str(page.log_file(self.results, "replication")) for page in both if self._tests(page)
        ]

    def job(
        self,
        stage: str,
        settings: Lookup = lambda w: None,
        extra: Lookup = lambda w: None,
        is_intact: Lookup = lambda w: True,
        **files: Any,
    ) -> Lookup:
        """The inputs of the script `stage`: these `files`, which may be lookups, and its order.

        A job reruns if its code, its `settings` or any of its inputs changes, or if it is not
        intact. It is also told `extra`.
        """

        @one_message()
        def inputs(w: Any) -> dict[str, Any]:
            found = {name: one(w) if callable(one) else one for name, one in files.items()}
            values = settings(w), extra(w), is_intact(w)
            return self.orders.inputs(stage, dict(w.items()), found, *values)

        return inputs

    def mark(self, lookup: Lookup) -> Lookup:
        return lambda w: Mark(lookup(w))

    def given(self, lookup: Lookup) -> Lookup:
        """A user's file or files, if there are any, as inputs that are compared by content."""

        def file(name: str) -> list[Any]:
            if self.host.makes(path := self.host.locate(Path(name))):
                return [local(str(path))]
            return [*self.undated([path]), Mark(self.memory.fingerprint(path))]

        def files(w: Any) -> list[Any]:
            names = lookup(w) or []
            return [*chain(*map(file, [names] if isinstance(names, str) else names))]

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

    def _combination(self, owner: str) -> Combination:
        """A folder may have only some of the keys of its dataset's sweep."""
        top, *swept = owner.split("/")
        named = subfolders(self.study.sweeps[self.datasets[top]]) if swept else {}
        if unknown := [part for part in swept if part not in named]:
            raise InputError(f"{self.results}/{owner}: the config's sweep has no {unknown[0]!r}.")
        return Combination(self.datasets[top], dict(named[part] for part in swept))

    def _files(self, owner: str) -> tuple[list[list[Path]], list[Path], list[Path]]:
        """Those of the features, the sample tables, and any others."""
        host = self.host

        def located(paths: list[Any]) -> list[Path]:
            return [host.locate(Path(path)) for path in paths]

        if owner == "paper":
            named = [self.paper.riboflavin] if self.paper and self.paper.riboflavin else []
            return [], [], located(named)
        dataset = self.study.unopened(*self._combination(owner))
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
                if owner != "paper":
                    self._opened[owner] = DatasetPlan(
                        self.study, self.memory, self._combination(owner), owner, features, tables
                    )
            except (InputError, OSError) as error:
                problem = explain(error) or str(error)
                row = self.study.places.get(self.datasets.get(owner.partition("/")[0], ""), "")
                self._opened[owner] = problem if row in problem else f"{row}: {problem}"
        return self._opened[owner]
