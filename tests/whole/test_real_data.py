import pandas as pd
import pytest

import oracles
from clusterlasso.records.dataset import Clustering
from clusterlasso.storage.records import load
from support import run, table


@pytest.mark.usefixtures("brief")
def test_expression_studies(shared, reference, tmp_path):
    data = shared / "data"
    gct = data / "formats/gct/all_aml_train.gct"
    names = pd.read_csv(gct, sep="\t", skiprows=2).columns[2:]
    pd.DataFrame({"kind": names.str[:3]}, names).to_csv(tmp_path / "kinds.csv")
    datasets = {
        "riboflavin": {
            "features": f"{data}/riboflavin/expression.csv.gz",
            "samples": f"{data}/riboflavin/samples.csv",
            "responses": "y",
        },
        "gct": {"features": str(gct), "samples": "kinds.csv", "responses": "kind"},
        "geo": {
            "features": f"{data}/formats/geo/GSE14520-GPL571_series_matrix.txt.gz",
            "responses": {"name": "Tissue", "positive": "Liver Tumor Tissue"},
        },
    }
    output = run(
        tmp_path, {"datasets": datasets, "filter": {"top_variance": 1000}, "cv": {"folds": 4}}
    )
    warnings = [line for line in output.splitlines() if line.startswith("warning:")]
    scale, direction = (line for line in warnings if "filter on variance" not in line)
    assert len(warnings) == 4 and "dropped 39 of the 100" in output
    assert "all_aml_train.gct looks like raw" in scale and "which class is the case" in direction
    assert "The signal is widespread" in output.split("Tissue in geo")[1]
    results = tmp_path / "results"
    ours, theirs = table(results / "riboflavin/clusters/cancor.tsv"), reference("clusters")
    assert ours.feature.tolist() == theirs.feature.tolist()
    assert oracles.as_sets(ours.cluster.to_numpy()) == oracles.as_sets(theirs.cluster.to_numpy())
    path = load(Clustering, results / "riboflavin/clusters/cancor.h5").path
    assert path == pytest.approx(reference("rho_path").rho_max.to_numpy(), abs=1e-9)
    kept = table(results / "riboflavin/screens/y/ranking.tsv").query("kept").feature
    assert {"YXLD_at", "YXLE_at", "YXLG_at"} <= {*kept}
    for screen in ("gct/screens/kind", "geo/screens/Tissue"):
        models = table(results / screen / "models.tsv")
        assert (models.auc > 0.9)[models.method != "mixture"].all() and models.auc.min() > 0.85
        assert models.signal.all()
