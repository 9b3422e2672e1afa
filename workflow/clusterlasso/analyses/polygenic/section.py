"""The heritability, and the mixture's predictions, on the page."""

from clusterlasso.analyses.held_out import jointly
from clusterlasso.analyses.polygenic.wording import interval, is_bred, top_components
from clusterlasso.analyses.sections import Sheet
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.analyses.verdict.wording import prediction_sentence
from clusterlasso.records.screen import Mixture, Permutations
from clusterlasso.report.section import Headline, Section
from clusterlasso.solver.options import MIXTURE

_SCALES = {
    "binomial": " on the observed scale of 0 and 1, and not on that of liability",
    "multinomial": " on the observed scale, as a mean over each class against the rest",
    "cox": " on the scale of the martingale residuals",
}


def section(sheet: Sheet) -> Section:
    screened, design = sheet.screened, sheet.screened.response.design
    found, genotypes = screened.get(Mixture).heritability, screened.features.genotypes
    variance = "variance that the covariates leave" if design.terms else "variance"
    text = f"All {screened.noun} together explain {found.estimate:.0%} of the {variance}"
    text += f" ({interval(found)})."
    structure = screened.get(Mixture).structure
    is_heritability = genotypes and (not structure or is_bred(structure))
    scale = _SCALES.get(screened.response.family, "")
    if meaning := " the SNP heritability" * is_heritability + scale:
        text += f" That is{meaning}."
    if structure:
        rest = structure.heritability
        text += " That includes ancestry, so it is no heritability." * (not is_heritability)
        text += (
            f" Of what {top_components(structure)} leave{'s' * (structure.components == 1)}, they "
            f"explain {rest.estimate:.0%} ({interval(rest)})."
        )
    if not sheet.verdict.signal:
        text += " Without a signal, only the upper end of that interval can be relied on."
    fit, prediction, predicts = screened.fits.get(MIXTURE), "", False
    if fit:
        verdict = judge_models([fit], screened.get(Permutations), design, genotypes)
        prediction = prediction_sentence(verdict, "it has", jointly([fit], screened.response))
        predicts = verdict.signal
    made = sheet.section("polygenic/section.html", [], explained=text, prediction=prediction)
    made.headline, made.has_leads = Headline("Polygenic model", text), predicts
    if predicts and sheet.screen.best == MIXTURE:
        made.advice = "To score new samples, use 'clusterlasso predict'."
    return made
