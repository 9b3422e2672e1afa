"""Summary statistics in the GWAS Catalog's format, GWAS-SSF v1.0 (Hayhurst et al. 2022)."""

import gzip
import hashlib
import re
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import clusterlasso
from clusterlasso.analyses.screened import Screened
from clusterlasso.matching.chromosomes import human_build, shared_prefix, standard_names
from clusterlasso.notes import Notes
from clusterlasso.records.screen import Association
from clusterlasso.statistics.survival import hazard_ratio
from clusterlasso.storage.atomic import write_bytes, write_text
from clusterlasso.storage.tables import plain_cells

FILE = "summary_statistics.tsv.gz"
NOT_REPORTED = "NR"  # both catalogues' word
_NUMBERS, _LETTERS = {str(k): k for k in range(1, 26)}, {"X": 23, "Y": 24, "MT": 25}
_BASES, RSID = re.compile("[ACGT]+"), re.compile(r"rs\d+")
_LEAST_LOG10_P = -300  # under which a p-value is written from its logarithm


def write_summary_statistics(
    folder: Path, screened: Screened, build: str | None, notes: Notes
) -> None:
    if screened.response.family == "multinomial":
        return notes.say(
            f"There is no {FILE}, since GWAS-SSF has one effect for each variant. To get it, set "
            "one class against the rest with 'positive'."
        )
    var, tests, names = screened.features.var, screened.get(Association), screened.features.names
    codes = _chromosome_codes(standard_chromosomes(screened, build, notes), notes)
    effect_alleles, other_alleles = (
        np.array([allele.upper() for allele in var[name]], object)
        for name in ("counted_allele", "other_allele")
    )
    has_bases = [
        bool(_BASES.fullmatch(a) and _BASES.fullmatch(b))
        for a, b in zip(effect_alleles, other_alleles, strict=True)
    ]
    kept = np.ones(len(names), bool)
    if var["position"].any() and {*effect_alleles, *other_alleles} == {"0"}:
        has_bases, effect_alleles[:], other_alleles[:] = kept.tolist(), "#NA", "#NA"
        notes.say(
            f"{FILE} has no alleles, which the GWAS Catalog requires. Give the 'map' the columns "
            "'counted_allele' and 'other_allele'."
        )
    for is_fit, why in (
        (
            (codes > 0) & (var["position"] > 0),
            "without a position on a chromosome that the format can number",
        ),
        (np.array(has_bases), "without exactly two alleles of A, C, G and T"),
        (np.isfinite(tests.effect + tests.se + tests.log10_p), "that could not be tested"),
    ):
        notes.leave_out("variant", [*names[kept & ~is_fit]], f"of {FILE}, {why}")
        kept &= is_fit
    if not kept.any():
        return notes.say(f"There is no {FILE}, since no variant has what GWAS-SSF requires.")
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((var["position"][rows], codes[rows]))]
    is_survival = screened.response.family == "cox"
    columns: dict[str, Any] = {
        "chromosome": codes[rows],
        "base_pair_location": var["position"][rows],
        "effect_allele": effect_alleles[rows],
        "other_allele": other_alleles[rows],
        "hazard_ratio" if is_survival else "beta": (
            np.array(hazard_ratio(tests.effect[rows])) if is_survival else tests.effect[rows]
        ),
        "standard_error": tests.se[rows],
        "effect_allele_frequency": tests.frequency[rows],
        "p_value": [*map(_p_value, tests.log10_p[rows].tolist())],
        "rsid": [name if RSID.fullmatch(name) else "#NA" for name in names[rows]],
        "n": tests.called[rows],
    }
    lines = map("\t".join, [columns, *zip(*map(plain_cells, columns.values()), strict=True)])
    content = gzip.compress("".join(f"{line}\n" for line in lines).encode(), 1, mtime=0)
    write_bytes(folder / FILE, content)
    metadata = _metadata(screened, build, hashlib.md5(content, usedforsecurity=False).hexdigest())
    return write_text(folder / f"{FILE}-meta.yaml", yaml.safe_dump(metadata, sort_keys=False))


def standard_chromosomes(screened: Screened, build: str | None, notes: Notes) -> np.ndarray:
    """Of each variant."""
    var, source = screened.features.var, screened.features.details.file
    names = standard_names(var["chromosome"], var["position"], source, build)
    coded = [
        f"{name} for {names[name]}"
        for name in sorted(names)
        if name.isdecimal() and names[name] in _LETTERS
    ]
    if coded and not human_build(build):
        notes.say(
            f"Chromosomes were read as PLINK numbers the human ones: {', '.join(coded)}. If they "
            "are autosomes of another species, name its assembly under 'genome_build'."
        )
    return np.array([names[name] for name in var["chromosome"]], object)


def _chromosome_codes(chromosomes: np.ndarray, notes: Notes) -> np.ndarray:
    """0 where there is none."""
    if prefix := shared_prefix(chromosomes):
        notes.say(f"In {FILE} the chromosomes lose their {prefix!r}, since the format has numbers.")
        plain = {name: name.removeprefix(prefix).lstrip("0") for name in set(chromosomes)}
        chromosomes = np.array([plain[name] for name in chromosomes], object)
    has_more_autosomes = any(name.isdecimal() and int(name) >= 23 for name in set(chromosomes))
    if has_more_autosomes:
        notes.say(
            f"This species has over 22 autosomes. In {FILE} they keep their numbers up to 25, "
            "although other tools take 23, 24 and 25 for X, Y and MT. Those three are left out."
        )
    codes = _NUMBERS if has_more_autosomes else _NUMBERS | _LETTERS
    return np.array([codes.get(name, 0) for name in chromosomes])


def _p_value(log10_p: float) -> str:
    if log10_p > _LEAST_LOG10_P:
        return f"{10**log10_p:.6g}"
    return f"{10 ** (log10_p % 1):.4g}e{int(log10_p // 1)}"


def _metadata(screened: Screened, build: str | None, checksum: str) -> dict[str, Any]:
    response, is_binary = screened.response, screened.response.family == "binomial"
    samples = {"sample_size": len(response.y), "case_control_study": is_binary}
    if is_binary:
        cases = int(response.y.sum())
        samples |= {"case_count": cases, "control_count": len(response.y) - cases}
    covariates = (term.column or f"PC{(term.component or 0) + 1}" for term in response.design.terms)
    return {
        "date_metadata_last_modified": date.today(),
        "trait_description": [response.label],
        "genome_assembly": human_build(build) or build or NOT_REPORTED,
        "coordinate_system": "1-based",
        "analysis_software": f"clusterlasso {clusterlasso.__version__}",
        "adjusted_covariates": list(dict.fromkeys(covariates)),
        "minor_allele_freq_lower_limit": screened.features.parameters.filter.min_maf,
        "samples": [samples],
        "data_file_name": FILE,
        "file_type": "GWAS-SSF v1.0",
        "data_file_md5sum": checksum,
        "is_harmonised": False,
        "is_sorted": True,
    }
