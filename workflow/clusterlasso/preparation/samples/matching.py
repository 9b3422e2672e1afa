"""Each sample's row in a table: by id, by position, or through a column of another table."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.causes import near_miss
from clusterlasso.notes import MATCHED, Notes
from clusterlasso.readers.samples.ids import (
    FID_AND_IID,
    PLINK_IDS,
    UNNAMED,
    id_candidates,
    is_distinct,
    is_doubtful,
    is_row_numbers,
    no_overlap,
    paired_ids,
    require_distinct,
)
from clusterlasso.readers.samples.oxford import id_forms
from clusterlasso.readers.shapes import Columns, Roster, SampleTable

# Small numbers match by chance too. So a column of them must match this share of the samples:
# nearly all, unless a more trusted column matches as well.
_DOUBTFUL_ALONE, _DOUBTFUL_BESIDE_TRUSTED = 0.9, 0.5


class Match(NamedTuple):
    """`ours` has an id for each sample of the features file, and `theirs` one for each row."""

    ours: list[str]
    theirs: list[str]
    column: str
    through: str | None = None  # the samples' column that gave `ours`, if they are not their ids

    @property
    def rows(self) -> np.ndarray:
        """-1 for a sample that the table lacks."""
        row_of = {cell: i for i, cell in enumerate(self.theirs) if cell}
        return np.array([row_of.get(cell, -1) for cell in self.ours])

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.rows >= 0))


def by_position(file: Roster, table: SampleTable, notes: Notes) -> np.ndarray:
    if len(table) != len(file.samples):
        raise InputError(
            f"'join: position' needs equal numbers of samples, but {file.path} has "
            f"{len(file.samples):,} and {table.path} has {len(table):,}. Join by id instead."
        )
    notes.say(f"The {len(table):,} samples were matched with {table.path} by position.")
    name, cells = next(iter(table.columns.items()))
    notes.record(MATCHED, table.path, f"by position; {name!r} starts {examples(cells, 3)}")
    candidates = (ids for ids in id_candidates(table).values() if not is_row_numbers(ids))
    if file.has_ids and any(
        sorted(ids) == sorted(file.samples) and ids != file.samples for ids in candidates
    ):
        notes.warn(
            f"{table.path} has the sample ids of {file.path} in another order, so 'join: position' "
            "pairs them wrongly. Remove it."
        )
    return np.arange(len(table))


def best_match(file: Roster, table: SampleTable, joined: Columns) -> Match:
    """`joined` is what is known of the file's samples so far. The match may be empty."""
    if not file.has_ids:
        raise InputError(
            f"{file.path} has no column of sample ids. Add one or, if {table.path} has the same "
            "order, set 'join: position'."
        )
    direct = _direct_matches(file, table)
    best = max([*direct, *_indirect_matches(table, joined)], key=lambda match: match.size)
    # A patient's number may also be some sample's, so a column of the same name comes first.
    namesakes = (
        match for match in _indirect_matches(table, joined) if match.column == match.through
    )
    return next(
        (match for match in namesakes if _disagree(match, best) and match.size >= best.size), best
    )


def confirm(file: Roster, table: SampleTable, match: Match, notes: Notes) -> None:
    """Refuse a match that is empty or not the only one, and say what it leaves out."""
    rows = match.rows
    if not match.size or (not match.through and not is_distinct(match.theirs)):
        _require_both_parts(file, table)
    require_distinct(table.path, [cell or f"\0{i}" for i, cell in enumerate(match.theirs)])
    if not match.size:
        raise no_overlap(file.path, {"samples": file.samples}, table)
    if not match.through and (file.oxford or table.oxford):
        _warn_of_two_numberings(file, table, match, notes)
    if not match.through and not table.oxford:
        _require_agreement(file, table, match)
    how = f"by the column {match.column!r} of {table.path}"
    notes.say(
        f"{counted(match.size, 'sample')} matched {how}{', through another' * bool(match.through)}."
    )
    if (
        not match.through
        and match.ours != file.samples
        and match.ours == _without_fid(file.samples)
    ):
        notes.say(f"{file.path} has its ids doubled or after 0_, as PLINK writes them.")
    only_ours = [name for name, row in zip(file.samples, rows, strict=True) if row < 0]
    known = set(match.ours)
    only_theirs = [cell for cell in match.theirs if cell not in known]
    numbered = is_row_numbers(match.theirs) and not (table.plink_style or match.through)
    if numbered and (is_row_numbers(match.ours) or match.column == UNNAMED):
        notes.warn(
            f"The ids that match {table.path} to {file.path} are just 1, 2, 3, ... If they are "
            "row numbers, make sure that they stand for the same samples in both files."
        )
    for absent, here, there in ((only_ours, file, table), (only_theirs, table, file)):
        notes.leave_out("sample" if here is file else "row", absent, f"not in {there.path}")
        if absent and (here is file or not match.through):
            notes.warn(
                f"Left out {counted(len(absent), 'sample')} of {here.path} that {there.path} "
                f"lacks: {examples(absent)}. {near_miss(only_ours, only_theirs)}"
                "If they belong to the study, give them the same ids in both files."
            )


