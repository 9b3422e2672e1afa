"""`clusterlasso predict`: apply a stored fit to new samples."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
from msgspec import structs

from clusterlasso.analyses.held_out import of_covariates
from clusterlasso.analyses.signature.absent import looked_for, with_present
from clusterlasso.analyses.signature.declaration import SIGNATURE
from clusterlasso.commands.new_cohort import NewCohort
from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.matching.classes import spelled_as
from clusterlasso.notes import Notes
from clusterlasso.preparation.new_samples import drift
from clusterlasso.preparation.new_samples.alignment import check_presence
from clusterlasso.preparation.response.covariates import term_columns, term_values
from clusterlasso.preparation.response.survival import strata_of
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.records.dataset import Components, Design, Response
from clusterlasso.records.screen import Fit, Screen, Signature, Verdict
from clusterlasso.solver.options import MIXTURE
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.survival import survival_at
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import write_table

_MOST_WATCHED = 500  # of a model with all features: those that are checked for a change of scale
_SCALES = {
    "log": "The prediction is of the natural logarithm of the response.",
    "rank": "The prediction is of the response's normal score among the training samples.",
}


def main(arguments: Namespace) -> int:
    given, notes = arguments.screen, Notes()
    given = given.resolve() if given.is_dir() else given.parent.resolve() / given.name  # a link
    folder = given.parents[1] if given.suffix == ".h5" and not given.is_dir() else given
    if not (folder / "screen.h5").is_file():
        raise InputError(
            f"{arguments.screen} is not a finished screen. Name a folder such as "
            "results/DATASET/screens/RESPONSE."
        )
    screen = load(Screen, folder / "screen.h5")
    fit, index = _chosen_fit(folder, screen, None if folder == given else given, arguments)
    features = Features(folder.parents[1] / "features.h5ad")
    response = load(Response, folder / "response.h5")
    if fit.coding != response.coding(features.details.checksum):
        raise InputError(
            f"{arguments.screen}: the data or covariates have changed since {fit.model} was "
            "fitted. Run the workflow to its end first."
        )
    components = None
    if any(term.column is None for term in response.design.terms):
        components = load(Components, folder.parents[1] / "components.h5")
    at = "" if np.isnan(fit.lambdas[index]) else f" at λ = {fit.lambdas[index]:.4g}"
    notes.say(f"Applying {fit.model}{at}.")

    needed = looked_for(fit, features) if isinstance(fit, Signature) else fit.weights(index)[0]
    needed = np.union1d(needed, components.features) if components else needed
    cohort = NewCohort(arguments, folder.parents[1], features, response, screen, needed, notes)
    if isinstance(fit, Signature):
        try:
            fit = with_present(fit, features, response, cohort.aligned.present, notes)
        except InputError as error:
            cause = cohort.aligned.describe("", fit.features)
            raise InputError(f"{cohort.path}: {error} {cause}".strip()) from None
    used, coef = fit.weights(index)
    watched = _strongest(used, coef) if fit.fitted.size else used
    check_presence(cohort.path, cohort.aligned, features.names, used, notes)
    if components and (
        lacking := len(np.setdiff1d(components.features, [*used, *cohort.aligned.present]))
    ):
        notes.warn(f"The principal components lack {lacking:,} more of their features.")
    terms = [(used, coef), *([(components.features, components.loadings)] if components else [])]
    (of_features, *scores), variables = cohort.sums(terms, watched), cohort.variables
    means = features.var["mean"]

    intercept, covariate_coef = fit.intercept[index], fit.covariate_coef[index]
    absent = [name for name in term_columns(response.design.terms) if not variables.find(name)]
    if absent:
        lack = (
            f"The model uses the covariates {examples(absent, 20)}. Give a table that has them "
            "with --samples."
        )
        if not features.genotypes:
            raise InputError(lack)
        notes.warn(f"There is only the genetic value, and the prediction is NA. {lack}")
        covariates = np.full((len(of_features), len(covariate_coef)), np.nan)
    else:
        covariates = _covariates(variables, response, scores[0] if scores else None, notes)
    predicted = intercept + means[used] @ coef + of_features + covariates @ covariate_coef
    fitted = fit.fitted
    if not fitted.size:
        old = features.columns(used)[response.samples]
        fitted = intercept + old @ coef + response.design.covariates @ covariate_coef
    cohort.warn_of_drift(fitted)
    family = FAMILIES[response.family]
    if not family.has_intercept:
        predicted, fitted = predicted - fitted.mean(), fitted - fitted.mean()
    drift.warn_of_predictions(predicted.T, fitted, variables.samples, notes)
    verdict = screen.verdict
    if isinstance(fit, Signature):
        predicts = fit.measured.low > of_covariates(fit, response).value
        verdict = structs.replace(verdict, predictive=predicts or verdict.predictive)
    _warn_of_verdict(verdict, response.name, features.genotypes, notes)

    notes.say(_SCALES.get(response.transform) or family.prediction_note(response.classes))
    columns = family.columns(predicted, response.classes)
    if arguments.times:
        columns |= _survival(variables, response, fitted, predicted, arguments.times, notes)
    if features.genotypes:
        columns |= _genetic_values(of_features, response.classes)
        notes.say(
            "The genetic value is the variants' part of the linear predictor, less its training "
            "mean."
        )
    write_table(arguments.output, {"sample": variables.samples} | columns)
    for line in [*notes.facts, *(f"warning: {warning}" for warning in notes.warnings)]:
        print(line, file=sys.stderr)
    print(f"Wrote {arguments.output}: {counted(len(predicted), 'sample')}.", file=sys.stderr)
    return 0


def _genetic_values(of_features: np.ndarray, classes: list[str]) -> dict[str, np.ndarray]:
    if of_features.ndim == 1:
        return {"genetic_value": of_features}
    return {f"genetic_value_{name}": of_features[:, k] for k, name in enumerate(classes)}


def _strongest(features: np.ndarray, coef: np.ndarray) -> np.ndarray:
    sizes = np.abs(coef).sum(axis=1) if coef.ndim == 2 else np.abs(coef)
    return features[np.argsort(-sizes, kind="stable")[:_MOST_WATCHED]]


def _warn_of_verdict(verdict: Verdict, name: str, genotypes: bool, notes: Notes) -> None:
    if verdict.doubt and not verdict.signal:
        found = f"that the models may predict only because {verdict.doubt}. See its report."
    elif not verdict.signal:
        found = "no signal, so the features add nothing to these predictions. See its report."
    elif verdict.structure_only:
        found = "that only the population's structure predicts, and no variant within it."
    elif verdict.background_only and genotypes and verdict.predictive:
        notes.say("The model rests on many small effects, so it predicts relatives best.")
        return
    elif verdict.background_only:
        found = (
            "that only the background predicts, so these predictions will not carry over to other "
            "families or batches."
        )
    elif not verdict.predictive:
        found = (
            "associated features, but could not show that a model predicts new samples. Do not "
            "rely on these predictions."
        )
    else:
        return
    notes.warn(f"The screen of {name!r} found {found}")


def _chosen_fit(
    folder: Path, screen: Screen, file: Path | None, arguments: Namespace
) -> tuple[Fit, int]:
    if arguments.model == SIGNATURE.name:
        if SIGNATURE.name not in (screen.analyses or []):
            raise InputError(
                f"{folder} has no signature. Add 'signature: {{size: 10}}' to the config, and run "
                f"it again."
            )
        if (signature := load(Signature, folder / "signature.h5")).failure:
            raise InputError(f"{folder} has no signature: there are too few samples for folds.")
        return signature, 0
    if not screen.models:
        raise InputError(
            f"{folder} has no model. Add 'cluster_lasso' or 'polygenic' to the config's "
            "'analyses', and run it again."
        )
    if not screen.best:
        raise InputError(f"{folder} has no fitted model. {screen.models[0].note}")
    rows = {row.model: row for row in screen.models}
    name = load(Fit, file).model if file else arguments.model or screen.best
    if name not in rows:
        analysis = "polygenic" if name == MIXTURE else "cluster_lasso"
        is_missed = screen.analyses is not None and analysis not in screen.analyses
        hint = f"That takes {analysis!r} among the 'analyses'. " * is_missed
        raise InputError(f"{folder} has no model {name!r}. {hint}{suggestion(name, rows)}")
    fits = (load(Fit, path) for path in sorted((folder / "fits").glob("*.h5")))
    fit = next((fit for fit in fits if fit.model == name), None)
    if fit is None or fit.failure:
        why = fit.failure if fit else "Run the workflow again."
        raise InputError(f"{folder}: the model {name!r} has no fit. {why}")
    return fit, fit.index(arguments.choice) if arguments.choice else screen.index(fit)


def _covariates(
    variables: Variables, response: Response, scores: np.ndarray | None, notes: Notes
) -> np.ndarray:
    values = term_values(response.design.terms, variables, scores)
    plain = [
        k for k, term in enumerate(response.design.terms) if term.column and term.level is None
    ]
    names = [str(response.design.terms[k].column) for k in plain]
    drift.warn_of_covariates(values[:, plain], response.design.covariates[:, plain], names, notes)
    _average_new_levels(values, variables, response.design, notes)
    if (lacking := ~np.isfinite(values).all(axis=1)).all():
        raise InputError(
            f"No sample has all of the covariates {examples(term_columns(response.design.terms))}. "
            "Fill them in, in the table that --samples names."
        )
    if lacking.any():
        notes.warn(
            f"No prediction for {counted(int(lacking.sum()), 'sample')} with a missing covariate: "
            f"{examples(np.array(variables.samples)[lacking])}."
        )
    return np.where(lacking[:, None], np.nan, values)


def _average_new_levels(
    values: np.ndarray, variables: Variables, design: Design, notes: Notes
) -> None:
    """A category that training lacked, such as a new batch, gets the average training sample's."""
    for name in dict.fromkeys(term.column for term in design.terms if term.level is not None):
        columns = np.flatnonzero([term.column == name for term in design.terms])
        variable = variables.get(str(name), "covariate")
        if (is_new := variable.present & np.isnan(values[:, columns[0]])).any():
            values[np.ix_(is_new, columns)] = design.covariates[:, columns].mean(axis=0)
            notes.warn(
                f"{variable.place}: training had no {examples(sorted({*variable.text[is_new]}))}, "
                f"but {examples(design.terms[columns[0]].levels)}. The predictions of "
                f"{counted(is_new.sum(), 'sample')} take the average over those, so they lack any "
                "effect of the new category, and may all be shifted."
            )


def _survival(
    variables: Variables,
    response: Response,
    fitted: np.ndarray,
    predicted: np.ndarray,
    times: list[float],
    notes: Notes,
) -> dict[str, np.ndarray]:
    if response.family != "cox" or not all(time >= 0 for time in times):
        raise InputError("--times takes times from 0 on, and only for a survival response.")
    code_of = {name: k for k, name in enumerate(response.classes or ["all"])}
    strata = np.array(
        [
            code_of.get(name, -1)
            for name in spelled_as(strata_of(variables, response.strata), [*code_of])
        ]
    )
    chances = survival_at(response.y, fitted, predicted, strata, np.array(times))
    if (lacking := np.isnan(chances).any(axis=1) & ~np.isnan(predicted)).any():
        notes.warn(
            f"Some survival is NA for {counted(lacking.sum(), 'sample')}: the time is beyond the "
            f"last in training (at most {response.y[:, 0].max():g}), or the stratum is unknown."
        )
    return {f"survival_{time:g}": chance for time, chance in zip(times, chances.T, strict=True)}
