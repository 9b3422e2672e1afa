"""A dataset's settings in full: the defaults, then the top level, then its own sections."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clusterlasso.errors import InputError, examples
from clusterlasso.readers.formats import GENOTYPE_FORMATS, detect_format, member_files
from clusterlasso.readers.text import check_readable
from clusterlasso.settings.load import merged
from clusterlasso.settings.schema import defaults

EXAMPLE = "builtin:example"
Settings = dict[str, Any]

# The automatic rule snowballs on genotypes. docs/methods.md has the measurements behind τ.
_GENOTYPE_DEFAULTS = {
    "filter": {"max_missing": 0.1},
    "clusterings": {"cancor": {"tau": 0.99, "max_size": 50, "window": 500}},
}
_CLUSTERING_KEYS: dict[str, Settings] = {
    "cancor": {"tau": "auto", "max_size": None, "window": None},
    "average": {"height": None, "clusters": None, "max_size": None, "window": None},
    "groups": {"file": None},
}
_READING_KEYS = ["features", "samples", "join", "id_column", "orientation", "decimal", "encoding"]
_READING_KEYS += ["features_sheet", "samples_sheet", "layer", "vcf_field"]


@dataclass(frozen=True)
class Dataset:
    """Each job gets only the settings that it uses, so that a change reruns no more than that.

    `problem` says why the files cannot be opened. It stops this dataset alone.
    """

    name: str
    settings: Settings
    format: str
    problem: str | None
    clusterings: dict[str, Settings]
    responses: dict[str, Settings]

    @property
    def genotypes(self) -> bool:
        return self.format in GENOTYPE_FORMATS

    @property
    def is_example(self) -> bool:
        return self.settings["features"] == EXAMPLE

    @property
    def files(self) -> list[Path]:
        return [
            *member_files(Path(self.settings["features"])),
            *map(Path, self.settings["samples"]),
        ]

    def preparation(self) -> Settings:
        own, cv = self.settings, self.settings["cv"]
        reading = {key: own[key] for key in _READING_KEYS if own.get(key)}
        if self.format == "table" and not own["samples"] and not self.is_example:
            # They are columns of the matrix itself, and must not become features.
            named = [r.get("column", r["name"]) for r in self.responses.values()]
            named += [*own["covariates"], cv["group_by"], cv["fold_column"]]
            reading["variables"] = list(dict.fromkeys(filter(None, named)))
        unused = ["min_cpm", "min_cpm_share"] if own["transform"] == "none" else []
        unused += [] if self.genotypes else ["min_maf"]
        return {
            "reading": reading,
            "transform": own["transform"],
            "exclude": own["exclude"],
            "filter": {key: value for key, value in own["filter"].items() if key not in unused},
        }

    def response(self, name: str) -> Settings:
        shared = {key: self.settings[key] for key in ("covariates", "categorical", "cv")}
        return {"response": self.responses[name], "seed": self.settings["cv"]["seed"], **shared}

    def models(self) -> dict[str, Settings]:
        """By name. The Lasso is always among them, as the yardstick."""
        models = {}
        for method in dict.fromkeys(["lasso", *self.settings["fit"]["methods"]]):
            for clustering in self.clusterings if needs_clusters([method]) else [None]:
                name = method if clustering is None else f"{method}_{clustering}"
                models[name] = {"model": name, "clustering": clustering, **self.fit(method)}
        return models

    def fit(self, method: str) -> Settings:
        fit = self.settings["fit"]
        own = {key: fit[key] for key in ("lambdas", "lambda_min_ratio", "tol", "stop_early")}
        own |= {"align_signs": fit["align_signs"]} if method == "crl" else {}
        own |= {"l1_ratio": fit[f"{method}_l1_ratio"]} if method in ("enet", "sgl") else {}
        return {"method": method, "seed": self.settings["cv"]["seed"], **own}


def resolve_dataset(name: str, config: Settings) -> Dataset:
    """`config` has passed the schema."""
    own = defaults("dataset") | config["datasets"][name]
    if own["features"] != EXAMPLE:
        own["features"] = user_path(own["features"])
    own["samples"] = [user_path(path) for path in own["samples"]]
    kind, problem = _inspect(own)
    base: Settings = {section: defaults(section) for section in ("filter", "fit", "cv", "screen")}
    base["clusterings"] = {"cancor": {"method": "cancor"}}
    shared = {section: config[section] for section in base if section in config}
    if kind in GENOTYPE_FORMATS:  # only the dataset's own `filter` cuts genotypes by variance
        base, shared = (
            merged(base, _GENOTYPE_DEFAULTS),
            merged(shared, {"filter": {"top_variance": None}}),
        )
    own = merged(merged(base, shared), own)

    place = f"datasets.{name}"
    responses = [{"name": r} if isinstance(r, str) else r for r in own["responses"]]
    names = [response["name"] for response in responses]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"'{place}.responses' lists {examples(repeated)} twice. To screen one column in two "
            "ways, write {name: another name, column: the column, ...}."
        )
    if stray := [column for column in own["categorical"] if column not in own["covariates"]]:
        raise InputError(f"'{place}.categorical' names {examples(stray)}. Add it to 'covariates'.")
    clusterings = {
        key: _clustering(key, given, _given(key, config, name))
        for key, given in own["clusterings"].items()
        if given is not None
    }
    if not clusterings and needs_clusters(own["fit"]["methods"]):
        raise InputError(
            f"'{place}' has no clustering. Add one, or set 'fit: {{methods: [lasso]}}'."
        )
    return Dataset(name, own, kind, problem, clusterings, dict(zip(names, responses, strict=True)))


def needs_clusters(methods: list[str]) -> bool:
    """`models.designs` knows this too, but importing it would load numba in every Snakefile."""
    return not {"crl", "cgl", "sgl"}.isdisjoint(methods)


def user_path(text: str) -> str:
    """With ~ expanded, and Windows' separators turned where that finds the file."""
    try:
        path = Path(text).expanduser()
        turned = Path(text.replace("\\", "/"))
        return str(turned if not path.exists() and turned.exists() else path)
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{examples([text])} cannot be a path. Correct it.") from None


