"""VCF and BCF genotypes: dosages (DS) where a record has them, and otherwise calls (GT)."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted
from clusterlasso.notes import Notes
from clusterlasso.readers.genotypes.imputation import declared_quality
from clusterlasso.readers.genotypes.vcf_records import VcfFile
from clusterlasso.readers.shapes import Genotypes, ReadOptions, VariantBlock, in_blocks

_MAY_BE_HAPLOID = re.compile(r"(?i)(chr)?([XYZW]|MT?|23|24|26)")
_MERGED_ODDS = 10  # missing calls for each 0/0, which no poor genotyping gives
_RULES = {
    "dosage": ("site", "read as dosages (DS); set 'vcf_field: GT' for the calls"),
    "half": ("half-call", "taken as missing"),
    "filled": ("missing call", "read as the reference allele"),
    "haploid": ("haploid call", "counted as 0 or 2 copies"),
    "polyploid": ("polyploid call", "taken as missing"),
    "absent": ("site", "without genotypes, taken as missing"),
    "filtered": ("site", "kept although FILTER is not PASS"),
}


def read_vcf(path: Path, options: ReadOptions, notes: Notes) -> Genotypes:
    file = VcfFile(path, options.encoding, notes)
    return Genotypes(
        path=path,
        description=f"{'BCF' if file.binary else 'VCF'} genotypes",
        samples=file.samples,
        blocks=lambda: _blocks(file, options, notes),
    )


def _blocks(file: VcfFile, options: ReadOptions, notes: Notes) -> Iterator[VariantBlock]:
    path, n, field = file.path, len(file.samples), options.vcf_field
    each_allele = bool(options.expected.features)
    tally: Counter[str] = Counter()

    def variants() -> Iterator[tuple[np.ndarray, tuple]]:
        for record in file.records():
            site = record.ID or ".", record.CHROM, record.POS, ",".join(record.ALT) or "."
            tally["filtered"] += record.FILTER is not None
            tally["sites"] += 1
            quality = declared_quality(record.INFO.get)
            yield _counts(file, record, options, tally), (*site, record.REF, quality)
            for k, allele in enumerate(record.ALT if each_allele and record.ALT[1:] else [], 1):
                counts = _counts(file, record, options, tally.copy(), k)
                yield counts, (*site[:3], allele, record.REF, quality)

    for block in in_blocks(variants(), n):
        if 2 * tally["polyploid"] > n * tally["sites"]:
            raise InputError(
                f"{path}: most of its calls are polyploid, such as 0/0/1/1, which is not "
                "supported. Give their dosages as a table of numbers."
            )
        yield block
    if tally["absent"] == tally["sites"]:
        wanted = field or "GT or DS"
        raise InputError(f"{path}: no record has a {wanted} field. Use a file with genotypes.")
    if tally["missing"] > max(_MERGED_ODDS * tally["reference"], n * tally["sites"] / _MERGED_ODDS):
        notes.warn(
            f"{path}: {tally['missing'] / n / tally['sites']:.0%} of its calls are missing, and "
            f"{tally['reference'] or 'none'} are homozygous for the reference. A merge of "
            "single-sample VCFs has ./. for 0/0, and any result from it is wrong. If so, set "
            "'missing_calls: reference' or, for predict, pass --set missing_calls=reference."
        )
    for key, (noun, rule) in _RULES.items():
        if tally[key]:
            notes.say(f"{path}: {counted(int(tally[key]), noun)} {rule}.")


def _counts(
    file: VcfFile, record: Any, options: ReadOptions, tally: Counter[str], allele: int = 0
) -> np.ndarray:
    """Of this alternative allele, from 1, or else of them all."""
    fields, n, field = record.FORMAT, len(file.samples), options.vcf_field
    counts, haploid = None, np.zeros(n, bool)
    if "GT" in fields:
        alleles = record.genotype.array()[:, :-1]  # -1 is missing, -2 pads a shorter call
        if options.missing_calls == "reference":
            tally["filled"] += int(np.count_nonzero((alleles == -1).any(axis=1)))
            alleles[alleles == -1] = 0
        ploidy, unknown = (alleles != -2).sum(axis=1), (alleles == -1).sum(axis=1)
        haploid = (ploidy == 1) & (unknown == 0)
        is_counted = alleles == allele if allele else alleles > 0
        counts = (is_counted.sum(axis=1) * (1 + haploid)).astype(np.int8)
        counts[(unknown > 0) | (ploidy > 2) | (ploidy == 0)] = -1
        if not allele and ("DS" not in fields or field == "GT"):
            tally["missing"] += int(np.count_nonzero(counts < 0))
            tally["reference"] += int(np.count_nonzero(counts == 0))
        tally["haploid"] += int(np.count_nonzero(haploid))
        tally["half"] += int(np.count_nonzero((unknown > 0) & (unknown < ploidy)))
        tally["polyploid"] += int(np.count_nonzero(ploidy > 2))
        # Some tools write a lone "." for a missing diploid call too.
        if _MAY_BE_HAPLOID.fullmatch(record.CHROM) or (haploid.any() and ploidy.max() == 1):
            haploid = ploidy == 1
    if "DS" in fields and field != "GT":
        dosages = file.dosages(record, allele)
        if "GT" in fields:
            dosages[ploidy > 2] = np.nan
        tally["haploid on the diploid scale"] += int((dosages[haploid] > 1.01).any())
        if not tally["haploid on the diploid scale"]:
            dosages = np.where(haploid, 2 * dosages, dosages)
        if (np.abs(dosages - 1) > 1.02).any():
            raise InputError(
                f"{file.path}, site {record.CHROM}:{record.POS}: a dosage is outside 0 to 2. "
                "Correct it, or set 'vcf_field: GT'."
            )
        tally["dosage"] += 1
        fallback = -1 if counts is None or field == "DS" else counts
        return np.where(np.isnan(dosages), fallback, dosages.clip(0, 2)).astype(np.float32)
    if counts is None or field == "DS":
        tally["absent"] += 1
        return np.full(n, -1, np.int8)
    return counts
