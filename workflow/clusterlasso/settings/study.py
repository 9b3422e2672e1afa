"""A whole config, checked and resolved."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec import convert

from clusterlasso.errors import InputError, suggestion
from clusterlasso.settings.datasets import Section, check_analyses, resolve_dataset, user_path
from clusterlasso.settings.home import ROOT
from clusterlasso.settings.load import load_config, merged, nested
from clusterlasso.settings.records import Dataset, Paper, Simulations
from clusterlasso.settings.schema import checked, defaults
from clusterlasso.settings.sheet import read_sheet
from clusterlasso.settings.sweep import Values, checked_sweep, require_modest


@dataclass(frozen=True)
class Study:
    """No data has been opened: `datasets` are right in their names and files alone."""

    source: str
    config: Section
    results: Path
    datasets: dict[str, Dataset]
    simulations: dict[str, Simulations]
    paper: Paper | None
    sweeps: dict[str, dict[str, list[Any]]]  # by dataset
    places: dict[str, str]  # of the datasets of a sheet

    def dataset(self, name: str, kind: str, values: Values | None = None) -> Dataset:
        """In full, now that the format of its features is known."""
        with _blamed(self.places.get(name, self.source)):
            check_analyses(dataset := _swept(self.config, name, kind, values or {}))
        return dataset

    def unopened(self, name: str, values: Values) -> Dataset:
        """As in `datasets`, but with these values of its sweep."""
        if not values:
            return self.datasets[name]
        with _blamed(self.places.get(name, self.source)):
            return _swept(self.config, name, "table", values)


def resolve_study(config: Section, source: str | None) -> Study:
    """`source` names the config file. Without one, and with nothing to do, the example runs."""
    if source is None and not {"datasets", "paper"} & config.keys():
        config = merged(load_config(ROOT / "config" / "config.yaml"), config)
    source = source or "the config"
    config, places = defaults() | checked(config, source), dict[str, str]()
    if isinstance(config["datasets"], str):
        config["datasets"], places = read_sheet(Path(user_path(config["datasets"])))
    datasets, sweeps = {}, {}
    for name, keys in config["datasets"].items():
        with _blamed(places.get(name, source)):
            datasets[name] = resolve_dataset(name, config, "table")
        with _blamed(places.get(name, source) if "sweep" in keys else source):
            sweeps[name] = checked_sweep(keys.get("sweep", config.get("sweep")))
    with _blamed(source):
        if not datasets and "paper" not in config:
            raise InputError("there are no 'datasets'. 'clusterlasso init' writes a config.")
        require_modest([*sweeps.values()])
        _check_swept_cohorts(datasets, sweeps)
        simulations = {
            name: _simulation(name, given, datasets)
            for name, given in config["simulations"].items()
        }
        paper = convert(defaults("paper") | config["paper"], Paper) if "paper" in config else None
        if paper and paper.riboflavin:
            paper.riboflavin = user_path(paper.riboflavin)
        results = Path(user_path(config["results"]))
        if {"{", "}"} & set(str(results)) or results.is_file():
            raise InputError(f"'results' must be a folder with no braces in its path: {results}.")
    return Study(source, config, results, datasets, simulations, paper, sweeps, places)


@contextmanager
def _blamed(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _swept(config: Section, name: str, kind: str, values: Values) -> Dataset:
    if values:
        keys = merged(config["datasets"][name], nested(values))
        config = config | {"datasets": config["datasets"] | {name: keys}}
    return resolve_dataset(name, config, kind)


def _check_swept_cohorts(datasets: dict[str, Dataset], sweeps: dict[str, dict[str, list]]) -> None:
    """Each combination of a second cohort tests the discovery's screen of the same values."""
    for name, dataset in datasets.items():
        for key, values in sweeps.get(dataset.replicates or "", {}).items():
            if not sweeps[name].get(key) or any(v not in values for v in sweeps[name][key]):
                raise InputError(
                    f"{name!r} replicates {dataset.replicates!r}, which sweeps {key!r}. So it must "
                    "sweep that key too, over the same values or some of them."
                )


def _simulation(name: str, given: Section, datasets: dict[str, Dataset]) -> Simulations:
    if given["dataset"] not in datasets:
        hint = suggestion(given["dataset"], datasets)
        raise InputError(f"'simulations.{name}': there is no dataset {given['dataset']!r}. {hint}")
    simulations = convert(defaults("simulation") | given, Simulations)
    if simulations.needs_clusters and not datasets[simulations.dataset].clusterings:
        raise InputError(f"'simulations.{name}' needs a clustering. Add one to its dataset.")
    return simulations
