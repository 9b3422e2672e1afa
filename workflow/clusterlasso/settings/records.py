"""The config as typed records, and the part of it that each job uses."""

from msgspec import Struct, field

from clusterlasso.analyses.signature.declaration import SignatureOptions
from clusterlasso.analyses.simulation.options import Planting
from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.design.options import Folding
from clusterlasso.preparation.options import (
    Filter,
    Preparation,
    ResponseOptions,
    TraitOptions,
    Traits,
    Wanted,
)
from clusterlasso.settings.schema import defaults
from clusterlasso.solver.options import CLUSTERED_METHODS, MIXTURE, ModelOptions

EXAMPLE = "builtin:example"


class Fitting(Struct):
    methods: list[str]
    align_signs: bool
    enet_l1_ratio: float
    sgl_l1_ratio: float
    lambdas: int
    lambda_min_ratio: float | None
    tol: float
    stop_early: bool | None


class Screening(Struct):
    choice: str = field(name="lambda")
    fdr: float
    false_clusters: float


class Dataset(Struct, omit_defaults=True):
    """Each job gets only the settings that it uses, so that a change reruns no more than that."""

    name: str
    preparation: Preparation
    annotation: str | None
    genes: str | None
    genome_build: str | None
    replicates: str | None
    analyses: list[str]
    responses: dict[str, Wanted]
    covariates: list[str]
    categorical: list[str]
    principal_components: int
    clusterings: dict[str, ClusteringOptions]
    fit: Fitting
    cv: Folding
    screen: Screening
    traits: Traits | None = None
    symbol_column: str | None = None
    genotypes: bool = False
    gene_sets: list[str] = []
    signature: SignatureOptions | None = None
    swept: dict[str, str] = {}  # the values that it has of its sweep, as text

    @property
    def is_example(self) -> bool:
        return self.preparation.reading.features == EXAMPLE

    @property
    def seed(self) -> int:
        return self.cv.seed

    @property
    def feature_tables(self) -> list[str]:
        """The files of groups, annotation, genes, traits and gene sets, and the map."""
        groups = [clustering.file for clustering in self.clusterings.values()]
        traits = self.traits.file if self.traits else None
        return list(
            filter(
                None,
                [
                    *groups,
                    *self.gene_sets,
                    self.annotation,
                    self.genes,
                    traits,
                    self.preparation.reading.map,
                ],
            )
        )

    def response(self, name: str) -> ResponseOptions:
        wanted = self.responses[name]
        covariates, categorical = (
            list(dict.fromkeys([*names, *filter(None, [wanted.by])]))
            for names in (self.covariates, self.categorical)
        )
        return ResponseOptions(wanted, covariates, categorical, self.cv, self.seed)

    def analyses_of(self, response: str) -> list[str]:
        """With those that a key of their own asks for, in the order of the page."""
        wanted, names = self.responses[response], list(self.analyses)
        if "differential" in names and (wanted.by or wanted.contrasts):
            names.insert(names.index("differential") + 1, "contrasts")
        names += ["gene_sets"] * bool(self.gene_sets)
        return names + ["signature"] * (self.signature is not None)

    def trait_options(self) -> TraitOptions:
        assert self.traits
        usual = defaults("filter")  # the dataset's filter is for its variants
        return TraitOptions(
            transform=self.traits.transform,
            normal_scores=self.traits.normal_scores,
            hidden_factors=self.traits.hidden_factors,
            needs_positions=self.traits.window is not None,
            low_counts=Filter(None, 1.0, 0.0, usual["min_cpm"], usual["min_cpm_share"]),
            covariates=self.covariates,
            categorical=self.categorical,
            group_by=self.cv.group_by,
            log2_offset=self.traits.log2_offset,
        )

    def models(self) -> dict[str, ModelOptions]:
        """By name: first the Lasso, as the yardstick, and last those of the default cuts."""
        fit, models = self.fit, {}
        has_chain, has_mixture = "cluster_lasso" in self.analyses, "polygenic" in self.analyses
        asked = dict.fromkeys(["lasso", *fit.methods] if has_chain else [MIXTURE])
        for method in (method for method in asked if has_mixture or method != MIXTURE):
            for clustering in self.clusterings if method in CLUSTERED_METHODS else [None]:
                name = method if clustering is None else f"{method}_{clustering}"
                models[name] = ModelOptions(
                    model=name,
                    method=method,
                    clustering=clustering,
                    lambdas=fit.lambdas,
                    lambda_min_ratio=fit.lambda_min_ratio,
                    tol=fit.tol,
                    stop_early=fit.stop_early,
                    align_signs=fit.align_signs or method != "crl",
                    l1_ratio={"enet": fit.enet_l1_ratio, "sgl": fit.sgl_l1_ratio}.get(method),
                    seed=self.seed,
                )
        added = {name for name, options in self.clusterings.items() if options.is_default}
        return dict(sorted(models.items(), key=lambda model: model[1].clustering in added))


class Simulations(Struct):
    """One entry under `simulations`."""

    dataset: str
    scenarios: list[str]
    methods: list[str]
    noise: float | None
    runs: int
    seed: int

    @property
    def needs_clusters(self) -> bool:
        return not set(CLUSTERED_METHODS).isdisjoint(self.methods)

    def planting(self, scenario: str) -> Planting:
        return Planting(scenario, self.methods, self.noise, self.runs, self.seed)


class Paper(Struct):
    scenarios: list[str]
    runs: int
    seed: int
    riboflavin: str | None

    @property
    def cases(self) -> list[tuple[str, int]]:
        """Scenarios and levels of noise. Design D is the riboflavin data."""
        possible = [name for name in self.scenarios if name[0] != "D" or self.riboflavin]
        return [(name, sigma) for name in possible for sigma in (3, 12)]
