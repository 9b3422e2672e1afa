"""A dataset's settings in full: the defaults, then the top level, then its own sections."""

import os
from pathlib import Path
from typing import Any

from msgspec import convert

from clusterlasso.analyses.registry import ANALYSES, applying
from clusterlasso.clustering.options import CUTS, GENOTYPE_WINDOW, ClusteringOptions
from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.preparation.options import OF_COUNTS, Preparation
from clusterlasso.readers.formats import FORMATS
from clusterlasso.settings.load import merged
from clusterlasso.settings.records import EXAMPLE, Dataset
from clusterlasso.settings.schema import defaults
from clusterlasso.solver.options import CLUSTERED_METHODS

Section = dict[str, Any]  # of a config that has passed the schema

# The automatic rule snowballs on genotypes. docs/evidence/cluster_lasso.md tries values of τ.
_GENOTYPE_DEFAULTS: Section = {
    "filter": {"max_missing": 0.1},
    "clusterings": {"cancor": {"tau": 0.99, "max_size": 50, "window": GENOTYPE_WINDOW}},
}
_CLUSTERING_KEYS = {
    "cancor": ["tau", "max_size", "window"],
    "average": ["height", "clusters", "max_size", "window"],
    "groups": ["file", "column", "unassigned"],
}


def resolve_dataset(name: str, config: Section, kind: str) -> Dataset:
    """`kind` is the format of its features, on which some defaults depend."""
    keys: Section = dict.fromkeys(["annotation", "genes", "genome_build", "replicates"])
    keys |= defaults("dataset") | config["datasets"][name] | {"responses": _responses(name, config)}
    base: Section = {section: defaults(section) for section in ("filter", "fit", "cv", "screen")}
    base["clusterings"] = {"cancor": {"method": "cancor"}}
    shared = {section: config[section] for section in base if section in config}
    keys["genotypes"] = genotypes = FORMATS[kind].genotypes or keys.get("kind") == "genotypes"
    if genotypes:  # only the dataset's own `filter` cuts genotypes by variance
        base = merged(base, _GENOTYPE_DEFAULTS)
        shared = merged(shared, {"filter": {"top_variance": None}})
    chosen = [*config.get("filter", {}) | keys.get("filter", {})]
    keys = merged(merged(base, shared), keys)
    keys.setdefault("signature", config.get("signature"))
    keys.setdefault("analyses", config.get("analyses") or applying(genotypes))

    # A covariate that names a file stands for all of its columns.
    tables = {user_path(c): c for c in keys["covariates"] if os.path.isfile(c)}  # noqa: PTH113
    keys["covariates"] = [user_path(c) if c in tables.values() else c for c in keys["covariates"]]
    keys["samples"] = list(dict.fromkeys([*map(user_path, keys["samples"]), *tables]))

    place = f"datasets.{name}"
    responses = keys["responses"]
    names = [response["name"] for response in responses]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"'{place}.responses' lists {examples(repeated)} twice. To screen one column in two "
            "ways, write {name: another name, column: the column, ...}."
        )
    for section in (keys, keys.get("traits", {})):
        if "log2_offset" in section and section.get("transform") != "log2":
            raise InputError(f"'{place}' has a 'log2_offset'. That needs 'transform: log2'.")
    stray = [column for column in keys["categorical"] if column not in keys["covariates"]]
    if stray and not tables:
        raise InputError(f"'{place}.categorical' names {examples(stray)}. Add it to 'covariates'.")
    clusterings = {
        key: _clustering(key, given, _given(key, config, name))
        for key, given in keys["clusterings"].items()
        if given is not None
    }
    if clusterings.keys() <= {"cancor", *CUTS}:
        clusterings |= {
            cut: ClusteringOptions(name=cut, method="average", cut=cut, is_default=True)
            for cut in CUTS
            if cut not in keys["clusterings"]
        }
    are_fitted = "cluster_lasso" in keys["analyses"] and {*CLUSTERED_METHODS} & {
        *keys["fit"]["methods"]
    }
    if are_fitted and not clusterings:
        raise InputError(
            f"'{place}' has no clustering. Add one, or set 'fit: {{methods: [lasso]}}'."
        )
    keys |= {
        "name": name,
        "preparation": _preparation(keys, chosen),
        **{key: keys[key] and user_path(keys[key]) for key in ("annotation", "genes")},
        "gene_sets": [*map(user_path, keys["gene_sets"])],
        "responses": {r["name"]: _response(place, r) for r in responses},
        "clusterings": clusterings,
    }
    if traits := keys.get("traits"):
        keys["traits"] = defaults("traits") | traits | {"file": user_path(traits["file"])}
    dataset = convert(keys, Dataset)
    if kind == "table" and not keys["samples"] and not dataset.is_example:
        columns = [
            name
            for wanted in dataset.responses.values()
            for name in (*wanted.outcomes, *wanted.strata, wanted.by)
        ]
        named = [*columns, *dataset.covariates, dataset.cv.group_by, dataset.cv.fold_column]
        dataset.preparation.reading.variables = list(dict.fromkeys(filter(None, named)))
    return dataset


