"""The paper's simulations, as `config/paper.yaml` repeats them. Usage: python reproduction.py"""

import pandas as pd

import common

if __name__ == "__main__":
    config = f"paper: {{riboflavin: {common.data_file('riboflavin/expression.csv.gz')}}}"
    cells = pd.read_csv(common.from_nothing("paper", config) / "results/paper/cells.tsv", sep="\t")
    common.show("paper_cells", cells)
    groups = cells.groupby(cells.scenario.str[0])
    recall = cells.pivot_table("recall", cells.scenario.str[0], "method")
    summary = {
        "cells": groups.size(),
        "largest difference": groups.difference.agg(lambda values: values.abs().max()),
        **{f"recall of {method}": recall[method] for method in ("CRL", "CGL", "Lasso")},
    }
    common.show("paper", pd.DataFrame(summary).reset_index())
