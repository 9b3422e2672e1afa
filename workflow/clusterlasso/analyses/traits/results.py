"""The results of many traits, as their tables and in words."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clusterlasso.analyses.traits.mix_ups import mix_up_warnings
from clusterlasso.errors import counted
from clusterlasso.records.dataset import Genes
from clusterlasso.records.traits import PASSING_Q, TraitLocus, TraitMatrix, TraitTest
from clusterlasso.report import labels
from clusterlasso.report.answer import Answer
from clusterlasso.report.labels import MOST_LEADS
from clusterlasso.report.section import Headline
from clusterlasso.storage.features import Features

_MOST_UNSCREENED = 0.2  # of the traits, without a warning
_ADVICE = "Follow up the variants in findings.tsv. traits.tsv has a row for each trait."
_ADVICE_WITHOUT_QTL = (
    "Try 'hidden_factors' under 'traits', which often reveals QTL that batches have masked. Check "
    "too that both files mean the same samples by their ids."
)


@dataclass(frozen=True)
class TraitResults:
    """`tests` and `q_values` are in the order of the table. `findings` has its table's columns."""

    features: Features
    traits: TraitMatrix
    genes: Genes | None
    window: int | None
    tests: list[TraitTest]
    q_values: np.ndarray
    findings: dict[str, list[Any]]
    loci: list[TraitLocus]

    @cached_property
    def passing(self) -> list[TraitTest]:
        return [t for t, q in zip(self.tests, self.q_values, strict=True) if q <= PASSING_Q]

    @cached_property
    def problems(self) -> Counter[str]:
        return Counter(test.problem for test in self.tests if test.problem)

    @cached_property
    def finding_counts(self) -> Counter[str]:
        members = zip(self.findings["trait"], self.findings["lead"], strict=True)
        return Counter(trait for trait, is_lead in members if is_lead)

    def distance(self, test: TraitTest) -> int | None:
        """Of the lead from the trait's place, if they share a chromosome."""
        place, var = self.traits.places[test.trait], self.features.var
        if place and test.lead is not None and var["chromosome"][test.lead] == place.chromosome:
            return place.distance(int(var["position"][test.lead]))
        return None

    @cached_property
    def table(self) -> dict[str, Any]:
        tests, names = self.tests, [self.traits.names[test.trait] for test in self.tests]

        def of_leads(values: np.ndarray) -> list[Any]:
            return [None if test.lead is None else values.item(test.lead) for test in tests]

        return {
            "trait": names,
            "variants": [test.variants for test in tests],
            "lead": of_leads(self.features.names),
            "effect": [test.effect for test in tests],
            "p_value": [test.p_value for test in tests],
            "q_value": self.q_values.tolist(),
            "se": [test.se for test in tests],
            "lead_log10_p": [test.lead_log10_p for test in tests],
            **{name: of_leads(values) for name, values in self.features.annotation.items()},
            "distance": [*map(self.distance, tests)],
            "findings": [self.finding_counts[name] for name in names],
            "note": [test.problem and f"Not screened: {test.problem}." for test in tests],
            "lead_start": [test.lead_span and test.lead_span[0] for test in tests],
            "lead_end": [test.lead_span and test.lead_span[1] for test in tests],
        }

    def answer(self) -> Answer:
        screened, passing = len(self.tests) - self.problems.total(), len(self.passing)
        kind = "a QTL" if self.window is None else f"a QTL within {bases(self.window)}"
        verdict = f"{passing:,} of {counted(screened, 'trait')} {'has' if passing == 1 else 'have'}"
        verdict = verdict if passing else f"None of {counted(screened, 'trait')} has"
        evidence = "The false discovery rate across traits is 5%."
        if passing:
            evidence += (
                f" Fine-mapping gives {counted(self.finding_counts.total(), 'finding')}, for "
                f"{len(self.finding_counts):,} of them."
            )
        warnings, remarks = [*self.features.details.warnings, *self.traits.warnings], list[str]()
        warnings += mix_up_warnings(self.features, self.traits, self.passing)
        if unscreened := self.problems.total():
            reason, count = self.problems.most_common(1)[0]
            which = "" if count == unscreened else f" for {count:,} of them"
            (warnings if unscreened > _MOST_UNSCREENED * len(self.tests) else remarks).append(
                f"{counted(unscreened, 'trait')} could not be screened. The reason{which}: "
                f"{reason}. See the column 'note' of traits.tsv."
            )
        leads = [*map(self._lead_line, self.passing[:MOST_LEADS], self.q_values)]
        return Answer(
            verdict=f"{verdict} {kind}.",
            evidence=evidence,
            advice=_ADVICE if passing else _ADVICE_WITHOUT_QTL,
            findings=[],
            warnings=warnings,
            headlines=[Headline("", "", "The strongest:" * bool(leads), leads, remarks)],
            finding_count=self.finding_counts.total(),
        )

    def _lead_line(self, test: TraitTest, q_value: float) -> str:
        lead, distance = self.features.names[test.lead], self.distance(test)
        where = "" if distance is None else f", {bases(abs(distance))} from the gene"
        if (span := test.lead_span) and span[0] < span[1]:
            where = f", one of identical markers that span {span[0]:,}–{span[1]:,}"
        return f"{self.traits.names[test.trait]}: {lead}{where} (q {labels.q_value(q_value)})"


def bases(count: int) -> str:
    unit, size = ("Mb", 1e6) if count >= 1e6 else ("kb", 1e3) if count >= 1e3 else ("bp", 1)
    return f"{count / size:.3g} {unit}"
