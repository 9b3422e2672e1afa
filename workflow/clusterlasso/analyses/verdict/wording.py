"""Verdicts in words."""

from clusterlasso.analyses.verdict.models import LEVEL
from clusterlasso.design.dependence import LEAST_GROUPS, exchangeable_groups
from clusterlasso.design.misfit import interaction_sentence
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Verdict
from clusterlasso.report.labels import shortened
from clusterlasso.report.section import Words

_LEAST_SHOWN_P = 0.001  # that the permutations can give
_NOTHING = (
    "Nothing is sure enough to follow up. The config's 'simulations' show what a study of this "
    "size could detect."
)


def verdict_words(
    verdict: Verdict, response: Response, genotypes: bool, analyses: list[str], has_leads: bool
) -> Words:
    """`has_leads` says whether any section shows a result that passes a test of its own."""
    words = _words(verdict, response, genotypes, analyses, has_leads)
    if interacting := response.design.interacting:
        sentences = (interaction_sentence(name, count) for name, count in interacting.items())
        words.evidence += f" That depends on the design. {' '.join(sentences)}"
        words.advice = "Settle the design first." if words.advice == _NOTHING else words.advice
    return words


def _words(
    verdict: Verdict, response: Response, genotypes: bool, analyses: list[str], has_leads: bool
) -> Words:
    name, noun = shortened(response.label, 80), "variants" if genotypes else "features"
    judge = "association" if genotypes else "differential"  # it allows for what the models cannot
    is_judged = judge in analyses or (genotypes and "fine_mapping" in analyses)
    add_judge = f"Add '{judge}' to 'analyses', which allows for that."
    if verdict.structure_only:
        return Words(
            f"Only the population's structure goes with {name}.",
            "Ancestries or families differ in it, but within them no variant could be shown to.",
            "Set 'principal_components', and run again. More samples of this kind would not help.",
        )
    if verdict.signal and verdict.background_only and genotypes and verdict.predictive:
        return Words(
            f"The genome as a whole predicts {name}.",
            "That is what genomic selection needs. No single variant stands out, as is usual for a "
            "polygenic trait. An environment that relatives or a batch share would predict too.",
        )
    if verdict.signal and verdict.background_only and genotypes:
        return Words(
            f"Only the background goes with {name}.",
            "No variant stands out from what makes samples alike as a whole: relatives, ancestry, "
            "a batch, or the small effects of very many variants, as in a polygenic trait.",
        )
    if verdict.signal and verdict.background_only:
        return Words(
            f"Only the background goes with {name}.",
            "Clumps of samples explain the whole association: see the warning.",
            "Judge the clumps first. If they are batches, adjust for them. If they are subtypes, "
            "the result is real, and says that the subtypes differ in the response.",
        )
    if verdict.signal:
        source = "relatives or ancestry" if genotypes else "a hidden batch"
        unjudged = (
            f" These analyses cannot judge whether that comes from {source}; "
            f"'{'fine_mapping' if genotypes else judge}' can."
        )
        evidence = f"The {noun} go with {name} (p ≤ {max(verdict.p_value, _LEAST_SHOWN_P):.2g})."
        return Words("There is a signal.", evidence + unjudged * (not is_judged))
    if verdict.doubt:
        evidence = f"The {noun} go with {name}, but that may be only because {verdict.doubt}."
        if is_judged:
            return Words("No signal can be claimed.", evidence, _NOTHING)
        return Words("These analyses cannot judge the signal.", f"{evidence} {add_judge}")
    groups = exchangeable_groups(response.design)
    independent = len(response.y) if groups is None else groups.max() + 1
    if (independent < LEAST_GROUPS or not response.design.folds.size) and not is_judged:
        return Words(
            "These analyses cannot judge the signal.",
            f"Their test needs more than {independent} independent samples. {add_judge}"
            if independent < LEAST_GROUPS
            else f"Their test needs folds. {add_judge}",
        )
    if has_leads:
        return Words(
            "The evidence is weak.",
            "Some results stand out, but over all analyses chance gives as much too often to call "
            "it a signal.",
            "Take them as weak leads, and test them in new samples before you rely on them.",
        )
    return Words(
        "No signal was found.", f"There is no evidence that the {noun} go with {name}.", _NOTHING
    )


def prediction_sentence(models: Verdict, subject: str, performance: str) -> str:
    """On the verdict of some models alone. `subject` is such as "it has"."""
    found = f"On held-out samples {subject} {performance}"
    if models.doubt:
        return f"{found}, but that may be only because {models.doubt}."
    if models.signal:
        return f"{found} (p ≤ {max(models.p_value, _LEAST_SHOWN_P):.2g})."
    if models.error < models.null_error:
        return f"{found}, but chance could give as much in a study of this size."
    associated = f", though some features are associated (p = {models.p_value:.2g})"
    return f"{found}. That is no sign of prediction{associated * (models.p_value <= LEVEL)}."
