"""Replication, prediction and the exports, where a second file has its own conventions."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusterlasso.commands.cli import main
from clusterlasso.settings.load import load_config
from support import STUDY, read_counts, run, table

LASSO = {"analyses": ["cluster_lasso"], "fit": {"methods": [], "lambdas": 20}, "cv": {"folds": 3}}
LASSO["clusterings"] = {"cancor": None}


@pytest.fixture
def screened(case, here):
    def screen(name, *analyses):
        case(name)
        config = load_config(Path("config.yaml")) | LASSO
        return run(here, config | {"analyses": ["cluster_lasso", *analyses]})

    return screen


@pytest.fixture
def predict(capsys):
    def predicted(*words, status=0):
        assert main(["predict", str(min(Path("results").glob("*/screens/*"))), *words]) == status
        return None if status else table("predictions.tsv"), capsys.readouterr().err

    return predicted


@pytest.mark.parametrize(
    "name",
    [
        "replication-case-codes-differ",
        "replication-other-strand-palindromes",
        "ensembl-versions-differ",
    ],
)
def test_the_model_holds(screened, name):
    screened(name)
    (claims,) = map(table, Path("results").rglob("replication.tsv"))
    assert claims.replicated.all() and (claims.matched == claims.members).all()
    assert (claims.replication_effect > 0.7 * claims.effect).all()


def test_a_cohort_that_was_normalised_apart(screened, predict):
    screened("predict-cohort-shifted")
    same, said = predict("new_same.tsv")
    assert "warning" not in said
    assert "shifted" in predict("new_shift.tsv")[1]
    mended, said = predict("new_shift.tsv", "--standardise")
    assert "warning" not in said and (mended["class"] == same["class"]).mean() > 0.9


def test_a_merged_vcf(screened, predict):
    screened("predict-merged-vcf-no-hom-ref")
    joint, said = predict("joint.vcf")
    assert "warning" not in said
    flag = re.search(r"homozygous for the reference.*pass (.*)\.", predict("merged.vcf")[1])[1]
    pd.testing.assert_frame_equal(predict("merged.vcf", *flag.split())[0], joint)


def test_symbols_new_batches_and_a_panel_of_counts(here, predict):
    rng, y = np.random.default_rng(0), np.tile([0, 1, 1, 0, 1], 16)
    logs = rng.normal(0, 0.2, (80, 300)) + np.outer(y, np.arange(300) < 6)
    ids, symbols = [f"ENSG{j:011}.4" for j in range(300)], [f"S{j}" for j in range(300)]
    counts = pd.DataFrame(read_counts(logs, rng, 2000), [f"s{i}" for i in range(80)], ids)
    samples = pd.DataFrame({"y": y, "batch": ["a", "B"] * 40}, counts.index)
    counts[:60].to_csv("x.csv")
    samples[:60].to_csv("s.csv")
    pd.DataFrame({"shown": symbols}, ids).to_csv("a.csv")
    keys = {"transform": "counts", "annotation": "a.csv", "symbol_column": "shown"}
    run(here, LASSO | {"datasets": {"d": STUDY | keys | {"covariates": "batch"}}})

    def log_odds(new, batches=samples.batch, *flags):
        new.to_csv("new.csv")
        batches[60:].to_csv("new_samples.csv")
        found, said = predict("new.csv", "--samples", "new_samples.csv", *flags)
        return found.log_odds, said

    whole, new = log_odds(counts[60:])[0], counts[60:].set_axis(symbols, axis=1)
    pd.testing.assert_series_equal(log_odds(new.T, samples.batch.str.lower())[0], whole)
    pd.DataFrame({"symbol": symbols}, [f"p{j}" for j in range(300)]).to_csv("probes.csv")
    probes = new.set_axis([f"p{j}" for j in range(300)], axis=1)
    by_probe = log_odds(probes, samples.batch, "--set", "annotation=probes.csv")[0]
    pd.testing.assert_series_equal(by_probe, whole)
    in_new_batch, said = log_odds(new, samples.batch.replace({"a": "c"}))
    assert "training had no 'c'" in said and in_new_batch.corr(whole) > 0.95
    used = table("results/d/screens/y/selected.tsv").feature
    panel, said = log_odds(
        counts[60:][[*used, *[name for name in ids if name not in {*used}][-5:]]]
    )
    assert "sized by 5 reference genes" in said and ((panel > 0) == y[60:]).mean() >= 0.9


@pytest.mark.usefixtures("brief")
def test_no_variant_moves_to_another_autosome(screened):
    screened("ssf-sheep-chromosomes", "association")
    folder = Path("results/d/screens/y")
    ours = table(folder / "association.tsv").set_index("feature").chromosome
    written = table(folder / "exports/summary_statistics.tsv.gz").set_index("rsid").chromosome
    assert written["rs49"] == 25 and (written.astype(str) == ours[written.index]).all()
    assert "over 22 autosomes" in (folder / "exports/notes.txt").read_text()


@pytest.mark.parametrize(
    ("name", "in_file", "in_notes"),
    [
        ("pgs-plink-23", ["\tX\t"], []),
        (
            "pgs-unnamed-and-haploid",
            ["genome_build=GRCh38\n"],
            ["--set-missing-var-ids", "haploid"],
        ),
    ],
)
def test_the_scoring_file(screened, name, in_file, in_notes):
    screened(name)
    for file, wanted in (("scoring_file.txt", in_file), ("notes.txt", in_notes)):
        text = Path("results/d/screens/y/exports", file).read_text()
        assert all(words in text for words in wanted) and "\t23\t" not in text


@pytest.mark.parametrize(
    ("name", "absent"),
    [
        ("annotation-dashes-and-slashes", "///|---"),
        ("dollar-in-name", "Parse"),
        ("length-as-name", "5601"),
    ],
)
def test_names_on_the_page_and_in_the_exports(case, here, name, absent):
    case(name)
    run(here, load_config(Path("config.yaml")) | {"analyses": ["differential"]})
    (folder,) = Path("results").glob("*/screens/*")
    exported = "".join(
        path.read_text() for path in (folder / "differential.rnk", folder / "modules.gmt")
    )
    assert not re.search(absent, exported)
    assert not re.search(rf"> ?({absent}) ?[<(]", (folder / "report.html").read_text())
