"""New samples' features, matched to those of a training set and coded as they were."""

import re
from collections import Counter

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.limits import require_memory
from clusterlasso.notes import Notes
from clusterlasso.preparation.expression import Measurements
from clusterlasso.readers.shapes import Expression, Genotypes
from clusterlasso.records.dataset import Catalogue

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
MATCHED, FLIPPED, OTHER_STRAND = "matched", "flipped (alleles swapped)", "on the other strand"
AMBIGUOUS, CONFLICTING = "strand-ambiguous (A/T or C/G)", "with other alleles"


def align_features(
    file: Expression | Genotypes,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
    used: np.ndarray,
    notes: Notes,
) -> np.ndarray:
    """samples × `needed`, less their training means; 0 stands in for whatever is missing.

    The notes count the features in `used`, which are those of the model.
    """
    n = len(rows)
    if isinstance(file, Genotypes) != training.details.genotypes:
        kind = "genotypes" if training.details.genotypes else "an expression matrix"
        raise InputError(f"{file.path}: the model was fitted to {kind}. Give the same kind.")
    require_memory(24 * n * len(needed), f"Predicting {n:,} samples", "Split them into batches")
    values = np.full((n, len(needed)), np.nan)
    found: dict[int, list[str]] = {}
    if isinstance(file, Genotypes):
        _fill_genotypes(values, found, file, rows, training, needed)
    else:
        _fill_expression(values, found, file, rows, training, needed, notes)

    tally = Counter(mark for j in used.tolist() for mark in found.get(j, []))
    absent = [j for j in used.tolist() if MATCHED not in found.get(j, [])]
    if used.size and len(absent) == used.size:
        raise InputError(
            f"{file.path} has none of the model's features, such as "
            f"{examples(training.names[used], 3)}. Use the ids and alleles of the training data."
        )
    marks = [MATCHED, FLIPPED, AMBIGUOUS, OTHER_STRAND] if training.details.genotypes else [MATCHED]
    counts = ", ".join(f"{tally[mark]:,} {mark}" for mark in marks)
    notes.say(f"Of the model's {counted(len(used), 'feature')}: {counts}, {len(absent):,} absent.")
    if tally[AMBIGUOUS]:
        notes.say("Strand-ambiguous variants were taken to be on the strand of the training data.")
    if absent:
        other = f", {tally[CONFLICTING]:,} being there {CONFLICTING}" * bool(tally[CONFLICTING])
        notes.warn(
            f"The training mean stands in for {counted(len(absent), 'absent feature')}{other}: "
            f"{examples(training.names[absent])}."
        )
    present = np.array([MATCHED in found.get(j, []) for j in needed.tolist()], bool)
    if others := int(np.count_nonzero(~present)) - len(absent):
        notes.warn(f"The principal components lack {others:,} more of their features.")
    if gaps := int(np.isnan(values[:, present]).sum()):
        notes.say(f"Imputed {counted(gaps, 'missing value')} with the training mean.")
    return np.nan_to_num(values - training.var["mean"][needed])


def _fill_expression(
    values: np.ndarray,
    found: dict[int, list[str]],
    file: Expression,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
    notes: Notes,
) -> None:
    matrix = Measurements(file, rows, training.details.transform, notes)
    column_of = {name: j for j, name in enumerate(matrix.names)}
    columns = np.array([column_of.get(name, -1) for name in training.names[needed]], int)
    if (columns >= 0).any():
        values[:, columns >= 0] = np.hstack([b for _, b in matrix.blocks(columns[columns >= 0])])
    found.update({j: [MATCHED] for j in needed[columns >= 0].tolist()})
    if matrix.log_cpm:
        notes.say("The counts were transformed to log2 counts per million, as in training.")
        if len(matrix.names) < 0.9 * (training.details.features_read or 0):
            notes.warn(
                f"{file.path} has {len(matrix.names):,} features where training had "
                f"{training.details.features_read:,}, so its library sizes are too small. "
                "Give the counts of all genes."
            )


def _fill_genotypes(
    values: np.ndarray,
    found: dict[int, list[str]],
    file: Genotypes,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
) -> None:
    """Match by id, or by site where the id is missing or was repeated in training."""
    var = training.var
    wanted: dict[object, list[tuple[int, int]]] = {}
    for k, j in enumerate(needed.tolist()):
        name, site = training.names[j], (var["chromosome"][j], var["position"][j])
        by_site = re.search(rf"(^|:){re.escape(site[0])}:{site[1]}:", name)
        for key in [name, *([_site(*site)] if by_site else []), (".", _site(*site))]:
            wanted.setdefault(key, []).append((k, j))
    for block in file.blocks():
        for c, name in enumerate(block.ids):
            site = _site(block.chromosomes[c], block.positions[c])
            keys = [name] + ([site, (name, site)] if block.positions[c] > 0 else [])
            for k, j in (pair for key in keys for pair in wanted.get(key, ())):
                ours = var["counted_allele"][j], var["other_allele"][j]
                marks = _compare(ours, (block.counted[c], block.other[c]))
                # Of several candidates, the one that needs the least recoding wins.
                if j in found and (marks == [CONFLICTING] or _cost(found[j]) <= _cost(marks)):
                    continue
                found[j] = marks
                if MATCHED in marks:
                    counts = np.where(block.counts[rows, c] < 0, np.nan, block.counts[rows, c])
                    values[:, k] = 2 - counts if FLIPPED in marks else counts


def _site(chromosome: str, position: int) -> tuple[str, int]:
    return chromosome.removeprefix("chr"), int(position)


def _cost(marks: list[str]) -> int:
    return 9 if MATCHED not in marks else 2 * (OTHER_STRAND in marks) + (FLIPPED in marks)


def _compare(ours: tuple[str, str], theirs: tuple[str, str]) -> list[str]:
    """Each is (counted, other). PLINK writes 0 or . for an allele that it never saw."""
    ours, theirs = (ours[0].upper(), ours[1].upper()), (theirs[0].upper(), theirs[1].upper())
    is_snp = all(allele in ("A", "C", "G", "T") for allele in ours)
    opposite = ours[0].translate(_COMPLEMENT), ours[1].translate(_COMPLEMENT)
    ambiguous = [AMBIGUOUS] if is_snp and opposite == ours[::-1] else []
    readings = [(ours, []), (ours[::-1], [FLIPPED])]
    if is_snp:
        readings += [(opposite, [OTHER_STRAND]), (opposite[::-1], [OTHER_STRAND, FLIPPED])]
    for alleles, marks in readings:
        same = [
            a == b for a, b in zip(alleles, theirs, strict=True) if b not in ("0", ".") or a == b
        ]
        if same and all(same):
            return [MATCHED, *marks, *ambiguous]
    return [CONFLICTING]
