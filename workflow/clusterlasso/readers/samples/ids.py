"""Which columns of a sample table can serve as ids, and what to say when none matches."""

import re
from collections import Counter
from collections.abc import Iterable

from clusterlasso.errors import InputError, examples
from clusterlasso.limits import MAX_NAME_CHARACTERS
from clusterlasso.matching.causes import near_miss
from clusterlasso.readers.shapes import Columns, SampleTable
from clusterlasso.readers.text.cells import is_number

FID_AND_IID = "FID_IID"
PLINK_IDS = ("FID", "IID", "SID", "PAT", "MAT")
UNNAMED = "column1"
ID_HEADERS = {"", "id", "iid", "sample", "samples", "sample_id", "sampleid", "sample id"}
ID_HEADERS |= {"sample.id", "sample_name", "id_ref", "gene", "geneid", "gene_id", "unnamed: 0"}
# What R, readr, data.table and pandas call row numbers once they have read them again.
ROW_INDEX = re.compile(r"|X(\.\d+)?|\.\.\.\d+|Unnamed: [\d.]+|index|level_0|[Rr]ow\.names|rn")
_NO_IDS = re.compile(
    r"(?i)(.*[\W_])?(order|rank|age|days?|time|weight|position|well|pair|twin|partner|match(ed)?|"
    r"father|mother|sire|dam)([\W_].*|id)?"
)


