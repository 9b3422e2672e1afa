import bz2
import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from cyvcf2 import VCF, Writer
from pgenlib import PgenWriter

from clusterlasso.errors import InputError
from clusterlasso.readers import shapes
from clusterlasso.storage import matrix as stored_matrix
from support import frame, genotypes, prepare, said, write_genotypes

KEEP_ALL = {"min_maf": 0, "max_missing": 1}
HEADER = (
    '##fileformat=VCFv4.3\n##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\td\n"
)


def write_vcf(*records):
    lines = []
    for position, record in enumerate(records, 1):
        name, alt, *rest = record.split()
        lines.append("\t".join(["1", str(position), name, "A", alt, ".", ".", ".", *rest]) + "\n")
    Path("v.vcf").write_text(HEADER + "".join(lines))


def stored(features):
    return np.hstack([*features.blocks()]).T


@pytest.mark.parametrize("name", ["g.bed", "g", "g.pgen", "g.vcf"])
def test_every_format_gives_the_counts_sites_and_filters(here, name):
    counts = genotypes(n=121)
    counts[:, 0], counts[:40, 1], counts[:, 2] = 1, np.nan, np.arange(121) == 0
    write_genotypes("g", counts)
    features = prepare(features=name)
    expected = np.where(np.isnan(counts), np.nanmean(counts, 0), counts)[:, 3:]
    np.testing.assert_allclose(frame(features), expected)
    assert features.dtype == np.int8
    assert [column[-1] for column in features.annotation.values()] == ["2", 240_000, "A", "G"]
    for reason in ("constant: 'rs0'", "missing in over 10% of samples: 'rs1'", "under 0.01: 'rs2'"):
        assert reason in said(features)
    top = prepare(features=name, filter={"top_variance": 10})
    assert top.names.tolist() == [f"rs{j + 3}" for j in np.sort(np.argsort(-expected.var(0))[:10])]


def test_the_rules_for_odd_calls(here):
    write_vcf(
        "half T GT 0/. ./1 1/1 0/0",
        ". T GT 0 1 0|1 .",
        "twice T,G GT 0/2 1/2 0/0 0/1/1",
        "twice C GT 0/0 0/1 0/0 1/1",
    )
    features = prepare(features="v.vcf", filter=KEEP_ALL)
    assert stored(features).tolist() == [[-1, -1, 2, 0], [0, 2, 1, -1], [1, 2, 0, -1], [0, 1, 0, 2]]
    assert features.names.tolist() == ["half", "1:2:A:T", "twice:1:3:A:T,G", "twice:1:4:A:C"]
    for count in ("2 half-calls", "2 haploid calls", "1 polyploid call", "1 multi-allelic site"):
        assert count in said(features)


def test_dosages_from_vcf_and_bcf(here):
    write_vcf(
        "a T GT:DS 0/0:0.25 0/1:. 1:0.75 ./.:.", "b T,G GT:DS 0/1:1,0.5 0/0:0,0 0/0:0,0 1/1:2,0"
    )
    source = VCF("v.vcf")
    writer = Writer("v.bcf", source, "wb")
    for record in source:
        writer.write_record(record)
    writer.close()
    for name in ("v.vcf", "v.bcf"):
        found = stored(prepare(features=name, filter=KEEP_ALL))
        assert found.tolist() == [[0.25, 1, 1.5, -1], [1.5, 0, 0, 2]]
    assert stored(prepare(features="v.vcf", filter=KEEP_ALL, vcf_field="GT"))[0].tolist() == [
        0,
        1,
        2,
        -1,
    ]
    os.truncate("v.bcf", Path("v.bcf").stat().st_size - 28)
    with pytest.raises(InputError, match="truncated"):
        prepare(features="v.bcf")


def test_a_late_dosage_widens_the_store(here):
    write_vcf(*["a T GT 0/0 0/1 1/1 ./."] * 150, "z T DS 0.5 1 1 2")
    with (
        patch.object(stored_matrix, "EXACT_DOSAGES", 0),
        patch.object(shapes, "block_width", lambda n: 70),
    ):
        found = stored(prepare(features="v.vcf", filter=KEEP_ALL))
    assert found.tolist() == [[0, 1, 2, -1]] * 150 + [[0.5, 1, 1, 2]]


def test_pgen_with_dosages_and_several_alleles(here):
    with PgenWriter(b"p.pgen", 4, 2, False, allele_ct_limit=3, dosage_present=True) as writer:
        writer.append_dosages(np.array([0.25, 1, -9, 2], "f4"))
        writer.append_alleles(np.array([0, 2, 1, 2, 0, 0, 2, 2], "i4"), allele_ct=3)
    Path("p.psam").write_text("#IID\na\nb\nc\nd\n")
    Path("p.pvar").write_text("##x\n#CHROM\tPOS\tID\tREF\tALT\n1\t1\tu\tA\tT\n1\t2\tv\tA\tT,G\n")
    assert stored(prepare(features="p.pgen", filter=KEEP_ALL)).tolist() == [
        [0.25, 1, -1, 2],
        [1, 2, 0, 2],
    ]


@pytest.mark.parametrize("ending", ["bed", "bim", "fam", "pgen", "pvar", "vcf"])
def test_a_truncated_file_is_called_so(here, ending):
    write_genotypes("g", genotypes())
    os.truncate(f"g.{ending}", Path(f"g.{ending}").stat().st_size // 2)
    with pytest.raises(InputError, match="truncated"):
        prepare(features=f"g.{ending}")


def test_family_and_individual_ids_join_together(here):
    write_genotypes("g", genotypes(n=4, missing=0))
    Path("g.fam").write_text("A 1 0 0 1 -9\nA 2 0 0 1 -9\nB 1 0 0 2 -9\nB 2 0 0 0 -9\n")
    Path("p.txt").write_text("FID IID y\nB 2 4.5\nB 1 -9\nA 2 2\nA 1 1\n")
    Path("c.txt").write_text("A\t1\t0.1\nA\t2\t0.2\nB\t1\t0.3\nB\t2\t0.4\n")
    features = prepare(features="g.bed", samples=["p.txt", "c.txt"])
    assert features.samples.tolist() == ["A_1", "A_2", "B_1", "B_2"]
    np.testing.assert_array_equal(features.obs["y"], [1, 2, np.nan, 4.5])
    assert features.obs["PHENO1"].tolist() == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: (text + "\n \n").encode(),
        lambda text: text.replace("\n", " \r").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: bz2.compress(text.encode()),
    ],
)
def test_an_untidy_vcf(here, change):
    write_vcf("é T GT:DS 0/0:0.25 0/1:. 1/1:2 ./.:.")
    Path("v.vcf").write_bytes(change(Path("v.vcf").read_text()))
    features = prepare(features="v.vcf", filter=KEEP_ALL)
    assert (features.names.tolist(), stored(features).tolist()) == (["é"], [[0.25, 1, 2, -1]])


def test_haploid_dosages_on_the_diploid_scale_are_not_doubled(here):
    write_vcf("a T GT:DS 0:0.25 1:1.75 0/1:1 .:0.5")
    assert stored(prepare(features="v.vcf", filter=KEEP_ALL)).tolist() == [[0.25, 1.75, 1, 0.5]]
