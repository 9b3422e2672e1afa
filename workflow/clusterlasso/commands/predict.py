"""`clusterlasso predict`: apply a stored fit to new samples."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.feature_store import Features
from clusterlasso.files import write_table
from clusterlasso.notes import Notes
from clusterlasso.preparation.alignment import align_features
from clusterlasso.preparation.covariates import term_values
from clusterlasso.preparation.dataset import sample_table
from clusterlasso.preparation.join import Joined, read_dataset
from clusterlasso.preparation.variables import Variables
from clusterlasso.settings.schema import dataset_keys
from clusterlasso.store import Components, Fit, Response, Screen


def main(arguments: Namespace) -> int:
    given, notes = arguments.screen.resolve(), Notes()
    folder = given.parents[1] if given.suffix == ".h5" and not given.is_dir() else given
    if not (folder / "screen.h5").is_file():
        raise InputError(
            f"{arguments.screen} is not a finished screen. Name a folder such as "
            "results/DATASET/screens/RESPONSE."
        )
    fit, index = _chosen_fit(folder, None if folder == given else given, arguments)
    features = Features(folder.parents[1] / "features.h5ad")
    response = Response.load(folder / "response.h5")
    if fit.coding != response.coding(features.details["checksum"]):
        raise InputError(
            f"{arguments.screen}: the data or covariates have changed since {fit.model} was "
            "fitted. Run the workflow to its end first."
        )
    components = None
    if any("component" in term for term in response.terms):
        components = Components.load(folder.parents[1] / "components.h5")
    notes.say(f"Applying {fit.model} at λ = {fit.lambdas[index]:.4g}.")

    joined = read_dataset(_reading(arguments, features, response), notes, features.names.tolist())
    in_model = fit.coef[index] != 0
    used = fit.features[in_model]
    needed = np.union1d(used, components.features) if components else np.sort(used)
    centred = align_features(joined, features, needed, used, notes)
    scores = None
    if components:
        scores = centred[:, np.searchsorted(needed, components.features)] @ components.loadings
    values = centred[:, np.searchsorted(needed, used)] + features.var["mean"][used]
    predicted = fit.intercept[index] + values @ fit.coef[index, in_model]
    predicted += _covariates(joined, response, scores, notes) @ fit.covariate_coef[index]

    table: dict[str, Any] = {"sample": joined.samples, "prediction": predicted}
    if response.classes:
        notes.say(f"The prediction is the probability of {response.classes[1]!r}.")
        table["prediction"] = 0.5 + 0.5 * np.tanh(predicted / 2)
        table["log_odds"] = predicted
        table["class"] = [response.classes[int(v > 0)] if v == v else None for v in predicted]
    write_table(arguments.output, table)
    for line in [*notes.facts, *(f"warning: {warning}" for warning in notes.warnings)]:
        print(line, file=sys.stderr)
    print(f"Wrote {arguments.output}: {counted(len(predicted), 'sample')}.", file=sys.stderr)
    return 0


def _chosen_fit(folder: Path, file: Path | None, arguments: Namespace) -> tuple[Fit, int]:
    screen = Screen.load(folder / "screen.h5")
    rows = {row["model"]: row for row in screen.models}
    name = Fit.load(file).model if file else arguments.model or screen.recommended
    if name not in rows:
        raise InputError(f"{folder} has no model {name!r}. {suggestion(name, rows)}")
    fits = map(Fit.load, sorted((folder / "fits").glob("*.h5")))
    fit = next((fit for fit in fits if fit.model == name), None)
    if fit is None or fit.failure:
        why = fit.failure if fit else "Run the workflow again."
        raise InputError(f"{folder}: the model {name!r} has no fit. {why}")
    if arguments.choice:
        return fit, fit.best if arguments.choice == "min" else fit.best_1se
    return fit, int(np.argmin(np.abs(fit.lambdas - rows[name]["lambda"])))


def _reading(arguments: Namespace, features: Features, response: Response) -> dict[str, Any]:
    """The training data's layer and VCF field carry over, since they decide what values mean."""
    own = dataset_keys(arguments.features, arguments.samples, arguments.set)
    earlier = features.parameters["reading"]
    variables = [] if arguments.samples else [t["column"] for t in response.terms if "column" in t]
    variables += earlier.get("variables", [])  # a response among the counts is still no gene
    kept = {key: earlier[key] for key in ("layer", "vcf_field") if key in earlier}
    return kept | own | {"variables": list(dict.fromkeys(variables))}


def _covariates(
    joined: Joined, response: Response, scores: np.ndarray | None, notes: Notes
) -> np.ndarray:
    if absent := sorted({t["column"] for t in response.terms if "column" in t} - {*joined.columns}):
        raise InputError(
            f"The model uses the covariates {examples(absent, 20)}. Give a table that has them "
            "with --samples."
        )
    variables = Variables(np.array(joined.samples, object), sample_table(joined), joined.sources)
    values = term_values(response.terms, variables, scores)
    if (lacking := ~np.isfinite(values).all(axis=1)).any():
        notes.warn(
            f"No prediction for {counted(int(lacking.sum()), 'sample')} with a missing covariate "
            f"or a category that training lacked: {examples(variables.samples[lacking])}."
        )
    return np.where(lacking[:, None], np.nan, values)
