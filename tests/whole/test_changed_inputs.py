"""A change of a file's content reruns what depends on that part of it, and nothing else does."""

import os
import time
from pathlib import Path
from unittest.mock import patch

import anndata
import numpy as np
import pandas as pd
import pytest

from clusterlasso.pipeline.memory import Memory
from support import STUDY, genotypes, jobs, run, table, tables, write_genotypes, write_study

CONFIG = {"datasets": {"d": STUDY}}
JOINED = [
    "selection",
    "association_table",
    "finding_tables",
    "rank",
    "screen",
    "sections",
    "report",
]
STEPS = [
    "response",
    "permute",
    "resample",
    "fine_map",
    "associate",
    "mixture",
    "fit_lasso",
    *JOINED,
]


def screens(*responses, steps=(*STEPS, "differential", "gene_tables")):
    return {f"d/{name}/{step}" for name in responses for step in steps} | {"index"}


def rewrite(path, change):
    """With the old date, as `cp -p` leaves it."""
    before = path.stat()
    path.write_text(change(path.read_text()))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_file_of_the_old_date_and_size_is_noticed(finished):
    before = tables(finished / "results")
    for name, job in (("s.csv", "d/y/response"), ("x.csv", "d/prepare")):
        rewrite(finished / name, lambda text: text.replace("3.", "4."))
        assert job in jobs(run(finished, CONFIG, "-n"))
    run(finished, CONFIG)
    run(finished, CONFIG | {"results": "fresh"})
    assert before != tables(finished / "results") == tables(finished / "fresh")


def test_a_new_date_alone_reruns_nothing(finished):
    for name in ("x.csv", "s.csv"):
        (finished / name).touch()
    assert "Nothing to be done" in run(finished, CONFIG)


def test_a_file_is_read_again_only_when_it_may_have_changed(here):
    path = here / "genome"
    path.write_text("one")
    time.sleep(0.05 if path.stat().st_ctime_ns % 10**9 else 2.1)
    memory = Memory(Path("results"))
    first = memory.fingerprint(path)
    with patch("hashlib.file_digest", side_effect=AssertionError):
        assert memory.fingerprint(path) == first
    rewrite(path, lambda _: "two")
    assert memory.fingerprint(path) != first


@pytest.mark.usefixtures("brief")
def test_an_edited_column_reruns_only_the_responses_that_use_it(tmp_path):
    _, samples = write_study(tmp_path)
    pd.DataFrame({"id": ["g0"], "symbol": ["TP53"]}).to_csv(tmp_path / "a.csv", index=False)
    keys = STUDY | {"responses": ["y", {"name": "n", "column": "3"}], "annotation": "a.csv"}
    config = {"datasets": {"d": keys}, "fit": {"methods": "lasso", "lambdas": 5}}
    run(tmp_path, config)

    def edited(changed, *flags):
        changed.to_csv(tmp_path / "s.csv", index_label="id")
        return jobs(run(tmp_path, config, "--verbose", *flags))

    def obs():
        return anndata.read_h5ad(tmp_path / "results/d/features.h5ad").obs

    assert edited(samples.assign(barcode=[f"b{i}" for i in range(60)])) == {"d/refresh"}
    assert obs().barcode.iloc[-1] == "b59"
    assert edited(samples[::-1]) == {"d/refresh"}
    assert "barcode" not in obs()
    assert edited(samples.assign(noise=samples.y), "-n") == screens("n") | {"d/refresh"}
    swapped = samples.rename(index={"s00": "s01", "s01": "s00"})
    assert edited(swapped, "-n") == screens("y", "n") | {"d/refresh"}
    assert {"d/prepare", "d/cluster_cancor"} < edited(samples[1:], "-n")

    samples.loc["s07", "y"] = 20
    assert edited(samples) == screens("y") | {"d/refresh"}
    assert obs().y["s07"] == 20
    assert edited(samples) == set()
    run(tmp_path, config | {"results": "fresh"})
    assert tables(tmp_path / "results") == tables(tmp_path / "fresh")
    rewrite(tmp_path / "a.csv", lambda text: text.replace("53", "63"))
    assert edited(samples, "-n") == screens("y", "n", steps=["gene_tables", *JOINED])


@pytest.mark.usefixtures("brief")
def test_a_fam_file_is_a_sample_table(tmp_path):
    counts = genotypes(missing=0)
    write_genotypes(tmp_path / "g", counts)
    config = {"datasets": {"d": {"features": "g", "responses": "PHENO1"}}, "fit": {"methods": []}}
    noise = np.random.default_rng(0).normal(size=len(counts))

    def trait_of(snp):
        rows = (f"f{i} m{i} 0 0 0 {y}\n" for i, y in enumerate(3 * counts[:, snp] + noise))
        (tmp_path / "g.fam").write_text("".join(rows))
        ran = jobs(run(tmp_path, config, "--verbose"))
        best = table(tmp_path / "results/d/screens/PHENO1/ranking.tsv").feature[0]
        assert int(best[2:]) // 6 == snp // 6
        return ran

    trait_of(0)
    assert trait_of(100) == screens(
        "PHENO1", steps=[*STEPS, "regions", "locus_tables", "peak_table"]
    ) | {"d/refresh"}