def check_analyses(dataset: Dataset) -> None:
    genotypes = dataset.genotypes
    place = f"'datasets.{dataset.name}.gene_sets'"
    if dataset.gene_sets and genotypes:
        raise InputError(
            f"{place} is not for genotypes: a cluster of variants is a stretch of a chromosome, "
            "and no pathway. Remove the key. To name the genes at each locus, use 'genes'."
        )
    if dataset.gene_sets and {"cluster_lasso", "differential"}.isdisjoint(dataset.analyses):
        raise InputError(
            f"{place} needs clusters. Add 'cluster_lasso' or 'differential' to 'analyses'."
        )
    for wanted in dataset.responses.values() if genotypes else ():
        if wanted.by or wanted.contrasts:
            raise InputError(
                f"'datasets.{dataset.name}.responses': {wanted.name!r} has 'by' or 'contrasts', "
                "which are not for genotypes. Use 'covariates', or 'positive' and 'negative'."
            )
    for analysis in (ANALYSES[name] for name in dataset.analyses):
        if not analysis.files(genotypes):
            raise InputError(
                f"'analyses' has {analysis.name!r}, which does not apply to the "
                f"{'genotypes' if genotypes else 'measurements'} of 'datasets.{dataset.name}'. "
                f"For those, write {analysis.instead!r}. Each dataset may have its own 'analyses'."
            )


def _responses(name: str, config: Section) -> list[Section]:
    """A dataset that replicates another, and names none, has that one's."""

    def named_by(dataset: str) -> list[Section]:
        listed = config["datasets"][dataset].get("responses", [])
        return [{"name": r} if isinstance(r, str) else r for r in listed]

    responses, discovery = named_by(name), config["datasets"][name].get("replicates")
    if discovery is None:
        return responses
    place, others = f"'datasets.{name}.replicates'", [d for d in config["datasets"] if d != name]
    if discovery not in others:
        hint = suggestion(discovery, others) or "Add the dataset whose results it is to test."
        raise InputError(f"{place}: there is no other dataset {discovery!r}. {hint}")
    theirs = [response["name"] for response in named_by(discovery)]
    if not any(response["name"] in theirs for response in responses or named_by(discovery)):
        raise InputError(
            f"{place}: it shares no response with {discovery!r}, which names "
            f"{examples(theirs) or 'none'}. Give one the same 'name' in both; its 'column' may "
            "differ."
        )
    return responses or named_by(discovery)


