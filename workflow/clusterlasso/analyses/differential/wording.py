"""An expression study's modules and genes in words."""

import numpy as np

from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.errors import counted
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL, Tests
from clusterlasso.report.labels import MOST_LEADS, listed, q_value, rich_in, shortened, some, these
from clusterlasso.statistics.survival import hazard_ratio

_FIRST_MODULES = 3  # that the advice names, among many


class GeneWording:
    def __init__(
        self, results: GeneResults, response: Response, set_names: dict[int, str] | None = None
    ) -> None:
        self.results, self.response, self.set_names = results, response, set_names or {}
        self.name = shortened(response.label, 80)
        self.noun = "gene" if results.assay.has_counts else "feature"

    @property
    def effect_name(self) -> str:
        """Of a gene. Values that we did not transform may be on any scale."""
        if self.response.family == "cox":
            return "hazard ratio"
        change = "change" if self.results.assay.transform == "none" else "log2 fold change"
        return change if self.response.classes else f"{change} per unit"

    def shown_effect(self, effect: float) -> float:
        return float(hazard_ratio(effect)) if self.response.family == "cox" else effect

    def direction(self, tests: Tests, row: int) -> str:
        effect, genes = tests.effect[row], self.results.genes
        if tests is genes and genes.seen.size and not genes.absent[row]:
            # The values that were seen may then lean either way.
            effect = np.nan if genes.detection_p_value[row] <= genes.p_value[row] else effect
        if np.isnan(effect):
            return "differs in how often it is seen"
        if self.response.family == "cox":
            return "worse survival" if effect > 0 else "better survival"
        if not self.response.classes:
            return f"{'rises' if effect > 0 else 'falls'} with {shortened(self.name)}"
        name = self.response.classes[tests.contrast[row] if tests.contrast.size else 1]
        return f"{'higher' if effect > 0 else 'lower'} in {shortened(name)}"

    def summary(self) -> str:
        genes, found = self.results.genes, f"{self._genes_found()} {self._modules_found()}".strip()
        small = f" With {genes.units.max() + 1} independent samples, only large changes could show."
        return found + small * (self.results.design.is_small and not genes.associated)

    def leads(self) -> tuple[str, list[str]]:
        """A title, and the first modules or else the first genes."""
        results = self.results
        if modules := results.leading_modules:
            title = "The strongest modules:" if len(modules) > MOST_LEADS else "The modules:"
            return title, [*map(self.module_sentence, modules[:MOST_LEADS])]
        first = results.genes.order[: min(results.genes.associated, MOST_LEADS)]
        return f"The strongest {self.noun}s:", [*map(self.gene_sentence, first)]

    def advice(self) -> str:
        noun = self.noun
        if count := len(modules := self.results.leading_modules):
            files = f"modules.tsv has the members, and differential.tsv every {noun}"
            first = [
                f"{k + 1}{rich_in(self.set_names.get(k + 1))}" for k in modules[:_FIRST_MODULES]
            ]
            if count > MOST_LEADS:
                return f"Of the {count:,} modules, start with {listed(first)}: {files}."
            return f"Follow up {these(count, 'module', 'modules')}: {files}."
        associated = bool(self.results.genes.associated)
        return f"Follow up the {noun}s from the top of differential.tsv." * associated

    def _genes_found(self) -> str:
        genes, classes = self.results.genes, self.response.classes
        tested = counted(np.count_nonzero(~np.isnan(genes.p_value)), self.noun)
        if np.isnan(genes.p_value).all():
            return f"No {self.noun} could be tested."
        if not (count := genes.associated):
            return (
                f"None of {tested} goes with {self.name} at q ≤ {LEVEL}; the least q is "
                f"{genes.least_q:.2g}."
            )
        goes, differs = ("goes", "differs") if count == 1 else ("go", "differ")
        what, ways = f"{goes} with {self.name}", ["rising with it", "falling with it"]
        if self.response.family == "cox":
            ways = ["with worse survival", "with better survival"]
        elif len(classes) > 2:
            return f"{count:,} of {tested} {differs} between the classes (q ≤ {LEVEL})."
        elif classes:
            what = f"{differs} between {shortened(classes[1])} and {shortened(classes[0])}"
            ways = [f"{way} in {shortened(classes[1])}" for way in ("higher", "lower")]
        effects = genes.effect[genes.q_value <= LEVEL]
        counts = np.count_nonzero([effects > 0, effects < 0], axis=1)
        how = " and ".join(f"{k:,} {way}" for k, way in zip(counts, ways, strict=True) if k)
        return f"{count:,} of {tested} {what} (q ≤ {LEVEL}){': ' * bool(how)}{how}."

    def _modules_found(self) -> str:
        if not (count := len(self.results.leading_modules)):
            return ""
        sizes = np.bincount(self.results.modules.labels)[self.results.leading_modules]
        largest = f"; {'the largest' if count > 1 else 'it'} has {counted(sizes.max(), self.noun)}"
        modules = f"{counted(count, 'module')} of co-expressed {self.noun}s"
        return f"{modules} {'has' if count == 1 else 'have'} q ≤ {LEVEL}{largest}."

    def called(self, gene: int) -> str:
        symbol, label = self.results.symbols[gene], self.results.labels[gene]
        return shortened(symbol) + (f" ({shortened(label, 32)})" if label != symbol else "")

    def gene_sentence(self, gene: int) -> str:
        genes = self.results.genes
        size = f"{self.effect_name} {self.shown_effect(genes.effect[gene]):.3g}, "
        if genes.absent.size and genes.absent[gene]:
            size = "not seen in one class, "
        elif np.isnan(genes.effect[gene]):
            size = ""
        figures = f"{size}q {q_value(genes.q_value[gene])}"
        return f"{self.called(gene)}: {self.direction(genes, gene)} ({figures})"

    def module_sentence(self, module: int) -> str:
        results = self.results
        modules, members = results.modules, results.members(module)
        most = (
            3 if results.labels[members[0]] == results.symbols[members[0]] else 2
        )  # a line's worth
        # The direction is the module's, so members that run against it are not named for it.
        leading = members[modules.loadings[modules.members(module)] >= 0][:most]
        names = [*map(self.called, leading), *[""] * (len(members) - len(leading))]
        return (
            f"Module {module + 1}{rich_in(self.set_names.get(module + 1))}: "
            f"{some(names, len(leading))}; {self.direction(modules, module)} "
            f"(q {q_value(modules.q_value[module])})."
        )

    def all_or_none(self) -> str:
        """On features that a class lacks, where there are too few samples to prove it."""
        genes = self.results.genes
        if not genes.all_or_none.any():
            return ""
        unproved = genes.all_or_none & ~(genes.q_value <= LEVEL)
        if not (found := genes.order[unproved[genes.order]]).size:
            return ""
        return (
            f"Missing in a whole class, though with q > {LEVEL}: "
            f"{some([self.called(j) for j in found], 5)}. Among so few samples chance does that to "
            "scarce features, but an abundant one is worth a look."
        )
