"""A screen's answer in words. The report, the index and the terminal all use these."""

from clusterlasso.records.screen import Finding, Screen
from clusterlasso.report.advice import advice
from clusterlasso.report.answer import Answer, Brief
from clusterlasso.report.gene_wording import GeneWording
from clusterlasso.report.labels import probability, shortened
from clusterlasso.report.leads import leads
from clusterlasso.report.locus_wording import claim_label, flag_warnings, other_peaks_sentence
from clusterlasso.report.results import Results

_SCALES = {
    "binomial": " on the observed scale of 0 and 1, and not on that of liability",
    "multinomial": " on the observed scale, as a mean over each class against the rest",
    "cox": " on the scale of the martingale residuals",
}


def answer_of(results: Results, screen: Screen) -> Answer:
    words = results.expression and GeneWording(results.expression, results.response)
    warnings = flag_warnings(results)
    warnings += [warning for record in (*results.records, screen) for warning in record.warnings]
    remarks = [other_peaks_sentence(results)] if screen.verdict.signal else []
    remarks += [words.all_or_none() if words else heritability_sentence(results)]
    remarks += [_widespread(results, screen)] if screen.widespread else []
    lead_title, lines = leads(results, screen.verdict)
    return Answer(
        *(words.verdict(screen.verdict) if words else _verdict(results, screen)),
        advice=advice(results, screen.verdict, warnings),
        findings=[_brief(results, finding) for finding in results.findings.findings],
        warnings=warnings,
        lead_title=lead_title,
        leads=lines,
        remarks=[*filter(None, remarks)],
        is_widespread=bool(screen.widespread),
    )


def heritability_sentence(results: Results) -> str:
    found, response = results.heritability, results.response
    interval = f"95% interval {found.low:.0%} to {found.high:.0%}"
    variance = "variance that the covariates leave" if response.terms else "variance"
    sentence = (
        f"All {results.noun} together explain {found.estimate:.0%} of the {variance} ({interval})."
    )
    scale = _SCALES.get(response.family, "")
    if results.features.genotypes:
        return f"{sentence} That is the SNP heritability{scale}."
    return f"{sentence} That is{scale}." if scale else sentence


def _widespread(results: Results, screen: Screen) -> str:
    if results.expression:
        return (
            "The signal is widespread, so look for enriched pathways too: differential.rnk is a "
            "ranked list for GSEA."
        )
    return (
        f"The signal is widespread: {screen.widespread:,} {results.noun} are associated on their "
        "own (q ≤ 0.05), so a short list is not the whole story. association.tsv has every test."
    )


def _verdict(results: Results, screen: Screen) -> tuple[str, str]:
    verdict, name, noun = screen.verdict, shortened(results.response.name, 80), results.noun
    baseline = f"the {'covariates' if results.response.terms else 'average'} alone"
    if verdict.background_only and verdict.signal:
        return f"Only the background predicts {name}.", (
            f"On held-out samples the error is {verdict.gain} lower than with {baseline}, but that "
            "comes from what makes samples alike as a whole: relatives, ancestry, a batch, or the "
            f"small effects of very many {noun}, as in a polygenic trait."
        )
    if verdict.background_only:
        return "No signal can be claimed.", (
            f"Only the background predicts {name}: replicates or relatives lie in different folds "
            "and predict each other."
        )
    if verdict.signal:
        return "There is a signal.", (
            f"The {noun} predict {name} better than {baseline}: on held-out samples the error is "
            f"{verdict.gain} lower (p ≤ {max(verdict.p_value, 0.001):.2g})."
        )
    if verdict.p_value <= 0.05:
        return "No predictive signal was found.", (
            f"Some {noun} are associated with {name} (p = {verdict.p_value:.2g}), but no model "
            f"predicts held-out samples better than {baseline}."
        )
    return "No signal was found.", (
        f"There is no evidence that the {noun} predict {name} better than {baseline} "
        f"(p = {verdict.p_value:.2g})."
    )


def _brief(results: Results, finding: Finding) -> Brief:
    members = results.features.names[finding.features].tolist()
    label = claim_label(results, finding)
    return Brief(label, probability(finding.probability), members, finding.region)