def _response(place: str, response: Section) -> Section:
    kind, faults = response.get("type"), []
    if "event" not in response and (kind == "survival" or {"time", "strata"} & response.keys()):
        faults.append("lacks the key 'event', which survival needs beside 'time'. Add it")
    if "event" in response and kind not in (None, "survival"):
        faults.append(f"has an 'event', so it cannot be {kind}. Remove 'type'")
    if {"time", "column"} <= response.keys():
        faults.append("has both 'time' and 'column'. Keep 'time'")
    if kind == "multiclass" and {"positive", "negative"} & response.keys():
        faults.append("is multiclass, so no class is positive or negative. Remove one of the keys")
    if response.get("transform", "none") != "none" and (
        kind not in (None, "quantitative") or {"event", "positive", "negative"} & response.keys()
    ):
        faults.append("has a 'transform', which only a quantity can have. Remove it")
    if "event" in response and {"by", "contrasts"} & response.keys():
        faults.append("is survival, which has neither 'by' nor 'contrasts'. See 'strata'")
    if "contrasts" in response and (kind == "quantitative" or "transform" in response):
        faults.append("is a quantity, but 'contrasts' compare classes. Remove one of the keys")
    if faults:
        raise InputError(f"'{place}.responses': {response['name']!r} {faults[0]}.")
    column, *other_times = response.get("time", [response["name"]])
    return {"column": column, "other_times": other_times} | response


def _preparation(dataset: Section, chosen: list[str]) -> Preparation:
    """Without the filters that do not apply, so that changing one of them reruns nothing."""
    unused = ["min_cpm", "min_cpm_share"] if dataset["transform"] not in OF_COUNTS else []
    unused += [] if dataset["genotypes"] else ["min_maf", "min_info"]
    rules = {key: value for key, value in dataset["filter"].items() if key not in unused}
    rules["chosen"] = [key for key in rules if key in chosen and key != "top_variance"]
    reading = {key: value for key, value in dataset.items() if value}
    reading |= {"map": user_path(dataset["map"])} if "map" in dataset else {}
    features = [name if name == EXAMPLE else user_path(name) for name in dataset["features"]]
    reading["features"] = features if features[1:] else features[0]
    reading["samples"] = list(map(user_path, dataset["samples"]))
    return convert(dataset | {"reading": reading, "filter": rules}, Preparation)


def user_path(text: str) -> str:
    """With ~ expanded, and Windows' separators turned where that finds the file."""
    try:
        path = Path(text).expanduser()
        turned = Path(text.replace("\\", "/"))
        return str(turned if not path.exists() and turned.exists() else path)
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{examples([text])} cannot be a path. Correct it.") from None


def _given(clustering: str, config: Section, dataset: str) -> set[str]:
    """The keys that the user wrote, at the deepest level that names the method."""
    keys: set[str] = set()
    for level in (config, config["datasets"][dataset]):
        section = level.get("clusterings", {}).get(clustering) or {}
        keys = set(section) if "method" in section else keys | set(section)
    return keys


def _clustering(name: str, settings: Section, given: set[str]) -> ClusteringOptions:
    place = f"'clusterings.{name}'"
    method = settings.get("method", name if name in _CLUSTERING_KEYS else None)
    is_cut = name in CUTS and method is None
    method = "average" if is_cut else method
    if method is None:
        raise InputError(f"{place} lacks the key 'method': one of {examples(_CLUSTERING_KEYS)}.")
    allowed = _CLUSTERING_KEYS[method]
    if stray := given - {"method", *allowed}:
        raise InputError(
            f"{place}: the method {method} has no key {examples(sorted(stray))}. Its keys are "
            f"{examples(allowed)}."
        )
    options = ClusteringOptions(
        name=name, method=method, **{k: settings[k] for k in allowed if k in settings}
    )
    if is_cut and options.height is None and options.clusters is None:
        options.cut = name
    if method == "groups":
        if options.file is None:
            raise InputError(f"{place} lacks the key 'file': a table of features and groups.")
        options.file = user_path(options.file)
    if options.clusters is not None and (options.height is not None or options.window):
        raise InputError(f"{place}: 'clusters' goes with neither 'height' nor 'window'. Keep one.")
    return options
