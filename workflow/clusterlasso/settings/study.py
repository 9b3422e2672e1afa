"""A whole config, checked and resolved."""

from dataclasses import dataclass
from pathlib import Path

from msgspec import convert

from clusterlasso.errors import InputError, suggestion
from clusterlasso.settings.datasets import Section, check_analyses, resolve_dataset, user_path
from clusterlasso.settings.home import ROOT
from clusterlasso.settings.load import load_config, merged
from clusterlasso.settings.records import Dataset, Paper, Simulations
from clusterlasso.settings.schema import checked, defaults


@dataclass(frozen=True)
class Study:
    """No data has been opened: `datasets` are right in their names and files alone."""

    source: str
    config: Section
    results: Path
    datasets: dict[str, Dataset]
    simulations: dict[str, Simulations]
    paper: Paper | None

    def dataset(self, name: str, kind: str) -> Dataset:
        """In full, now that the format of its features is known."""
        try:
            check_analyses(dataset := resolve_dataset(name, self.config, kind), kind)
            return dataset
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


def resolve_study(config: Section, source: str | None) -> Study:
    """`source` names the config file. Without one, and with nothing to do, the example runs."""
    if source is None and not {"datasets", "paper"} & config.keys():
        config = merged(load_config(ROOT / "config" / "config.yaml"), config)
    source = source or "the config"
    config = defaults() | checked(config, source)
    try:
        if not config["datasets"] and "paper" not in config:
            raise InputError("there are no 'datasets'. 'clusterlasso init' writes a config.")
        datasets = {name: resolve_dataset(name, config, "table") for name in config["datasets"]}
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
        return Study(source, config, results, datasets, simulations, paper)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _simulation(name: str, given: Section, datasets: dict[str, Dataset]) -> Simulations:
    if given["dataset"] not in datasets:
        hint = suggestion(given["dataset"], datasets)
        raise InputError(f"'simulations.{name}': there is no dataset {given['dataset']!r}. {hint}")
    simulations = convert(defaults("simulation") | given, Simulations)
    if simulations.needs_clusters and not datasets[simulations.dataset].clusterings:
        raise InputError(f"'simulations.{name}' needs a clustering. Add one to its dataset.")
    return simulations
