import re

import numpy as np
import pandas as pd
import pytest

from support import CLI, STUDY, call, run, table, write_genotypes

QUICK = {"fit": {"methods": "lasso", "lambdas": 20}}


@pytest.mark.usefixtures("brief")
def test_patients_measured_repeatedly_with_random_labels_give_no_signal(tmp_path):
    rng, datasets = np.random.default_rng(0), {}
    for name, patient in {"twice": np.arange(60) // 2, "few": np.arange(48) // 8}.items():
        X = rng.normal(size=(30, 300))[patient] + 0.2 * rng.normal(size=(len(patient), 300))
        frame = pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0).assign(y=patient % 2)
        frame.to_csv(tmp_path / f"{name}.csv", index_label="id")
        datasets[name] = {"features": f"{name}.csv", "responses": "y"}
    assert run(tmp_path, {"datasets": datasets} | QUICK).count("cv.group_by") == 1
    assert call([*CLI, "check"], tmp_path).count("cv.group_by") == 1
    for name, words in (("twice", "No signal was found"), ("few", "No signal can be claimed")):
        screen = tmp_path / f"results/{name}/screens/y"
        assert not table(screen / "models.tsv").signal.any()
        assert table(screen / "findings.tsv").empty
        assert words in (screen / "report.html").read_text()


@pytest.mark.usefixtures("brief")
def test_a_locus_among_markers_of_ancestry_is_stable_and_ancestry_is_background(tmp_path):
    rng, population = np.random.default_rng(0), np.arange(240) % 2
    frequency = np.tile(rng.uniform(0.2, 0.8, 600), (2, 1))
    frequency[:, 100:220] = [[0.05], [0.95]]
    counts = rng.binomial(2, frequency[population]).astype(float)
    ids, noise = write_genotypes(tmp_path / "g", counts), rng.normal(size=240)
    responses = {"y": 2 * counts[:, 150] + noise, "ancestry": 2 * population + noise}
    pd.DataFrame(responses, ids).to_csv(tmp_path / "s.csv")
    keys = STUDY | {"features": "g.vcf"}
    datasets = {"d": keys | {"principal_components": 1}, "e": keys | {"responses": "ancestry"}}
    run(tmp_path, {"datasets": datasets} | QUICK)
    first = table(tmp_path / "results/d/screens/y/ranking.tsv").iloc[0]
    assert (first.feature, first.short_list, first.stability > 0.9) == ("rs150", True, True)
    (found,) = table(tmp_path / "results/d/screens/y/findings.tsv").itertuples()
    assert (found.feature, found.region_start, found.region_end) == ("rs150", 150_000, 152_000)
    assert found.effect_low < 2 < found.effect_high

    screen = tmp_path / "results/e/screens/ancestry"
    assert table(screen / "models.tsv").background_only.all()
    assert "The genome as a whole predicts" in (screen / "report.html").read_text()


@pytest.mark.usefixtures("brief")
def test_a_known_yeast_gene_lies_by_a_sharp_finding(shared, tmp_path):
    folder = shared / "data/yeast"
    keys = {"features": f"{folder}/yeast.bed", "samples": f"{folder}/samples.csv"}
    keys |= {"responses": "x4NQO", "clusterings": {"cancor": None}}
    keys["genes"] = f"{folder}/genes.gtf.gz"
    output = run(tmp_path, {"datasets": {"d": keys}} | QUICK)
    found = table(tmp_path / "results/d/screens/x4NQO/findings.tsv").query("size <= 10")
    for gene in table(folder / "known_genes.tsv").query("trait == 'x4NQO'").itertuples():
        near = found.position.between(gene.start - 10_000, gene.end + 10_000)
        assert gene.gene in found[near & (found.chromosome == gene.chromosome)].genes.iloc[0]
    first, second = table(tmp_path / "results/d/screens/x4NQO/loci.tsv").head(2).itertuples()
    assert "RAD5" in first.genes and "MKT1" in second.genes
    assert second.probability + 2 * second.monte_carlo_se >= 0.99 and second.p_value < 1e-50

    tests = table(tmp_path / "results/d/screens/x4NQO/association.tsv").sort_values("p_value")
    with_locus = table(tmp_path / "results/d/screens/x4NQO/loci.tsv").chromosome
    highest = tests[~tests.chromosome.isin(with_locus)].iloc[0]
    assert highest.p_value < 0.05 / len(tests)
    assert re.search(
        f"weaker leads than loci.*Peak .: {highest.feature};", " ".join(output.split())
    )


