"""The best model's weights as a scoring file of the PGS Catalog, in its format 2.0.

`plink2 --score` skips each line of the header as an unknown variant, provided that the ids are the
first column and that the first line has as many words as there are columns.
"""

import re
from pathlib import Path

import numpy as np

from clusterlasso.analyses.association.gwas_catalog import NOT_REPORTED, RSID
from clusterlasso.analyses.screened import Screened
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.chromosomes import plain_chromosome
from clusterlasso.records.screen import Screen
from clusterlasso.storage.atomic import write_text
from clusterlasso.storage.tables import plain_cells

_TITLE = "###PGS CATALOG SCORING FILE - written by clusterlasso for plink2 --score and pgsc_calc"
_WEIGHT_TYPES = {"gaussian": "beta", "binomial": "log(OR)", "multinomial": "beta", "cox": "log(HR)"}


def write_scoring_files(
    folder: Path, screened: Screened, screen: Screen, build: str | None, notes: Notes
) -> None:
    """With several classes there is one for each, numbered in their order."""
    fit, response = screened.fits[screen.best], screened.response
    features, coef = fit.weights(screen.index(fit))
    if not features.size:
        notes.say(f"There is no scoring file, since the best model, {screen.best}, has no variant.")
    elif coef.ndim == 1:
        text = _scoring_file(screened, features, coef, response.name, screen.best, build)
        write_text(folder / "scoring_file.txt", text)
    else:
        for k, name in enumerate(response.classes):
            trait = f"{response.name}: {name}"
            text = _scoring_file(screened, features, coef[:, k], trait, screen.best, build)
            write_text(folder / f"scoring_file_{k + 1}.txt", text)


def _scoring_file(
    screened: Screened,
    features: np.ndarray,
    weights: np.ndarray,
    trait: str,
    model: str,
    build: str | None,
) -> str:
    var = {name: values[features] for name, values in screened.features.var.items()}
    names, counted, other = (
        screened.features.names[features],
        var["counted_allele"],
        var["other_allele"],
    )
    # All alternative alleles of a site were counted together, and they are 2 less the reference.
    is_multi = np.array(["," in alleles for alleles in counted], bool)
    is_placed = var["position"] > 0
    spelling = {name: plain_chromosome(name) for name in set(var["chromosome"])}
    columns = {
        "rsID" if all(map(RSID.fullmatch, names)) else "variant_description": names,
        "effect_allele": np.where(is_multi, other, counted),
        "effect_weight": np.where(is_multi, -weights, weights),
        "other_allele": np.where(is_multi | np.isin(other, ["0", "."]), "", other),
        "chr_name": np.where(is_placed, [spelling[name] for name in var["chromosome"]], ""),
        "chr_position": np.where(is_placed, var["position"].astype(str), ""),
    }
    one_word = re.sub(r"\W+", "_", f"{trait}_{model}", flags=re.ASCII)
    header = {
        "format_version": "2.0",
        "pgs_id": one_word,
        "pgs_name": one_word,
        "trait_reported": " ".join(trait.replace("=", " ").split()),
        "genome_build": build or NOT_REPORTED,
        "variants_number": len(features),
        "weight_type": _WEIGHT_TYPES[screened.response.family],
    }
    rows = [columns, *zip(*map(plain_cells, columns.values()), strict=True)]
    lines = [_TITLE, *(f"#{key}={value}" for key, value in header.items()), *map("\t".join, rows)]
    return "".join(f"{line}\n" for line in lines)