def _warn_of_two_numberings(file: Roster, table: SampleTable, match: Match, notes: Notes) -> None:
    """A .sample file's first column is its id, but its second may match as well."""
    if match.column == FID_AND_IID or (table.oxford and table.id_column in table.columns):
        return
    if table.oxford:
        path, rival = table.path, match._replace(theirs=table.columns["IID"])
        remedy = "set 'id_column: ID_2'"
    else:
        path, rival = Path(file.columns_path or file.path), match._replace(ours=file.columns["IID"])
        remedy = f"call the column {match.column!r} of {table.path} ID_2"
    if rival.size >= match.size and _disagree(rival, match):
        notes.warn(
            f"Both ids of {path} match the other file's, but they pair the samples differently. "
            f"The first is taken, as the format defines. If the second is meant, {remedy}."
        )


def _require_agreement(file: Roster, table: SampleTable, match: Match) -> None:
    for rival in _direct_matches(file, table):
        if 2 * rival.size >= match.size and is_distinct(rival.theirs) and _disagree(rival, match):
            unnamed = f" ({UNNAMED!r} is the unnamed first)" * (
                UNNAMED in (match.column, rival.column)
            )
            raise InputError(
                f"{table.path}: the columns {match.column!r} and {rival.column!r}{unnamed} both "
                f"hold sample ids of {file.path}, but they pair the samples differently. Set "
                "'id_column' to the right one."
            )


def _direct_matches(file: Roster, table: SampleTable) -> list[Match]:
    """For each column that may hold ids, its best match with any form of the file's."""
    candidates, pairs = id_candidates(table), paired_ids(file.columns)
    theirs = candidates.get(FID_AND_IID, [])
    if pairs and is_distinct(pairs) and not set(pairs).isdisjoint(theirs):
        return [Match(pairs, theirs, FID_AND_IID)]
    forms = [file.samples, pairs, file.columns.get("title"), _without_fid(file.samples)]
    forms[:0] = id_forms(file.columns) if file.oxford else []
    distinct = [form for form in forms if form and is_distinct(form)]

    def best(name: str, cells: list[str]) -> Match:
        """A column that is called as the second id of a .sample file is taken for that."""
        is_second = file.oxford and name.upper() in ("IID", "ID_2") and not table.oxford
        tried = [file.columns["IID"], *distinct] if is_second else distinct
        found = (Match(ours, cells, name) for ours in tried if is_distinct(ours))
        return max(found, key=lambda match: match.size)

    matches = [best(name, cells) for name, cells in candidates.items()]
    trusted = any(match.size for match in matches if not is_doubtful(table, match.column))
    least_share = _DOUBTFUL_BESIDE_TRUSTED if trusted else _DOUBTFUL_ALONE
    least_matches = least_share * min(len(table), len(file.samples))
    return [
        match
        for match in matches
        if not is_doubtful(table, match.column)
        or (match.size >= least_matches and is_distinct(match.theirs))
    ]


def _without_fid(ids: list[str]) -> list[str]:
    """Without the FID that PLINK puts in front, if that is 0 or the id itself."""
    return [
        re.sub(r"^(?:(.+)_\1$|0_)", lambda found: found[1] or "", sample_id) for sample_id in ids
    ]


def _indirect_matches(table: SampleTable, joined: Columns) -> Iterator[Match]:
    """Several samples may share a row, as a patient's do. Numbers match only under one name."""
    keys = {
        k: cells for k, cells in id_candidates(table).items() if k != UNNAMED and is_distinct(cells)
    }
    for name, ours in joined.items():
        if name in PLINK_IDS and not (name == "IID" and "SID" in joined):
            continue
        is_text = any(re.search(r"[^\W\d]", cell) for cell in ours[:50])
        for key, theirs in keys.items():
            if (key.casefold() == name.casefold() or is_text) and not set(theirs).isdisjoint(ours):
                match = Match(ours, theirs, key, name)
                if key.casefold() == name.casefold() or 2 * match.size > len(ours):
                    yield match


def _disagree(one: Match, other: Match) -> bool:
    rows = np.array([one.rows, other.rows])
    return bool(((rows[0] != rows[1]) & (rows >= 0).all(axis=0)).any())


def _require_both_parts(file: Roster, table: SampleTable) -> None:
    iids = file.columns.get("IID", [])
    if (
        iids
        and not is_distinct(iids)
        and "SID" not in file.columns
        and not paired_ids(table.columns)
    ):
        raise InputError(
            f"{file.path} repeats its individual ids across families, so both ids are needed. "
            f"Call those columns of {table.path} FID and IID; it has {examples(table.columns)}."
        )
