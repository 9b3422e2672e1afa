"""VCF and BCF genotypes: dosages (DS) where a record has them, and otherwise calls (GT)."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import Genotypes, ReadOptions, VariantBlock, block_width
from clusterlasso.readers.text import open_bytes, read_lines

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_RULES = {
    "dosage": ("site", "read as dosages (DS); set 'vcf_field: GT' for the calls"),
    "half": ("half-call", "taken as missing"),
    "haploid": ("haploid call", "counted as 0 or 2 copies"),
    "polyploid": ("polyploid call", "taken as missing"),
    "absent": ("site", "without genotypes, taken as missing"),
    "filtered": ("site", "kept although FILTER is not PASS"),
}


def read_vcf(path: Path, options: ReadOptions, notes: Notes) -> Genotypes:
    with open_bytes(path) as stream:
        binary = stream.read(3) == b"BCF"
    if not binary:
        _check_header(path)
    _check_end(path)
    reader = _open(path)
    samples = list(reader.samples)
    reader.close()
    if not samples:
        raise _no_samples(path)
    return Genotypes(
        path=path,
        description=f"{'BCF' if binary else 'VCF'} genotypes",
        samples=samples,
        blocks=lambda: _blocks(path, len(samples), options.vcf_field, notes),
    )


def _no_samples(path: Path) -> InputError:
    return InputError(f"{path} lists sites but no samples. Use a file with genotype columns.")


def _check_header(path: Path) -> None:
    """htslib refuses these too, but does not say why."""
    for number, line in read_lines(path):
        if not line.startswith("##"):
            samples = line.rstrip("\n").split("\t")[9:]
            if line.startswith("#CHROM\t") and not samples:
                raise _no_samples(path)
            if repeated := [name for name, count in Counter(samples).items() if count > 1]:
                raise InputError(
                    f"{path}, line {number}: repeated sample ids {examples(repeated)}. "
                    "Rename them with 'bcftools reheader'."
                )
            return


def _check_end(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(16)
        file.seek(max(path.stat().st_size - len(_BGZF_END), 0))
        if start[:4] == _BGZF_END[:4] and start[12:14] == b"BC" and file.read() != _BGZF_END:
            raise InputError(f"{path} is truncated: its end marker is absent. Copy it again.")


def _open(path: Path) -> Any:
    from cyvcf2 import VCF
    from cyvcf2.cyvcf2 import set_htslib_log_level

    set_htslib_log_level(0)
    try:
        return VCF(str(path.absolute()))  # absolute, so that htslib never takes it for a URL
    except Exception:  # cyvcf2 raises the base class
        raise InputError(
            f"{path}: the VCF header cannot be read. The format wants UTF-8 without a byte-order "
            "mark, a ##fileformat line first, and a #CHROM line with tabs. Export it again."
        ) from None


def _records(path: Path) -> Iterator[Any]:
    reader, count, place = _open(path), 0, "the header"
    try:
        for count, record in enumerate(reader, 1):  # noqa: B007
            place = f"{record.CHROM}:{record.POS}"
            yield record
    except Exception:  # cyvcf2 raises the base class
        raise InputError(
            f"{path}, record {count + 1:,} (after {place}): it breaks the VCF format, for instance "
            "by more values than FORMAT names, or the file is truncated. 'bcftools view' shows "
            "the fault; mend it or export the file again."
        ) from None
    finally:
        reader.close()


def _blocks(path: Path, n: int, field: str | None, notes: Notes) -> Iterator[VariantBlock]:
    tally: Counter[str] = Counter()
    counts, sites, total = [], [], 0
    for record in _records(path):
        counts.append(_counts(path, record, n, field, tally))
        alt = ",".join(record.ALT) or "."
        sites.append((record.ID or ".", record.CHROM, record.POS, alt, record.REF))
        tally["filtered"] += record.FILTER is not None
        total += 1
        if len(counts) == block_width(n):
            yield _block(counts, sites)
            counts, sites = [], []
    if tally["absent"] == total:
        wanted = field or "GT or DS"
        raise InputError(f"{path}: no record has a {wanted} field. Use a file with genotypes.")
    if counts:
        yield _block(counts, sites)
    for key, (noun, rule) in _RULES.items():
        if tally[key]:
            notes.say(f"{path}: {counted(int(tally[key]), noun)} {rule}.")


def _block(counts: list[np.ndarray], sites: list[tuple]) -> VariantBlock:
    columns: list[Any] = [list(column) for column in zip(*sites, strict=True)]
    return VariantBlock(np.array(counts).T, *columns)


def _counts(path: Path, record: Any, n: int, field: str | None, tally: Counter[str]) -> np.ndarray:
    fields = record.FORMAT
    counts, haploid = None, False
    if "GT" in fields:
        alleles = record.genotype.array()[:, :-1]  # -1 is missing, -2 pads a shorter call
        ploidy, unknown = (alleles != -2).sum(axis=1), (alleles == -1).sum(axis=1)
        haploid = (ploidy == 1) & (unknown == 0)
        counts = ((alleles > 0).sum(axis=1) * (1 + haploid)).astype(np.int8)
        counts[(unknown > 0) | (ploidy > 2) | (ploidy == 0)] = -1
        tally["haploid"] += int(np.count_nonzero(haploid))
        tally["half"] += int(np.count_nonzero((unknown > 0) & (unknown < ploidy)))
        tally["polyploid"] += int(np.count_nonzero(ploidy > 2))
    if "DS" in fields and field != "GT":
        dosages = _dosages(record)
        dosages = np.where(haploid & (dosages <= 1), 2 * dosages, dosages)
        if (np.abs(dosages - 1) > 1.01).any():
            raise InputError(
                f"{path}, site {record.CHROM}:{record.POS}: a dosage is outside 0 to 2. Correct "
                "it, or set 'vcf_field: GT'."
            )
        tally["dosage"] += 1
        fallback = -1 if counts is None or field == "DS" else counts
        return np.where(np.isnan(dosages), fallback, dosages.clip(0, 2)).astype(np.float32)
    if counts is None or field == "DS":
        tally["absent"] += 1
        return np.full(n, -1, np.int8)
    return counts


def _dosages(record: Any) -> np.ndarray:
    """The sum over the alternative alleles, or NaN."""
    values = record.format("DS")
    if values.dtype.kind in "SU":  # DS is not declared in the header
        return np.array([_sum_of_text(text) for text in values.astype(str).ravel()])
    if values.dtype.kind == "i":
        values = np.where(values < -(2**30), np.nan, values)
    return np.where(np.isnan(values[:, 0]), np.nan, np.nansum(values, axis=1))


def _sum_of_text(text: str) -> float:
    try:
        return sum(map(float, text.split(",")))
    except ValueError:
        return np.nan if set(text) <= set(".,") else np.inf
