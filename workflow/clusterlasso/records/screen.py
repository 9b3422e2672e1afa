"""The results of screening one response."""

from typing import Any

import numpy as np
from msgspec import Struct, field

from clusterlasso.notes import Notes
from clusterlasso.records.base import Record, empty
from clusterlasso.records.performance import Measured

MOST_SHOWN = 30  # the findings that a report draws
TARGET_ERROR = 0.02  # the Monte Carlo standard error to which probabilities are estimated
_FAMILY_WISE_LEVEL = 0.05  # the chance that any variant passes, if none has an effect

Region = tuple[str, int, int]  # a chromosome, and the first and last base
Span = tuple[int, int]  # those two alone


def significant_evidence(tests: int) -> float:
    """Bonferroni's threshold, as −log10 p."""
    return float(np.log10(tests / _FAMILY_WISE_LEVEL))


class Fit(Record, kw_only=True):
    """With several classes, coefficients and predictions have a last axis for those."""

    KIND = "fit"
    model: str
    method: str
    clustering: str | None
    coding: str = ""  # `Response.coding` at the time of the fit
    failure: str | None = None  # why the model is ill-posed; the arrays are then empty
    lambdas: np.ndarray = empty()
    intercept: np.ndarray = empty()
    covariate_coef: np.ndarray = empty()  # λ × terms
    features: np.ndarray = empty()  # the columns that are ever selected
    coef: np.ndarray = empty()  # λ × those
    selected: np.ndarray = empty()  # λ × those
    cv_error: np.ndarray = empty()
    cv_se: np.ndarray = empty()
    auc: np.ndarray = empty()
    concordance: np.ndarray = empty()
    accuracy: np.ndarray = empty()
    gap: np.ndarray = empty()
    converged: np.ndarray = empty()
    predictions: np.ndarray = empty()  # λ × samples, out of fold
    null_predictions: np.ndarray = empty()  # the same from the covariates alone
    losses: np.ndarray = empty()  # λ × samples: their parts in cv_error
    null_losses: np.ndarray = empty()
    fitted: np.ndarray = empty()  # of the mixture: see `FitPath`
    best: int = 0  # index of the least error
    best_1se: int = 0

    def index(self, choice: str) -> int:
        return self.best if choice == "min" else self.best_1se

    @property
    def notes(self) -> Notes:
        """Its facts and warnings, each with its name."""
        facts, warnings = (
            [f"The model {self.model}: {text}" for text in texts]
            for texts in (self.facts, self.warnings)
        )
        return Notes(facts, warnings)

    def weights(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The features that are selected at this place of the path, and their coefficients."""
        return self.features[self.selected[index]], self.coef[index, self.selected[index]]


class Signature(Fit, kw_only=True):
    """Its path has one step. Its `features` are the panel, the most important first."""

    KIND = "signature"
    size: int = 0  # as it was asked for
    stand_ins: list[list[int]] = field(default_factory=list)  # of each, the closest first,
    correlations: list[list[float]] = field(default_factory=list)  # and theirs with it
    by_size: list[Measured] = field(default_factory=list)  # of this size and of others

    @property
    def measured(self) -> Measured:
        return next(row for row in self.by_size if row.size == self.size)


class Heritability(Struct):
    """The share of variance that all features explain, of what the covariates leave, with its 95%
    interval."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan


class Structure(Struct):
    """Of genotypes whose response follows the top principal components."""

    components: int
    share: float  # of the variance that the covariates leave
    heritability: Heritability  # with the components as covariates
    predicts_within: bool  # the mixture does, with them taken out of it and of the response
    are_families: bool  # the samples share long haplotypes, as close relatives do

    @property
    def is_all(self) -> bool:
        """Whether nothing else of the genome could be shown to go with the response."""
        return not self.predicts_within and self.heritability.low <= 0


class Mixture(Record, kw_only=True):
    """The whole-genome model of what the covariates leave of a response, scaled to variance 1.
    Each array has a row for the response or, with several classes, for each against the rest."""

    KIND = "mixture"
    effects: np.ndarray = empty()  # of each standardised feature
    sparse_effects: np.ndarray = empty()  # the part of those that comes from the sparse components
    scores: np.ndarray = empty()  # each sample's prediction from the other folds
    dense_odds: np.ndarray = empty()  # the dense component's variance in all, over the noise's
    ratio: np.ndarray = (
        empty()
    )  # the same for the groups; infinite if the response is constant in them
    noise: np.ndarray = empty()  # its variance
    heritability: Heritability = field(default_factory=Heritability)
    structure: Structure | None = None  # since format version 4


class Permutations(Record, kw_only=True):
    """The test of any association between the features and the response."""

    KIND = "permutations"
    p_value: float
    beyond_kinship: float  # the same given the kinship, among related genotypes; otherwise 1
    correlation: np.ndarray  # each feature's, with what the covariates leave of the response
    generator: dict[str, Any]  # the state in which it left the random numbers


class Stability(Record, kw_only=True):
    KIND = "stability"
    labels: np.ndarray  # each feature's cluster
    frequency: np.ndarray = empty()  # with which each was picked; empty among too few samples
    threshold: float | None = None  # the frequency that the short list needs
    false_clusters: float | None = None  # the bound on their expected number in the short list

    def short_list(self, scores: np.ndarray, samples: int) -> np.ndarray:
        """The stable clusters, but with `scores` only those whose total beats chance, which is 1/n.

        With many samples a true cluster's neighbours are stable too, because they pick up what
        its representative misses. Fine-mapping sees through that, and removing keeps the bound.
        """
        if self.threshold is None:
            return np.zeros(self.labels.max() + 1, bool)
        is_stable = self.frequency >= self.threshold
        return (
            is_stable & (np.bincount(self.labels, scores) >= 1 / samples)
            if scores.size
            else is_stable
        )


class Candidate(Struct, kw_only=True):
    """One of the best clusters of the ranking."""

    cluster: int  # from 1
    features: list[int]  # best first
    score: float | None
    stability: float | None
    short_list: bool
    tightness: float


class Ranking(Record, kw_only=True):
    """What an analysis that did not run would have given is empty."""

    KIND = "ranking"
    association: np.ndarray  # as `Permutations.correlation`
    scores: np.ndarray = empty()  # of fine-mapping
    labels: np.ndarray = empty()  # as in `Stability`
    stability: np.ndarray = empty()  # for each of those clusters
    short_list: np.ndarray = empty()
    order: np.ndarray = empty()  # the features, best first
    cluster_scores: np.ndarray = empty()  # the chain's
    kept: np.ndarray = empty()  # whether each is on its list, which is empty without a signal
    candidates: list[Candidate] = field(default_factory=list)


class LocusPlot(Struct):
    """The variants around a finding or a locus."""

    features: np.ndarray
    correlations: np.ndarray  # with its lead


class Finding(Struct):
    """A set of correlated features that is likely to hold a true effect."""

    features: np.ndarray  # the lead first
    probability: float
    inclusion: np.ndarray  # each member's own probability
    variance_explained: float = np.nan  # by the lead, of what the covariates leave
    effect: float = np.nan  # of one unit of the lead, given the other leads,
    low: float = np.nan  # with its 95% interval
    high: float = np.nan
    region: Region | None = None  # for variants
    contrast: int = 0  # with several classes: the one that the effect is for, against the rest,
    tiers: list[list[int]] = []  # and those that the lead tells apart, from high to low
    # Since format version 3:
    error: float = np.nan  # the largest Monte Carlo standard error of its and its members' figures
    credible_set: list[int] = []  # its members, and the features that may have the effect instead,
    credible_probability: float = np.nan  # which is 0.95 or more, unless the effect is doubtful
    locus: int | None = None  # for variants: its place in `Findings.loci`
    flags: list[str] = []  # why its lead may be an artefact
    lead_span: Span | None = None  # since format version 4: of the markers identical to its lead


class Locus(Struct):
    """A stretch of a chromosome that is likely to hold a cause, whether that is typed or not."""

    lead: int
    probability: float
    error: float  # its Monte Carlo standard error
    region: Region | None  # None without positions
    variance_explained: float  # of what the covariates leave
    flags: list[str] = []
    lead_span: Span | None = None

    @property
    def features(self) -> np.ndarray:
        """The lead, as a finding has it."""
        return np.array([self.lead])


class Findings(Record, kw_only=True):
    KIND = "findings"
    findings: list[Finding]
    fdr: float
    inclusion: np.ndarray  # for each feature
    background_share: float  # of the variance that the covariates leave
    misses: list[Finding] = field(default_factory=list)  # the likeliest other sets, without effects
    loci: list[Locus] = field(default_factory=list)  # those that explain most first
    # Since format version 4:
    scores: np.ndarray = empty()  # the share of the variance that each feature should explain
    # For variants, by their numbers from 1: of the findings drawn, and of loci without any.
    plots: dict[str, LocusPlot] = field(default_factory=dict)
    bare_plots: dict[str, LocusPlot] = field(default_factory=dict)

    def claims(self) -> list[tuple[str, Locus | Finding]]:
        """The loci and the findings, each with its name."""
        loci = [(f"locus {k}", locus) for k, locus in enumerate(self.loci, 1)]
        return [*loci, *((f"finding {k}", finding) for k, finding in enumerate(self.findings, 1))]

    def within(self, locus: int) -> list[int]:
        """The places of its findings."""
        return [k for k, finding in enumerate(self.findings) if finding.locus == locus]

    def by_locus(self) -> list[int]:
        """The findings' places, in the order of their loci if they have any."""
        return sorted(range(len(self.findings)), key=lambda k: self.findings[k].locus or 0)

    def imprecision(self) -> str:
        """A warning if the sampler's limit of effort came before its target, or else nothing."""
        errors = [claim.error for _, claim in self.claims() if claim.error > TARGET_ERROR]
        return bool(errors) * (
            f"The sampler's effort is limited, and {len(errors):,} of the probabilities "
            f"listed have a Monte Carlo standard error over {TARGET_ERROR:g}, of up to "
            f"{max(errors, default=0):.3f}. Take them as rough, or compare another 'cv.seed'."
        )


class Peak(Struct):
    """A variant that is significant even given all stronger peaks."""

    features: list[int]  # it, and then the significant variants in close LD with it
    region: Region | None  # of those
    lead_span: Span | None  # as in `Finding`

    @property
    def lead(self) -> int:
        return self.features[0]

    def locus(self, loci: list[Locus], positions: np.ndarray) -> int | None:
        """The number of the one that holds its lead or, failing that, whose lead it holds."""
        for k, locus in enumerate(loci, 1):
            if self.region and locus.region:
                chromosome, start, end = locus.region
                if chromosome == self.region[0] and start <= positions[self.lead] <= end:
                    return k
        return next((k for k, locus in enumerate(loci, 1) if locus.lead in self.features), None)


class Association(Record, kw_only=True):
    """Each feature's own effect."""

    KIND = "association"
    effect: np.ndarray
    se: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    inflation: float | None  # the median χ², over what it is without effects
    mixed: bool  # whether a kinship was a random effect
    contrast: np.ndarray = empty()  # with several classes, the one that each effect is for
    log10_p: np.ndarray = empty()  # since format version 3, as are these two for variants:
    called: np.ndarray = empty()  # the number of samples whose call is not missing,
    frequency: np.ndarray = empty()  # and the counted allele's frequency in those
    peaks: list[Peak] = field(default_factory=list)  # since format version 4; the strongest first

    @property
    def evidence(self) -> np.ndarray:
        """−log10 p, and 0 for a feature that was not tested."""
        if self.log10_p.size:
            return -np.nan_to_num(self.log10_p)
        return -np.log10(np.maximum(np.nan_to_num(self.p_value, nan=1.0), 1e-300))


class Verdict(Struct):
    """Of some models, or of a whole screen.

    `error` is that of choosing the model and λ on all folds but the one that is predicted.
    """

    signal: bool
    p_value: float
    error: float = np.nan
    null_error: float = np.nan
    background_only: bool = False  # something other than the features themselves explains it
    predictive: bool = False  # the models beat the covariates alone, which a weak signal may not
    doubt: str = ""  # why the models' gain does not count, as a clause
    structure_only: bool = False  # the background is that of the top principal components


class Model(Struct, kw_only=True):
    """A row of models.tsv, in the order of its columns. An ill-posed model has no figures."""

    model: str
    method: str
    clustering: str | None
    lambda_: float | None = field(name="lambda", default=None)
    cv_error: float | None = None
    cv_se: float | None = None
    clusters: int | None = None
    features: int | None = None
    recommended: bool = False
    signal: bool = False
    total_clusters: int | None = None
    auc: float | None = None
    lambda_min: float | None = None
    lambda_1se: float | None = None
    gap: float | None = None
    converged: bool | None = None
    min_eigenvalue: float | None = None
    compatibility: float | None = None
    note: str = ""
    background_only: bool = False
    concordance: float | None = None
    accuracy: float | None = None
    best: bool = False

    @classmethod
    def of(cls, fit: Fit, choice: str) -> "Model":
        """With the figures that every kind of model has. `choice` is "min" or "1se"."""
        model = cls(model=fit.model, method=fit.method, clustering=fit.clustering)
        model.note, index = fit.failure or " ".join(fit.warnings), fit.index(choice)
        if not fit.failure:
            model.features = int(fit.selected[index].sum())
            for name in ("cv_error", "cv_se", "auc", "concordance", "accuracy"):
                if (values := getattr(fit, name)).size:
                    setattr(model, name, values[index])
        return model


class Selected(Struct, kw_only=True):
    """A cluster that a model selects."""

    model: str
    cluster: int  # from 1
    name: str  # of the user's group, if it is one
    features: list[int]
    coefficients: list[float]  # with several classes, the length of those in `by_class`
    by_class: list[list[float]] = []
    effect: float  # the standard deviation of its share of the prediction
    size: int
    tightness: float
    max_cancor: float


class Curve(Struct):
    """Kaplan and Meier's."""

    times: np.ndarray
    survival: np.ndarray
    samples: int
    events: int


class Selection(Record, kw_only=True):
    """The penalised models, and the clusters that they select."""

    KIND = "selection"
    verdict: Verdict  # of these models alone
    models: list[Model]
    recommended: str
    selected: list[Selected]
    remarks: list[str]  # none calls for action
    scores: np.ndarray = empty()  # for each feature, as `analyses.cluster_lasso.keeping` gives them
    to_keep: np.ndarray = empty()  # the same; it counts only where there is a signal

    def selects(self, method: str, finding: Finding) -> bool | None:
        """Whether a model of that method selects one of its members; None if none was fitted."""
        models = {m.model for m in self.models if m.method == method and m.lambda_ is not None}
        members = set(finding.features.tolist())
        chosen = (not members.isdisjoint(c.features) for c in self.selected if c.model in models)
        return any(chosen) if models else None


class Screen(Record, kw_only=True):
    """What all analyses say together. It is written once their tables are."""

    KIND = "screen"
    analyses: list[str] | None  # None before format version 4, when all that apply were run
    verdict: Verdict
    models: list[Model]
    best: str  # the one of least error, which `predict` uses; empty without models
    symbols: dict[str, str] = field(default_factory=dict)  # of the genes that have any, by id
    performance: list[Measured] = field(default_factory=list)  # since format version 4

    def index(self, fit: Fit) -> int:
        """The place in its path of the λ that models.tsv gives."""
        chosen = next(row.lambda_ for row in self.models if row.model == fit.model)
        return fit.best if chosen is None else int(np.argmin(np.abs(fit.lambdas - chosen)))
