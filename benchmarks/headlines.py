"""The README's figures, from the tables that stand in the evidence. Usage: python headlines.py"""

import pandas as pd

import manual


def _range(values: pd.Series) -> str:
    return f"{values.min():.0%}".removesuffix("%") + f" to {values.max():.0%}"


def headlines() -> dict[str, str]:
    lists = manual.published("screening_lists").query("scenario == 'module'")
    voom = manual.published("snf2_strains")["share of voom's"]
    power = manual.published("findings")[["power", "susier's power"]].mean()
    loci = manual.published("untyped")["hold a cause"]
    speed = manual.published("fits").ratio
    return {
        "[The list to keep](docs/evidence/cluster_lasso.md)": (
            f"It holds {_range(lists['effects kept'])} of a planted module, "
            f"where the Lasso holds {lists['by the lasso'].mean():.0%}"
        ),
        "[Differential expression](docs/evidence/differential.md)": (
            f"It finds {_range(voom)} of limma-voom's true hits"
        ),
        "[Fine-mapping](docs/evidence/fine_mapping.md)": (
            f"""It has {power["power"] / power["susier's power"]:.1f} times susieR's power """
            "on average, but can have less in small studies"
        ),
        "[Loci](docs/evidence/loci.md)": f"{_range(loci)} hold a cause that was not typed",
        "[Speed](docs/evidence/performance.md#fits)": (
            f"On two real datasets the fits are {speed.min():.1f} to {speed.max():.1f} times "
            "as fast as glmnet's or adelie's"
        ),
    }


if __name__ == "__main__":
    rows = headlines().items()
    manual.publish(
        "headlines", pd.DataFrame(rows, columns=["What", "In real data and simulations"])
    )
