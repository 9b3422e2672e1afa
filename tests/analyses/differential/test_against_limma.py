"""limma and edgeR are the oracles. The prior's robust fit differs a little from limma's."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from clusterlasso.statistics.library_sizes import normalise
from support import gene_tests, need, prepare, read_counts, write_expression

PRELUDE = """
suppressMessages(library(edgeR))
x <- as.matrix(read.csv("x.csv", row.names = 1))
s <- read.csv("s.csv", row.names = 1)
"""


def in_r(code):
    """The code leaves its table in `result`."""
    need(shutil.which("Rscript"), "R with edgeR")
    script = f"{PRELUDE}{code}\nwrite.csv(result, 'r.csv')"
    subprocess.run(["Rscript", "-e", script], check=True, capture_output=True)
    return pd.read_csv("r.csv", index_col=0)


def study(y, seed=0, p=1500):
    rng = np.random.default_rng(seed)
    spreads = 0.25 * np.sqrt(5 / rng.chisquare(5, p))
    changes = (np.arange(p) < 150) * rng.normal(0.5, 1, (y.max() + 1, p))
    return changes[y] + spreads * rng.normal(size=(len(y), p)), rng


def agree(ours, theirs):
    ours = ours.loc[theirs.index]
    assert np.log(ours.p_value).corr(np.log(theirs["P.Value"])) > 0.999
    assert np.median(np.abs(np.log(ours.p_value / theirs["P.Value"]))) < 0.02
    hits, their_hits = ours.q_value <= 0.05, theirs["adj.P.Val"] <= 0.05
    assert (hits != their_hits).sum() <= 0.04 * their_hits.sum() and their_hits.sum() > 50
    return ours


def test_library_sizes_are_edgers(here):
    logs, rng = study(np.arange(8) % 2)
    counts = read_counts(logs, rng, mean=20) + 1
    counts[1::2, :3] *= 300
    write_expression(counts, y=np.arange(8) % 2)
    theirs = in_r("result <- data.frame(factor = calcNormFactors(x))").factor
    sizes, _ = normalise(counts, counts.sum(axis=1))
    np.testing.assert_allclose(sizes / counts.sum(axis=1), theirs, rtol=1e-3)  # R rounds ties apart
    assert theirs.max() > 1.2 * theirs.min()
    features = prepare(features="x.csv", samples="s.csv", transform="counts")
    expected = np.log2((counts + 0.5) / (counts.sum(axis=1) * theirs.to_numpy() + 1)[:, None] * 1e6)
    np.testing.assert_allclose(features.columns(np.arange(1500)), expected, atol=2e-3)


def test_paired_counts_as_voom(here):
    y, patient = np.arange(10) % 2, np.arange(10) // 2
    logs, rng = study(y)
    counts = read_counts(logs + rng.normal(0, 0.5, (5, 1500))[patient], rng) + 1
    keys = write_expression(
        counts, y=y, patient=[f"p{k}" for k in patient], rin=rng.normal(size=10)
    )
    theirs = in_r("""
        design <- model.matrix(~ y + patient + rin, s)
        fit <- eBayes(lmFit(voom(calcNormFactors(DGEList(x)), design), design), robust = TRUE)
        result <- topTable(fit, "y", Inf)""")
    found = gene_tests(**keys, transform="counts", covariates="rin", cv={"group_by": "patient"})
    ours = agree(found.table, theirs)
    np.testing.assert_allclose(ours.effect, theirs.logFC, atol=0.01)
    np.testing.assert_allclose(ours["mean"], theirs.AveExpr, atol=1e-4)
    np.testing.assert_allclose(np.median(ours.se * theirs.t / theirs.logFC), 1, atol=0.01)


def test_three_classes_of_intensities_as_limma_trend(here):
    y = np.arange(12) % 3
    logs, rng = study(y)
    means = rng.uniform(4, 14, 1500)
    keys = write_expression(means + logs * (8 / means), y=np.array(list("abc"))[y])
    theirs = in_r("""
        fit <- eBayes(lmFit(x, model.matrix(~ y, s)), trend = TRUE, robust = TRUE)
        result <- topTable(fit, 2:3, Inf)""")
    ours = agree(gene_tests(**keys).table, theirs)
    np.testing.assert_allclose(ours.change_a, -(theirs.yb + theirs.yc) / 2, atol=1e-9)
    np.testing.assert_allclose(ours.change_c, theirs.yc - theirs.yb / 2, atol=1e-9)
    changes = ours.filter(like="change_")
    assert ("change_" + ours.effect_class == changes.abs().idxmax(axis=1)).all()
    np.testing.assert_allclose(ours.effect.abs(), changes.abs().max(axis=1))


@pytest.mark.parametrize("size", [3, 5])
def test_yeast_cultures_as_voom(shared, here, size):
    samples = pd.read_csv(shared / "data/snf2/samples.csv", index_col=0).query("not flagged")
    samples = samples.groupby("strain").sample(size, random_state=0)
    counts = pd.read_csv(shared / "data/snf2/counts.tsv.gz", sep="\t", index_col=0)
    keys = write_expression(counts[samples.index].T.to_numpy(), y=(samples.strain != "WT").values)
    theirs = in_r("""
        design <- model.matrix(~ y, s)
        sized <- calcNormFactors(DGEList(x[rowSums(cpm(x) >= 1) > 0, ]))
        result <- topTable(eBayes(lmFit(voom(sized, design), design)), 2, Inf)""")
    found = gene_tests(**keys, transform="counts", filter={"top_variance": 100})
    assert set(found.table.index) == set(theirs.index)
    assert found.table.effect.corr(theirs.logFC) > 0.99
    their_hits = set(theirs.index[theirs["adj.P.Val"] <= 0.05])
    assert len(found.hits & their_hits) >= 0.95 * len(their_hits) > 500
