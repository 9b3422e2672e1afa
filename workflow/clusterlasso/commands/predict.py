"""`clusterlasso predict`: apply a stored fit to new samples."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
from msgspec import convert

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.notes import Notes
from clusterlasso.preparation.alignment import align_features
from clusterlasso.preparation.covariates import term_columns, term_values
from clusterlasso.preparation.join import read_dataset
from clusterlasso.preparation.options import Reading
from clusterlasso.preparation.variables import Variables
from clusterlasso.records.dataset import Components, Response
from clusterlasso.records.screen import Fit, Screen
from clusterlasso.settings.schema import dataset_keys
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import write_table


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
    response = load(Response, folder / "response.h5")
    if fit.coding != response.coding(features.details.checksum):
        raise InputError(
            f"{arguments.screen}: the data or covariates have changed since {fit.model} was "
            "fitted. Run the workflow to its end first."
        )
    components = None
    if any(term.column is None for term in response.terms):
        components = load(Components, folder.parents[1] / "components.h5")
    notes.say(f"Applying {fit.model} at λ = {fit.lambdas[index]:.4g}.")

    reading = _reading(arguments, features.parameters.reading, response)
    file, variables = read_dataset(reading, notes, features.names.tolist())
    in_model = fit.coef[index] != 0
    used = fit.features[in_model]
    needed = np.union1d(used, components.features) if components else np.sort(used)
    centred = align_features(file, variables.rows, features.catalogue, needed, used, notes)
    scores = None
    if components:
        scores = centred[:, np.searchsorted(needed, components.features)] @ components.loadings
    values = centred[:, np.searchsorted(needed, used)] + features.var["mean"][used]
    predicted = fit.intercept[index] + values @ fit.coef[index, in_model]
    predicted += _covariates(variables, response, scores, notes) @ fit.covariate_coef[index]

    family = FAMILIES[response.family]
    notes.say(family.prediction_note(response.classes))
    columns = family.columns(predicted, response.classes)
    write_table(arguments.output, {"sample": variables.samples} | columns)
    for line in [*notes.facts, *(f"warning: {warning}" for warning in notes.warnings)]:
        print(line, file=sys.stderr)
    print(f"Wrote {arguments.output}: {counted(len(predicted), 'sample')}.", file=sys.stderr)
    return 0


def _chosen_fit(folder: Path, file: Path | None, arguments: Namespace) -> tuple[Fit, int]:
    screen = load(Screen, folder / "screen.h5")
    rows = {row.model: row for row in screen.models}
    name = load(Fit, file).model if file else arguments.model or screen.recommended
    if name not in rows:
        raise InputError(f"{folder} has no model {name!r}. {suggestion(name, rows)}")
    fits = (load(Fit, path) for path in sorted((folder / "fits").glob("*.h5")))
    fit = next((fit for fit in fits if fit.model == name), None)
    if fit is None or fit.failure:
        why = fit.failure if fit else "Run the workflow again."
        raise InputError(f"{folder}: the model {name!r} has no fit. {why}")
    if arguments.choice:
        return fit, fit.index(arguments.choice)
    return fit, int(np.argmin(np.abs(fit.lambdas - rows[name].lambda_)))


def _reading(arguments: Namespace, earlier: Reading, response: Response) -> Reading:
    """The training data's layer and VCF field carry over, since they decide what values mean."""
    own = dataset_keys(arguments.features, arguments.samples, arguments.set)
    named = [] if arguments.samples else term_columns(response.terms)
    named += earlier.variables  # a response among the counts is still no gene
    kept = {"layer": earlier.layer, "vcf_field": earlier.vcf_field, "variables": named}
    return convert(kept | own, Reading)


def _covariates(
    variables: Variables, response: Response, scores: np.ndarray | None, notes: Notes
) -> np.ndarray:
    if absent := sorted({*term_columns(response.terms)} - {*variables.columns}):
        raise InputError(
            f"The model uses the covariates {examples(absent, 20)}. Give a table that has them "
            "with --samples."
        )
    values = term_values(response.terms, variables, scores)
    if (lacking := ~np.isfinite(values).all(axis=1)).any():
        notes.warn(
            f"No prediction for {counted(int(lacking.sum()), 'sample')} with a missing covariate "
            f"or a category that training lacked: {examples(np.array(variables.samples)[lacking])}."
        )
    return np.where(lacking[:, None], np.nan, values)
