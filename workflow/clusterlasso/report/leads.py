"""The one list of the first screen: loci, modules or genes, with the findings inside them."""

from clusterlasso.errors import counted
from clusterlasso.records.screen import Verdict
from clusterlasso.report.gene_wording import GeneWording
from clusterlasso.report.labels import MOST_LEADS, listed, probability, shortened, some
from clusterlasso.report.locus_wording import locus_sentence
from clusterlasso.report.results import Results

_MOST_NAMED = 3  # members of a finding


def leads(results: Results, verdict: Verdict) -> tuple[str, list[str]]:
    """A title, and its lines."""
    found = results.findings
    if not results.expression:
        count = len(found.loci)
        lines = [
            f"Locus {k + 1}: {locus_sentence(results, locus)} {_within_locus(results, k)}"
            for k, locus in enumerate(found.loci[:MOST_LEADS])
        ]
        title = "One locus holds an effect" if count == 1 else f"{count:,} loci hold effects"
        return title + (". Those that explain most:" if count > len(lines) else ":"), lines

    tested, words = results.expression, GeneWording(results.expression, results.response)
    title, lines, others = "Findings:", [], list(range(len(found.findings)))
    if verdict.signal and not verdict.background_only:
        if count := tested.leading_modules:
            title = "The strongest modules:" if count > MOST_LEADS else "The modules:"
            for module in range(min(count, MOST_LEADS)):
                held = [k for k in others if tested.module_of_finding(found.findings[k]) == module]
                others = [k for k in others if k not in held]
                lines.append(words.module_sentence(module) + _within_module(results, held))
        elif count := tested.genes.associated:
            title = f"The strongest {words.noun}s:"
            lines = [words.gene_sentence(j) for j in tested.genes.order[: min(count, MOST_LEADS)]]
    lines += [
        f"Finding {k + 1}: {_members(results, k)}; holds an effect of its own, with probability "
        f"{probability(found.findings[k].probability)}."
        for k in others[:MOST_LEADS]
    ]
    return title, lines


def _within_locus(results: Results, locus: int) -> str:
    held = results.findings.within(locus)
    if len(held) > 1:
        return f"It holds findings {listed([k + 1 for k in held])}, which may be one cause."
    return _narrowed(results, held[0]) if held else "No small set of its variants stands out."


def _within_module(results: Results, held: list[int]) -> str:
    if len(held) > 1:
        return " Several members share the effect, so take the module as a whole."
    return f" {_narrowed(results, held[0])}" if held else ""


def _narrowed(results: Results, place: int) -> str:
    finding = results.findings.findings[place]
    members = _members(results, place)
    if results.features.genotypes and len(finding.features) > _MOST_NAMED:
        members = counted(len(finding.features), "variant")
    chance = probability(finding.probability)
    return f"Finding {place + 1} narrows it to {members}, with probability {chance}."


def _members(results: Results, place: int) -> str:
    names = [shortened(name) for name in results.symbols[results.findings.findings[place].features]]
    return some(names, _MOST_NAMED) if len(names) > _MOST_NAMED else listed(names, "or")
