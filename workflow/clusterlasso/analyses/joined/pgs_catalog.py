"""The best model's weights as a scoring file of the PGS Catalog, in its format 2.0.

`plink2 --score` skips each line of the header as an unknown variant, provided that the ids are the
first column and that the first line has as many words as there are columns.
"""

import re
from pathlib import Path

import numpy as np

from clusterlasso.analyses.association.gwas_catalog import NOT_REPORTED, RSID, standard_chromosomes
from clusterlasso.analyses.screened import Screened
from clusterlasso.errors import counted, examples
from clusterlasso.matching.chromosomes import human_build
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.genotypes import site_name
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
        return
    chromosomes = standard_chromosomes(screened, build, notes)[features]
    files = {"scoring_file.txt": (response.label, coef)}
    if coef.ndim > 1:
        files = {
            f"scoring_file_{k + 1}.txt": (f"{response.name}: {name}", coef[:, k])
            for k, name in enumerate(response.classes)
        }
    for file, (trait, weights) in files.items():
        header = _header(trait, screen.best, human_build(build), len(features), response.family)
        write_text(folder / file, header + _rows(screened, features, chromosomes, weights))
    _note_what_plink_misses(screened, features, chromosomes, notes)
    if build and not human_build(build):
        notes.say(f"The scoring file's build is NR: the PGS Catalog knows no {build}.")


def _note_what_plink_misses(
    screened: Screened, features: np.ndarray, chromosomes: np.ndarray, notes: Notes
) -> None:
    names, var = screened.features.names[features], screened.features.var
    columns = (
        var[name][features] for name in ("chromosome", "position", "other_allele", "counted_allele")
    )
    sites = np.array([*map(site_name, *columns)], object)
    is_renamed = screened.features.details.named_by_site > 0
    if is_renamed and (unnamed := names[names == sites]).size:
        notes.say(
            f"The genotypes have no id for {counted(len(unnamed), 'variant')} of the scoring file, "
            f"which are named by their sites: {examples(unnamed, 3)}. plink2 skips them, unless it "
            "is given --set-missing-var-ids '@:#:$r:$a'"
            + " and --output-chr chrM" * unnamed[0].startswith("chr")
            + "."
        )
    repeated = [name for name, site in zip(names, sites, strict=True) if name.endswith(f":{site}")]
    if is_renamed and repeated:
        notes.say(
            f"The ids of {counted(len(repeated), 'variant')} of the scoring file are repeated in "
            f"the genotypes, so their sites were appended: {examples(repeated, 3)}. plink2 skips "
            "them. Use a tool that matches by site, such as pgsc_calc."
        )
    if (haploid := names[np.isin(chromosomes, ["Y", "MT"])]).size:
        notes.say(
            f"The scoring file has {counted(len(haploid), 'haploid variant')}, on Y or MT: "
            f"{examples(haploid, 3)}. Their weights are for counts of 0 and 2, but plink2 counts "
            "0 and 1. For plink2, double those weights."
        )


def _rows(
    screened: Screened, features: np.ndarray, chromosomes: np.ndarray, weights: np.ndarray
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
    columns = {
        "rsID" if all(map(RSID.fullmatch, names)) else "variant_description": names,
        "effect_allele": np.where(is_multi, other, counted),
        "effect_weight": np.where(is_multi, -weights, weights),
        "other_allele": np.where(is_multi | np.isin(other, ["0", "."]), "", other),
        "chr_name": np.where(is_placed, chromosomes, ""),
        "chr_position": np.where(is_placed, var["position"].astype(str), ""),
    }
    rows = [columns, *zip(*map(plain_cells, columns.values()), strict=True)]
    return "".join("\t".join(row) + "\n" for row in rows)


def _header(trait: str, model: str, build: str | None, count: int, family: str) -> str:
    one_word = re.sub(r"\W+", "_", f"{trait}_{model}", flags=re.ASCII)
    header = {
        "format_version": "2.0",
        "pgs_id": one_word,
        "pgs_name": one_word,
        "trait_reported": " ".join(trait.replace("=", " ").split()),
        "genome_build": build or NOT_REPORTED,
        "variants_number": count,
        "weight_type": _WEIGHT_TYPES[family],
    }
    lines = [_TITLE, *(f"#{key}={value}" for key, value in header.items())]
    return "".join(f"{line}\n" for line in lines)
