from support import STUDY, run, table


def test_a_slice_of_the_paper(shared, tmp_path):
    paper = {
        "scenarios": ["Aa", "Ba", "D1"],
        "runs": 6,
        "riboflavin": f"{shared}/data/riboflavin/expression.csv.gz",
    }
    run(tmp_path, {"paper": paper})
    cells = table(tmp_path / "results/paper/cells.tsv").set_index(["scenario", "sigma", "method"])
    assert len(cells) == 20
    assert (cells.difference.abs() < 2).all()
    assert (cells.error <= cells.error_at_cv).all()
    assert cells.recall["Aa", 3, "CRL"] > cells.recall["Aa", 3, "Lasso"]
    assert "20 of 20 cells" in (tmp_path / "results/paper/report.html").read_text()


def test_planting_in_a_users_dataset(finished):
    strong = {
        "dataset": "d",
        "scenarios": "scattered",
        "runs": 4,
        "noise": 0.01,
        "methods": ["ranking", "lasso", "cgl"],
    }
    run(
        finished,
        {
            "datasets": {"d": STUDY},
            "simulations": {"strong": strong, "weak": strong | {"noise": 20}},
        },
    )
    found = {
        name: table(finished / f"results/simulations/{name}/recall.tsv")
        .set_index(["method", "list_size"])
        .recall
        for name in ("strong", "weak")
    }
    assert found["strong"]["ranking", 6] > 0.9 > 0.5 > found["weak"]["ranking", 6]
    assert found["weak"]["cgl_cancor"].is_monotonic_increasing
    assert "simulations/weak/report.html" in (finished / "results/index.html").read_text()