@pytest.mark.usefixtures("brief")
def test_findings_are_named_exported_and_compared_between_responses(tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.binomial(2, 0.4, (200, 300)).astype(float)
    counts[0, 100] = 2
    ids, noise = write_genotypes(tmp_path / "g", counts), rng.normal(size=(2, 200))
    bim = (tmp_path / "g.bim").read_text()
    (tmp_path / "g.bim").write_text(bim.replace("rs250\t0\t251000", "rs250\t0\t0"))
    y = 3 * counts[:, 100] + 2 * counts[:, 250] + noise[0]
    y[0] -= 8  # as if it were another sample's
    status = np.where(2 * counts[:, 100] + noise[1] > 2, "case", "control")
    pd.DataFrame({"y": y, "status": status}, ids).to_csv(tmp_path / "s.csv")
    genes = (
        "chrI 95000 99000 NEXT\nchrI 100500 101500 HERE\nchrI 1 9 FAR\nchrII 100500 101500 OTHER"
    )
    (tmp_path / "genes.bed").write_text(genes)
    keys = STUDY | {"features": "g.bed", "responses": ["y", "status"], "genes": "genes.bed"}
    output = run(tmp_path, {"datasets": {"d": keys}} | QUICK)
    assert (
        "100,000–102,000; near HERE, NEXT (" in output
        and "rs250; chromosome 2, no position (" in output
    )

    screen = tmp_path / "results/d/screens/y"
    found = table(screen / "findings.tsv").fillna("")
    assert [*zip(found.feature, found.genes, strict=True)] == [
        ("rs100", "HERE; NEXT"),
        ("rs250", ""),
    ]
    assert (screen / "findings.bed").read_text() == "1\t99999\t102000\tfinding_1\t1000\n"
    sets = [line.split("\t") for line in (screen / "findings.gmt").read_text().splitlines()]
    assert [cells[:1] + cells[2:] for cells in sets] == [
        ["finding_1", "HERE", "NEXT"],
        ["finding_2", "rs250"],
    ]
    loci = table(screen / "loci.tsv").fillna("")
    assert loci.iloc[:, :6].to_numpy().tolist()[1] == [2, 1.0, 2, "", "", "rs250"]
    assert (loci.lead[0], loci.genes[0][:4], found.locus.tolist()) == ("rs100", "HERE", [1, 2])
    assert (loci.start[0], loci.end[0]) == (100_000, 102_000)  # nothing is linked
    slope = np.linalg.lstsq(np.column_stack([counts[:, [100, 250]], np.ones(200)]), y)[0][0]
    explained = slope**2 * counts[:, 100].var() / y.var()
    assert loci.variance_explained[0] == pytest.approx(explained, rel=0.05)
    assert "HERE" in (screen / "figures/locus_1.svg").read_text()
    page = (screen / "report.html").read_text()
    assert "The 1 without a position" in page
    assert 'id="entangled"' not in page and "An interval can include" not in page
    assert page.split('id="worst"')[1].split("<td>")[1].startswith("m0<")
    shared = (tmp_path / "results/index.html").read_text().split('id="shared"')[1]
    assert shared.count("#finding-1") == 2 and "rs250" not in shared

    (tmp_path / "genes.bed").write_text("scaffold 1 9 A")
    assert "has the chromosomes 'scaffold', but" in call([*CLI, "check"], tmp_path, 1)
