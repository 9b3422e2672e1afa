"""A signature for new samples that lack some of its panel."""

import numpy as np
from msgspec import structs

from clusterlasso.analyses.held_out import of_covariates
from clusterlasso.analyses.signature.analysis import fit_signature
from clusterlasso.analyses.signature.panels import forward_order, regressed
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response
from clusterlasso.records.performance import two_decimals
from clusterlasso.records.screen import Signature
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features

_USEFUL_SHARE = (
    0.5  # of what the signature gains over the covariates, on the scale of a correlation
)
_RIDGE = 1e-3  # for stand-ins that are nearly identical


def looked_for(signature: Signature, features: Features) -> np.ndarray:
    """Any gene may take another's place. A variant's proxies are its stand-ins."""
    return _listed(signature) if features.genotypes else np.arange(features.shape[1])


def with_present(
    signature: Signature, features: Features, response: Response, present: np.ndarray, notes: Notes
) -> Signature:
    """It has no more features than before, and only `present` ones. Raises `InputError` if too
    little of it would be left."""
    absent, listed = np.setdiff1d(signature.features, present), _listed(signature)
    if not absent.size:
        return signature
    present = np.intersect1d(present, looked_for(signature, features))
    lack = (
        f"The new samples lack {len(absent):,} of the signature's "
        f"{counted(len(signature.features), 'feature')}, {examples(features.names[absent])}"
    )
    whole = signature.measured
    baseline = of_covariates(signature, response).value
    power = 2 if whole.metric == "r2" else 1
    # A file of little more than the panel was chosen by the response, which folds cannot undo.
    if len(np.setdiff1d(present, listed)) > len(listed):
        values, design = features.columns(present)[response.samples], response.design
        some = Problem.of(values, response.y, design.covariates, response.family)
        fit = fit_signature(some, design.folds, design.grouping, signature.size)
        fit.features, expected = present[fit.features], fit.measured.value
        least = baseline + _USEFUL_SHARE**power * (whole.value - baseline)
        is_useful = expected >= least or fit.measured.high >= whole.value
        how = "It was chosen and cross-validated again among the features that are there"
    else:
        problem = Problem.of_response(features, response)
        fit, share = _on_stand_ins(signature, problem, np.intersect1d(present, listed))
        expected, is_useful = (
            baseline + share**power * (whole.value - baseline),
            share >= _USEFUL_SHARE,
        )
        how = "Its weights were fitted again on the rest and on the stand-ins"
    cost = (
        f"{whole.title} would be about {two_decimals(expected)} in samples like the training "
        f"set's, against {two_decimals(whole.value)} with the whole panel"
    )
    if not is_useful:
        raise InputError(
            f"{lack}, and what is there cannot make up for that. {cost}. Measure more of the "
            "features of signature.tsv, and check that the ids are those of the training data."
        )
    added = features.names[np.setdiff1d(fit.features, signature.features)]
    notes.warn(f"{lack}. {how}{f', which added {examples(added, 20)}' * bool(added.size)}. {cost}.")
    return fit


def _listed(signature: Signature) -> np.ndarray:
    return np.unique([*signature.features, *(j for js in signature.stand_ins for j in js)]).astype(
        int
    )


def _on_stand_ins(
    signature: Signature, problem: Problem, present: np.ndarray
) -> tuple[Signature, float]:
    """The regression of the signature's score on these features, and its correlation with that."""
    if not present.size:
        return signature, 0.0
    data, panel = Adjusted.of(problem.contrasts()[0]), signature.features
    coef = signature.coef[0].reshape(len(panel), -1)
    score, rows = data.take(panel).T @ (coef / data.unit[panel, None]), data.take(present)
    gram, target = rows @ rows.T / len(score), rows @ score / len(score)
    weights = regressed(gram, target, _RIDGE, forward_order(gram, target, _RIDGE, len(panel)))
    share = float(np.sqrt((weights * target).sum() / np.square(score).sum(axis=1).mean()))
    # The covariates take over what the absent features shared with them, and the mean of the rest.
    used = np.flatnonzero(weights.any(axis=1))
    new, matrix = weights[used] * data.unit[present[used], None], problem.matrix
    _, mapping = problem.unpenalised_basis(np.ones(matrix.n, bool))

    def unpenalised(features: np.ndarray, coef: np.ndarray) -> np.ndarray:
        standard = coef / matrix.inverse_scale[features, None]
        found = mapping @ data.loadings[: mapping.shape[1], features] @ standard
        found[0] += matrix.mean[features] @ coef
        return found

    change = unpenalised(panel, coef) - unpenalised(present[used], new)
    shape = signature.intercept.shape[1:]
    return structs.replace(
        signature,
        features=present[used],
        coef=new.reshape(1, -1, *shape),
        selected=np.ones((1, len(used)), bool),
        intercept=signature.intercept + change[0].reshape(shape),
        covariate_coef=signature.covariate_coef + change[1:].reshape(-1, *shape),
    ), share
