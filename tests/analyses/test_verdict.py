"""One level over the analyses that ran, and every verdict's words."""

from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs

from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.analyses.verdict.overall import overall_verdict
from clusterlasso.analyses.verdict.permutations import permute
from clusterlasso.analyses.verdict.wording import prediction_sentence, verdict_words
from clusterlasso.records.dataset import Design
from clusterlasso.records.screen import Verdict
from clusterlasso.report.frame import joined_answer
from clusterlasso.report.section import Contents, Headline, Section
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.statistics.problem import Problem
from support import plain_response

CHAIN, EXPRESSION = ["cluster_lasso"], ["cluster_lasso", "differential"]
VARIANTS = ["cluster_lasso", "association", "fine_mapping"]
SIGNAL, NONE = Verdict(True, 0.002, 0.6, 1.0, predictive=True), Verdict(False, 0.4, 1.1, 1.0)
BACKGROUND = structs.replace(SIGNAL, background_only=True)
DOUBTED = structs.replace(BACKGROUND, signal=False, doubt="depth goes with it")
PLAIN = Design(covariates=np.empty((40, 0)), free_samples=39)


def gene_tests(genes, modules):
    unclumped = {"associated": 1, "due_to_clumps": False, "shuffled_p": 0.0}
    return SimpleNamespace(least_q=genes, **unclumped), SimpleNamespace(least_q=modules)


@pytest.mark.parametrize("ran", ["genes", "models", "genes models", "gwas", "gwas models"])
def test_independent_null_tests_claim_a_signal_in_one_study_of_twenty(ran):
    claims = [
        overall_verdict(
            PLAIN,
            Verdict(models <= 0.05, models) if "models" in ran else None,
            gene_tests(genes, modules) if "genes" in ran else None,
            SimpleNamespace(peaks=[], p_value=np.array([gwas])) if "gwas" in ran else None,
        ).signal
        for genes, modules, models, gwas in np.random.default_rng(0).random((20_000, 4))
    ]
    assert np.mean(claims) == pytest.approx(0.05, abs=0.005)  # 3 standard errors


def test_in_a_small_study_the_genes_have_the_whole_level():
    small = structs.replace(PLAIN, free_samples=5)
    assert overall_verdict(small, NONE, gene_tests(0.049, 1.0)).signal
    assert not overall_verdict(small, SIGNAL, gene_tests(0.051, 1e-9)).signal


def test_among_relatives_the_chain_needs_an_effect_beyond_their_kinship():
    rng, family = np.random.default_rng(0), np.arange(240) // 60
    X = rng.binomial(2, rng.beta(1, 1, (4, 600))[family]).astype(float)
    design = Design(covariates=np.empty((240, 0)), dependent=True)
    root = kinship_root(Problem.of(X, X[:, 0]).matrix)

    def verdict(effect):
        y = effect + 2 * rng.normal(size=4)[family] + rng.normal(size=240)
        return judge_models([], permute(Problem.of(X, y), design, root, 1), design, True)

    of_families = [verdict(0) for _ in range(40)]
    assert sum(found.signal for found in of_families) <= 4  # 2 expected at 5%
    assert sum("relatives" in found.doubt for found in of_families) >= 34
    assert verdict(1.5 * X[:, X.reshape(4, 60, -1).var(axis=1).sum(axis=0).argmax()]).signal


@pytest.mark.parametrize(
    ("verdict", "genotypes", "analyses", "samples", "has_leads", "start", "rest"),
    [
        (SIGNAL, False, EXPRESSION, 40, True, "There is a signal.", "(p ≤ 0.002)."),
        (SIGNAL, False, CHAIN, 40, True, "There is a signal.", "batch; 'differential' can."),
        (SIGNAL, True, CHAIN, 40, True, "There is a signal.", "ancestry; 'fine_mapping' can."),
        (BACKGROUND, True, VARIANTS, 40, True, "The genome as a whole predicts y.", "polygenic"),
        (
            Verdict(True, 0.01, background_only=True),
            True,
            ["fine_mapping"],
            40,
            False,
            "Only the background goes with y.",
            "relatives",
        ),
        (BACKGROUND, False, EXPRESSION, 40, True, "Only the background goes with y.", "Clumps"),
        (DOUBTED, False, EXPRESSION, 40, False, "No signal can be claimed.", "because depth"),
        (DOUBTED, False, CHAIN, 40, False, "These analyses cannot judge", "Add 'differential'"),
        (DOUBTED, True, CHAIN, 40, False, "These analyses cannot judge", "Add 'association'"),
        (NONE, False, CHAIN, 6, False, "These analyses cannot judge", "than 6 independent"),
        (NONE, False, EXPRESSION, 6, False, "No signal was found.", "no evidence"),
        (NONE, True, VARIANTS, 40, True, "The evidence is weak.", "chance gives as much"),
    ],
)
def test_the_words_of_every_verdict(verdict, genotypes, analyses, samples, has_leads, start, rest):
    words = verdict_words(verdict, plain_response(np.ones(samples)), genotypes, analyses, has_leads)
    assert words.verdict.startswith(start) and rest in words.evidence


@pytest.mark.parametrize(
    ("verdict", "ending"),
    [
        (SIGNAL, "an AUC (p ≤ 0.002)."),
        (DOUBTED, "an AUC, but that may be only because depth goes with it."),
        (Verdict(False, 0.2, 0.1, 1.0), "an AUC, but chance could give as much"),
        (Verdict(False, 0.01, 1.1, 1.0), "no sign of prediction, though some features are"),
        (NONE, "no sign of prediction."),
    ],
)
def test_the_words_of_the_models(verdict, ending):
    assert ending in prediction_sentence(verdict, "it has", "an AUC")


def test_claims_that_held_do_not_stand_under_no_signal():
    empty = Section(menu={}, body="", methods="", references=[])
    words = verdict_words(NONE, plain_response(np.ones(40)), True, VARIANTS, False)
    contents = Contents("", "", False, words, [], empty)
    held = structs.replace(empty, headline=Headline("Replication", "2 held"), has_leads=True)
    assert joined_answer(contents, [empty]).verdict == "No signal was found."
    answer = joined_answer(contents, [held])
    assert "claims held in replication" in answer.verdict and "Nothing" not in answer.advice
