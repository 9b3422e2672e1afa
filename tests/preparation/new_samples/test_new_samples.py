from pathlib import Path

import numpy as np
import pytest

from clusterlasso.notes import Notes
from clusterlasso.preparation.new_samples import drift
from clusterlasso.preparation.new_samples.variants import match_variants, matched_counts
from clusterlasso.readers.features import read_features
from clusterlasso.readers.shapes import ReadOptions
from support import prepare, write_genotypes

COUNTS = np.random.default_rng(0).binomial(2, 0.15, (80, 6)) * 1.0


def matched(training, new):
    """The counts that each variant of the training data gets, or None."""
    catalogue = prepare(features=training).catalogue
    file = read_features(new, ReadOptions(), Notes())
    found = match_variants(file, np.arange(80), catalogue, np.arange(6))
    counts = [None] * 6
    for features, block in matched_counts(file, np.arange(80), found):
        for j, column in zip(features, block.T, strict=True):
            counts[j] = column.tolist()
    return counts


@pytest.mark.parametrize(
    ("training", "ids", "counts", "same"),
    [
        ("t.vcf", ".", 2 - COUNTS, False),
        ("t.vcf", "1:1000", 2 - COUNTS, False),
        ("t.vcf", "rs0", 2 - COUNTS, False),  # dbSNP gives both one rsID
        ("t.bed", "rs0", 2 - COUNTS, True),
        ("t.bed", ".", 2 - COUNTS, True),  # PLINK 1 puts the rarer allele first
        ("t.bed", ".", 0 * COUNTS, False),
    ],
)
def test_swapped_alleles_of_an_indel(here, training, ids, counts, same):
    names = [ids, *(f"rs{j}" for j in range(1, 6))]
    write_genotypes("t", COUNTS, [("AT", "A")] * 6, names)
    write_genotypes("n", counts, [("A", "AT")] * 6, names)
    assert matched(training, "n.vcf")[0] == (COUNTS[:, 0].tolist() if same else None)


@pytest.mark.parametrize(("first", "same"), [("chr1", True), ("23", False)])
def test_23_is_x_unless_the_file_has_both(here, first, same):
    write_genotypes("g", COUNTS, ids=["."] * 6)
    vcf = Path("g.vcf").read_text()
    Path("t.vcf").write_text(vcf.replace("\n2\t", "\n23\t"))
    Path("n.vcf").write_text(vcf.replace("\n2\t", "\nchrX\t").replace("\n1\t", f"\n{first}\t"))
    assert matched("t.vcf", "n.vcf")[5] == (COUNTS[:, 5].tolist() if same else None)


def test_raw_files_match_other_formats_and_each_other(here):
    for name, allele, counts in (("a.raw", "A", COUNTS), ("g.raw", "G", 2 - COUNTS)):
        header = "FID IID PAT MAT SEX PHENOTYPE " + " ".join(f"rs{j}_{allele}" for j in range(6))
        rows = (f"0 m{i} 0 0 0 -9 " + " ".join(map(str, row)) for i, row in enumerate(counts))
        Path(name).write_text("\n".join([header, *rows]))
    write_genotypes("v", COUNTS)
    for pair in (("a.raw", "g.raw"), ("a.raw", "v.vcf"), ("v.vcf", "g.raw")):
        assert matched(*pair) == COUNTS.T.tolist()


@pytest.mark.parametrize(
    ("change", "warned"),
    [
        (lambda X: X, False),
        (lambda X: X[:1], False),
        (lambda X: X + 1, False),
        (lambda X: 2**X, True),
        (lambda X: 2 ** X[:1], True),
        (lambda X: X - 8, True),
        (lambda X: 8 + (X - 8) / 50, True),
    ],
)
def test_another_scale(change, warned):
    new, old = np.random.default_rng(1).normal(8, 1, (2, 40, 5))
    drift.warn_of_features("new.csv", change(new), old, list("abcde"), notes := Notes())
    assert len(notes.warnings) == warned


def test_a_frequency_that_the_other_strand_explains():
    new, old = COUNTS[:40].copy(), COUNTS[40:]
    new[:, 2] = 2 - new[:, 2]
    drift.warn_of_frequencies("new.vcf", new, old, list("abcdef"), notes := Notes())
    assert "1 variant is far from the training data's: 'c'." in notes.warnings[0]
