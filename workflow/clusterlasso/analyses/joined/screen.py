"""The models of all analyses compared, and the signal judged."""

from clusterlasso.analyses.held_out import held_out_predictions, measured, of_covariates
from clusterlasso.analyses.options import SummaryOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.analyses.verdict.overall import overall_verdict
from clusterlasso.records.differential import Contrasts, Differential, Modules
from clusterlasso.records.performance import Measured
from clusterlasso.records.screen import (
    Association,
    Findings,
    Mixture,
    Model,
    Permutations,
    Screen,
    Selection,
    Signature,
    Verdict,
)


def join_screen(screened: Screened, options: SummaryOptions) -> Screen:
    verdict, selection = screen_verdict(screened), screened.optional(Selection)
    described = {model.model: model for model in selection.models} if selection else {}
    models = [
        described.get(name) or Model.of(fit, options.choice) for name, fit in screened.fits.items()
    ]
    for model in models:
        model.recommended = selection is not None and model.model == selection.recommended
        model.signal, model.background_only = verdict.signal, verdict.background_only
    # A tie, as of the Lasso and CRL on single features, goes to the recommended model.
    fitted = [model for model in models if model.cv_error is not None]
    if best := min(fitted, key=lambda model: (model.cv_error, not model.recommended), default=None):
        best.best = True
    name = best.model if best else ""
    screen = Screen(analyses=options.analyses, verdict=verdict, models=models, best=name)
    screen.performance = _performance(screened, models)
    if (best or screened.optional(Signature)) and not screened.features.genotypes:  # for `predict`
        pairs = zip(*screened.assay_genes, strict=True)
        screen.symbols = {gene: symbol for gene, symbol in pairs if symbol != gene}
    return screen


def _performance(screened: Screened, models: list[Model]) -> list[Measured]:
    response, signature, rows = screened.response, screened.optional(Signature), []
    fits = [screened.fits[model.model] for model in models if model.cv_error is not None]
    sizes = {model.model: model.features or 0 for model in models}
    for fit in fits:
        predictions = held_out_predictions([fit], response.design.folds)
        rows.append(measured(fit.model, sizes[fit.model], predictions, response))
    if signature and not signature.failure:
        rows, fits = rows + signature.by_size, [*fits, signature]
    return rows + [of_covariates(fit, response) for fit in fits[:1]]


def screen_verdict(screened: Screened) -> Verdict:
    design, genotypes = screened.response.design, screened.features.genotypes
    permutations, genes = screened.optional(Permutations), screened.optional(Differential)
    fits = screened.fits.values()
    return overall_verdict(
        design,
        judge_models(fits, permutations, design, genotypes) if permutations else None,
        (genes, screened.get(Modules)) if genes else None,
        screened.optional(Association) if genotypes else None,
        screened.optional(Findings) if genotypes else None,
        screened.optional(Contrasts),
        mixture.structure if (mixture := screened.optional(Mixture)) else None,
    )