def _inspect(own: Settings) -> tuple[str, str | None]:
    if own["features"] == EXAMPLE:
        return "table", None
    try:
        for path in [*member_files(Path(own["features"])), *map(Path, own["samples"])]:
            check_readable(path)
        return detect_format(Path(own["features"])), None
    except InputError as error:
        return "table", str(error)


def _given(clustering: str, config: Settings, dataset: str) -> set[str]:
    """The keys that the user wrote, at the deepest level that names the method."""
    keys: set[str] = set()
    for level in (config, config["datasets"][dataset]):
        section = level.get("clusterings", {}).get(clustering) or {}
        keys = set(section) if "method" in section else keys | set(section)
    return keys


def _clustering(name: str, settings: Settings, given: set[str]) -> Settings:
    place = f"'clusterings.{name}'"
    method = settings.get("method", name if name in _CLUSTERING_KEYS else None)
    if method is None:
        raise InputError(f"{place} lacks the key 'method': one of {examples(_CLUSTERING_KEYS)}.")
    allowed = _CLUSTERING_KEYS[method]
    if stray := given - {"method", *allowed}:
        raise InputError(
            f"{place}: the method {method} has no key {examples(sorted(stray))}. Its keys are "
            f"{examples(allowed)}."
        )
    own = {key: settings.get(key, default) for key, default in allowed.items()}
    if method == "groups":
        if own["file"] is None:
            raise InputError(f"{place} lacks the key 'file': a table of features and groups.")
        own["file"] = user_path(own["file"])
    if own.get("clusters") is not None and (own["height"] is not None or own["window"]):
        raise InputError(f"{place}: 'clusters' goes with neither 'height' nor 'window'. Keep one.")
    return {"name": name, "method": method, **own}