def is_row_numbers(cells: list[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


def is_row_index(header: str, cells: list[str]) -> bool:
    """The row numbers that R or pandas wrote, which sorting and subsetting may have shuffled.
    R calls the second copy of row 3 "3.1"."""
    is_numbered = all(re.fullmatch(r"\d+(\.\d{1,2})?", cell) for cell in cells)
    mostly_whole = 2 * sum(map(str.isdigit, cells)) > len(cells)
    return bool(ROW_INDEX.fullmatch(header)) and is_numbered and mostly_whole and is_distinct(cells)


def is_distinct(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(set(filled)) == len(filled)


def require_distinct(path: object, ids: list[str]) -> None:
    if "" in ids:
        raise InputError(f"{path}: sample number {ids.index('') + 1} has no id. Give it one.")
    if max(map(len, ids), default=0) > MAX_NAME_CHARACTERS:
        raise InputError(f"{path}: a sample id is longer than {MAX_NAME_CHARACTERS:,} characters.")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        first, second = [i + 1 for i, name in enumerate(ids) if name == repeated[0]][:2]
        raise InputError(
            f"{path}: repeated sample ids {examples(repeated)}, the first as samples number "
            f"{first} and {second}. Give each sample its own id, or remove the repeats."
        )


def paired_ids(columns: Columns, parts: Iterable[str] = ("FID", "IID")) -> list[str] | None:
    """PLINK's ids of several parts, joined as PLINK joins them in a VCF."""
    if not columns.keys() >= set(parts):
        return None
    return list(map("_".join, zip(*(columns[part] for part in parts), strict=True)))


def plink_ids(columns: Columns) -> list[str]:
    """IID, with FID and SID only where they are needed to tell the samples apart."""
    choices = (["IID"], ["FID", "IID"], ["IID", "SID"], ["FID", "IID", "SID"])
    forms = [form for parts in choices if (form := paired_ids(columns, parts))]
    return next(filter(is_distinct, forms), forms[-1])


def names_ids(header: str) -> bool:
    return header.casefold() in ID_HEADERS or header.casefold().endswith(("id", "ids"))


def id_candidates(table: SampleTable) -> Columns:
    """Columns that may be the ids, likeliest first. Fractions are not among them."""
    columns = table.columns
    if table.id_column in columns:
        return {str(table.id_column): columns[str(table.id_column)]}
    if table.plink_style and "IID" in columns:
        first = columns.get("FID") if table.oxford else None
        forms = {"ID_1": first if first and is_distinct(first) else None, "IID": columns["IID"]}
        forms[FID_AND_IID] = paired_ids(columns)
        forms["IID_SID"] = paired_ids(columns, ("IID", "SID"))
        forms["FID_IID_SID"] = paired_ids(columns, ("FID", "IID", "SID"))
        return {name: cells for name, cells in forms.items() if cells}
    candidates = {
        name: cells
        for index, (name, cells) in enumerate(columns.items())
        if index == 0
        or (
            not _NO_IDS.fullmatch(name)
            and (
                names_ids(name) or (2 * len(set(cells)) > len(cells) and not _has_fractions(cells))
            )
        )
    }
    # Unnamed row numbers match any others, so they count only where there is nothing better.
    if is_row_numbers(candidates.get(UNNAMED, [""])) and any(
        name != UNNAMED and not is_doubtful(table, name) for name in candidates
    ):
        del candidates[UNNAMED]
    return dict(
        sorted(candidates.items(), key=lambda c: (is_doubtful(table, c[0]), is_row_numbers(c[1])))
    )


def id_columns(table: SampleTable, matched: str | None) -> set[str]:
    """Those that name its rows and measure nothing. `matched` is the one by which it was joined."""
    first, cells = next(iter(table.columns.items()), ("", []))
    is_text = not any(map(is_number, cells))
    is_named = first == UNNAMED or names_ids(first) or ROW_INDEX.fullmatch(first)
    is_first = is_distinct(cells) and (
        is_text or is_row_numbers(cells) or (is_named and not _has_fractions(cells))
    )
    return {*PLINK_IDS, matched or "", first if is_first else ""} & table.columns.keys()


def is_doubtful(table: SampleTable, name: str) -> bool:
    """A column of small whole numbers, which nothing but a match marks as ids."""
    cells = table.columns.get(name, [])
    named = names_ids(name) or name in (table.id_column, next(iter(table.columns)))
    return bool(cells) and not named and all(re.fullmatch(r"|-?\d{1,3}", cell) for cell in cells)


def _has_fractions(cells: list[str]) -> bool:
    """All are numbers, and not all whole."""
    numbers = all(re.fullmatch(r"|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?", cell) for cell in cells)
    return numbers and any("." in cell for cell in cells)


def known_ids(tables: Iterable[SampleTable], names: Iterable[str]) -> set[str]:
    """What the tables call their samples. `names` are a features file's, on either axis, and tell
    whether a table lies on its side."""
    known, present = set(), set(names)
    for table in tables:
        by_row = upright(table, present)
        known |= {cell for cells in _trusted(by_row, present).values() for cell in cells}
    return known - {""}


def _trusted(table: SampleTable, present: set[str]) -> Columns:
    return {
        name: cells
        for name, cells in id_candidates(table).items()
        if not is_doubtful(table, name)
        or (is_distinct(cells) and 2 * len(present.intersection(cells)) > len(cells))
    }


def upright(table: SampleTable, ids: set[str]) -> SampleTable:
    """With a row for each sample, also if the file has the ids in its header."""
    in_header = len(ids.intersection(table.header[1:]))
    if table.turned is None or in_header < max(min(len(ids), len(table.header) - 1) / 2, 3):
        return table
    # A value, such as a sex of 1, may equal a numbered sample's id.
    in_rows = (len(ids.intersection(cells)) for cells in _trusted(table, ids).values())
    if 2 * max(in_rows, default=0) >= in_header:
        return table
    if table.header[0] in ids:
        raise InputError(
            f"{table.path} has its samples in columns, so its first column should name the "
            f"variables, but it is the sample {table.header[0]!r}. Put their names first."
        )
    return table.turned()


def no_overlap(path: object, axes: Columns, table: SampleTable) -> InputError:
    candidates = id_candidates(table)
    name, cells = next(iter(candidates.items()))
    shown = " and ".join(f"{examples(ids, 3)} ({axis})" for axis, ids in axes.items() if ids)
    hints = (
        near_miss(ids, candidate) for candidate in candidates.values() for ids in axes.values()
    )
    return InputError(
        f"No sample id of {table.path} occurs in {path}. The first has {examples(cells, 3)} "
        f"(column {name!r}); the second has {shown}. {next(filter(None, hints), '')}Make the ids "
        "agree, set 'id_column' or, if the files have no ids and the same order, set "
        "'join: position'."
    )
