"""The folders of a study's datasets, swept values and pages."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeVar

from clusterlasso.report.answer import Page
from clusterlasso.settings.study import Study
from clusterlasso.settings.sweep import Values, as_text
from clusterlasso.storage.paths import folder_name, folder_names

Value = TypeVar("Value")

# Beside the datasets' folders in the results.
RESERVED = ("logs", "paper", "simulations", "index.html", "summary.tsv")


class Combination(NamedTuple):
    """A dataset, with a value for each of some keys of its sweep."""

    name: str
    values: Values


def by_folder(named: Mapping[str, Value], reserved: Iterable[str] = ()) -> dict[str, Value]:
    return {folder: named[name] for folder, name in folder_names(named, reserved).items()}


def subfolders(sweep: dict[str, list[Any]]) -> dict[str, tuple[str, Any]]:
    """Each value of each key, by its folder's name, as Snakemake's Paramspace has it."""
    return {
        f"{folder_name(key)}~{folder}": (key, value)
        for key, values in sweep.items()
        for folder, value in by_folder({as_text(value): value for value in values}).items()
    }


def combinations(study: Study) -> dict[str, Combination]:
    """Those that the config asks for, by their folders."""
    found = {}
    for top, name in folder_names(study.datasets, RESERVED).items():
        named = subfolders(study.sweeps[name])
        by_key = (
            [sub for sub, (of, _) in named.items() if of == key] for key in study.sweeps[name]
        )
        for subs in product(*by_key):
            found["/".join([top, *subs])] = Combination(name, dict(named[sub] for sub in subs))
    return found


def pages(study: Study) -> list[Page]:
    """Every report that the config asks for."""
    screens, traits = [], []
    for top, (name, values) in combinations(study).items():
        dataset, swept = study.unopened(name, values), {k: as_text(v) for k, v in values.items()}
        screens += [
            Page(f"{top}/screens/{folder}", top, dataset=name, response=response, swept=swept)
            for folder, response in folder_names(dataset.responses).items()
        ]
        if dataset.traits:
            traits.append(Page(f"{top}/traits", top, dataset=name, response="Traits", swept=swept))
    folder_of = {
        (page.dataset, page.response, *page.swept.values()): page.folder for page in screens
    }
    for page in screens:
        if discovery := study.datasets[page.dataset].replicates:
            same = (page.swept[key] for key in study.sweeps[discovery])
            page.replicates = folder_of.get((discovery, page.response, *same), "")
    owner = {name: folder for folder, name in folder_names(study.datasets, RESERVED).items()}
    found = screens + traits
    found += [
        Page(f"simulations/{folder}", owner[study.simulations[name].dataset], f"Simulation: {name}")
        for folder, name in folder_names(study.simulations).items()
    ]
    return found + [Page("paper", "paper", "The paper's numerical results")] * bool(study.paper)
