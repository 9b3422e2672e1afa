"""PLINK 1 (.bed) and PLINK 2 (.pgen) genotypes."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.formats import member_files
from clusterlasso.readers.genotypes.plink_tables import read_fam, read_psam, read_variants
from clusterlasso.readers.samples.ids import plink_ids
from clusterlasso.readers.shapes import (
    Columns,
    Genotypes,
    ReadOptions,
    VariantBlock,
    block_width,
    in_blocks,
)
from clusterlasso.readers.text.lines import check_readable


def read_bed(path: Path, options: ReadOptions, notes: Notes) -> Genotypes:
    from bed_reader import open_bed

    bed, bim, fam = member_files(path)
    check_readable(bed)
    columns, variants = read_fam(fam, notes), read_variants(bim, notes)
    n, p = len(columns["IID"]), len(variants.ids)
    with bed.open("rb") as file:
        magic = file.read(3)
    if magic not in (b"l\x1b\x01", b"l\x1b\x00"):
        raise InputError(
            f"{bed} does not start as a PLINK 1 genotype file does. Make it again with "
            "'plink --make-bed'."
        )
    expected = 3 + (p * -(-n // 4) if magic[2] else n * -(-p // 4))
    if (size := bed.stat().st_size) != expected:
        raise InputError(
            f"{bed} has {size:,} bytes, but {n:,} samples and {p:,} variants need {expected:,}. It "
            f"is truncated, or {bim.name} and {fam.name} belong to another file. Copy all three "
            "again."
        )

    def blocks() -> Iterator[VariantBlock]:
        with open_bed(bed, iid_count=n, sid_count=p, num_threads=1) as reader:
            for start in range(0, p, block_width(n)):
                span = np.s_[:, start : start + block_width(n)]
                yield variants.block(start, reader.read(span, dtype="int8"))

    return _genotypes(bed, fam, "PLINK 1 genotypes", columns, blocks, p)


def read_pgen(path: Path, options: ReadOptions, notes: Notes) -> Genotypes:
    from pgenlib import PgenReader

    pgen, pvar, psam = member_files(path)
    check_readable(pgen)
    columns, variants = read_psam(psam, notes), read_variants(pvar, notes)
    n, p = len(columns["IID"]), len(variants.ids)
    alleles = np.array([0] + [2 + alt.count(",") for alt in variants.counted], np.uintp)
    multi_allelic = {"allele_idx_offsets": alleles.cumsum()} if alleles.max() > 2 else {}

    def blocks() -> Iterator[VariantBlock]:
        try:
            with PgenReader(os.fsencode(pgen), n, p, **multi_allelic) as reader:
                for start in range(0, p, block_width(n)):
                    counts = np.empty((min(block_width(n), p - start), n), np.float32)
                    # Asked for the reference allele, so that all others are counted together.
                    reader.read_dosages_range(start, start + len(counts), counts, allele_idx=0)
                    np.subtract(2, counts, out=counts)
                    if counts.max() > 2:  # from the −9 of a missing one
                        counts[counts > 2] = -1
                    block = variants.block(start, counts.T)
                    yield block
                    if multi_allelic and options.expected.features:
                        yield from in_blocks(_each_allele(reader, start, block), n)
        except RuntimeError as error:
            raise InputError(
                f"{pgen} cannot be read ({_reason(error)}). It is truncated, or {pvar.name} and "
                f"{psam.name} belong to another file. Copy all three again."
            ) from None

    return _genotypes(pgen, psam, "PLINK 2 genotypes", columns, blocks, p)


def _each_allele(
    reader: Any, start: int, block: VariantBlock
) -> Iterator[tuple[np.ndarray, tuple]]:
    """Of the sites with several alternative alleles, which have calls and no dosages."""
    for j, alleles in enumerate(block.counted):
        site = block.ids[j], block.chromosomes[j], block.positions[j]
        for k, allele in enumerate(alleles.split(",") if "," in alleles else [], 1):
            calls = np.empty(len(block.counts), np.int8)
            reader.read(start + j, calls, allele_idx=k)
            yield calls, (*site, allele, block.other[j])


def _genotypes(
    path: Path,
    columns_path: Path,
    description: str,
    columns: Columns,
    blocks: Callable[[], Iterator[VariantBlock]],
    variant_count: int,
) -> Genotypes:
    return Genotypes(
        path=path,
        description=description,
        samples=plink_ids(columns),
        sample_columns=columns,
        plink_style=True,
        columns_path=columns_path,
        rereadable=True,
        blocks=blocks,
        variant_count=variant_count,
    )


def _reason(error: RuntimeError) -> str:
    reason = error.args[0]
    return " ".join((os.fsdecode(reason) if isinstance(reason, bytes) else reason).split())
