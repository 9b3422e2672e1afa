"""An expression study's verdict, modules and genes in words."""

import numpy as np

from clusterlasso.errors import counted
from clusterlasso.models.survival import hazard_ratio
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL, Tests
from clusterlasso.records.screen import Verdict
from clusterlasso.report.gene_results import GeneResults
from clusterlasso.report.labels import q_value, shortened, some


class GeneWording:
    def __init__(self, results: GeneResults, response: Response) -> None:
        self.results, self.response = results, response
        self.name = shortened(response.name, 80)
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

    def verdict(self, verdict: Verdict) -> tuple[str, str]:
        genes, modules = self.results.genes, self.results.modules
        if verdict.signal:
            evidence = f"{self._genes_found()} {self._modules_found()} {self._prediction(verdict)}"
            if verdict.background_only:
                return f"Only the background goes with {self.name}.", (
                    "Clumps of samples, such as batches, explain the whole association: see the "
                    f"warning. {self._genes_found()}"
                )
            return "There is a signal.", " ".join(evidence.split())
        if verdict.background_only:
            cause = "sequencing depth, composition or loading goes with it"
            if self.response.dependent:
                cause = "replicates or relatives lie in different folds and predict each other"
            return "No signal can be claimed.", (
                f"{self._genes_found()} The models predict {self.name}, but that may be only "
                f"because {cause}."
            )
        hints = [f"{counted(modules.associated, 'module')} with q ≤ {LEVEL}"] * bool(
            modules.associated
        )
        hints += ["a model that predicts a little"] * verdict.predictive
        if hints:
            return "The evidence is weak.", (
                f"{self._genes_found()} There {'are' if modules.associated > 1 else 'is'} "
                f"{' and '.join(hints)}, but chance gives as much too often to call it a signal."
            )
        small = f" With {genes.units.max() + 1} independent samples, only large changes could show."
        return "No signal was found.", self._genes_found() + small * genes.is_small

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
        if not (count := self.results.leading_modules):
            return ""
        sizes = np.bincount(self.results.modules.labels)[:count]
        largest = f"; the largest has {counted(sizes.max(), self.noun)}" * bool(sizes.max() > 1)
        modules = f"{counted(count, 'module')} of co-expressed {self.noun}s"
        return f"{modules} {'has' if count == 1 else 'have'} q ≤ {LEVEL}{largest}."

    def _prediction(self, verdict: Verdict) -> str:
        if not verdict.predictive or self.results.genes.is_small:
            return ""
        baseline = "covariates" if self.response.terms else "average"
        return (
            f"On held-out samples, the models' error is {verdict.gain} lower than with the "
            f"{baseline} alone."
        )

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
            f"Module {module + 1}: {some(names, len(leading))}; {self.direction(modules, module)} "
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
