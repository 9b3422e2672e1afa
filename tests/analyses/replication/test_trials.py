import numpy as np
import pytest
from scipy.stats import linregress

from clusterlasso.analyses.replication.claims import Claim, Figures
from clusterlasso.analyses.replication.cohorts import VariantCohort
from clusterlasso.analyses.replication.trials import require_comparable, try_claims
from clusterlasso.errors import InputError
from clusterlasso.matching.genes import Named
from clusterlasso.notes import Notes
from clusterlasso.numerics.views import standardised
from clusterlasso.preparation.new_samples.counterparts import gene_counterparts
from clusterlasso.preparation.samples.overlap import warn_of_copies
from clusterlasso.records.dataset import Counterparts
from clusterlasso.settings.study import resolve_study
from support import plain_response as response


def tried(X, second, first=None, positive="", effect=0.3):
    """Each column is claimed to have this effect, as 400 samples would have shown it."""
    p, first = X.shape[1], first or response(np.zeros(400))
    figures = Figures(np.array([effect]), np.array([0.05]), np.array([2e-9]))
    claims = [Claim("finding", str(j), np.array([j]), None, figures, positive) for j in range(p)]
    names = np.arange(p).astype(str)
    matches = Counterparts(names, names, np.arange(p), np.ones(p), np.full(p, np.nan))
    matrix = standardised(X)
    classes = require_comparable(first, second, "place", Notes())
    return try_claims(
        claims, matches, classes, first, second, lambda r: VariantCohort(matrix, r, None), Notes()
    )


def test_the_outcomes_and_the_p_value_of_a_textbook_regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 3))
    y = 0.3 * (X[:, 0] - X[:, 1]) + rng.normal(size=1000)
    trials = tried(X, response(y))
    assert [trial.outcome for trial in trials] == ["held", "did not hold", "did not hold"]
    for trial, x in zip(trials, X.T, strict=True):
        expected = linregress(x, y, alternative="greater")
        assert (trial.replication_effect, trial.p_value) == pytest.approx(
            (expected.slope, expected.pvalue), rel=1e-4
        )


def test_true_claims_are_not_refuted_by_a_small_cohort_or_by_other_units():
    rng, outcomes = np.random.default_rng(1), []
    for n, unit in [(20, 1)] * 30 + [(100, 0.001)] * 30:
        x = rng.normal(size=(n, 1))
        outcomes += [
            t.outcome for t in tried(x, response(unit * (0.3 * x[:, 0] + rng.normal(size=n))))
        ]
    assert outcomes.count("did not hold") <= 3 and outcomes[:30].count("too small to tell") > 15


def test_few_shuffled_cohorts_confirm_anything():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(80, 20))
    confirmed = [
        any(trial.replicated for trial in tried(X, response(rng.normal(size=80))))
        for _ in range(200)
    ]
    assert np.mean(confirmed) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)


def test_a_class_is_found_by_its_name():
    rng = np.random.default_rng(3)
    y = np.arange(300.0) % 3
    X = rng.normal(size=(300, 1)) + (y == 0)[:, None]
    first, second = response(y, "multinomial", "abc"), response(y, "multinomial", "cba")
    outcomes = [tried(X, second, first, name)[0].outcome for name in "cad"]
    assert outcomes == ["held", "did not hold", "not measured"]
    with pytest.raises(InputError, match="is quantitative here, but multiclass"):
        require_comparable(first, response(y), "place", Notes())


def test_a_symbol_takes_its_most_abundant_probe_and_ids_that_mean_other_genes_are_not_used():
    ours = np.array([["p1", "p2", "p3"], ["ACTB", "TP53", "XIST"]], object)
    theirs = np.array([["p1", "p2", "p3", "p4"], ["Tp53", "Tp53", "Actb", "p4"]], object)
    matches = gene_counterparts(
        Named(*ours), Named(*theirs), np.ones(3), np.array([9, 1, 5, 5]), Notes()
    )
    assert matches.columns.tolist() == [2, 0, -1]


def test_one_sample_under_two_ids_is_named():
    values, notes = np.random.default_rng(4).normal(size=(120, 300)), Notes()
    ids = np.array([f"s{i}" for i in range(120)])
    values[70] = values[3]
    warn_of_copies(values[:60], 2 * values[60:] + 5, ids[:60], ids[60:], notes)
    assert "in 1 pair of samples: 's70 and s3'" in notes.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicates": "frist"}, "no other dataset 'frist'. Did you mean 'first'"),
        ({"replicates": "second"}, "no other dataset 'second'"),
        ({"replicates": "first", "responses": "z"}, "shares no response with 'first'"),
    ],
)
def test_a_config_that_cannot_replicate_is_refused(keys, message):
    datasets = {"first": {"features": "a", "responses": "y"}, "second": {"features": "b"} | keys}
    with pytest.raises(InputError, match=message):
        resolve_study({"datasets": datasets}, "c.yaml")
