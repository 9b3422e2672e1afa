"""Which columns of a sample table can serve as ids, and what to say when none matches."""

import re

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.readers.shapes import Columns, SampleTable

FAMILY_AND_INDIVIDUAL = "FID_IID"
ID_HEADERS = {"", "id", "iid", "sample", "samples", "sample_id", "sampleid", "sample id"}
ID_HEADERS |= {"sample.id", "sample_name", "id_ref", "gene", "geneid", "gene_id", "unnamed: 0"}


def is_row_numbers(cells: list[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


def paired_ids(columns: Columns) -> list[str] | None:
    """PLINK's two-part ids, joined as PLINK joins them in a VCF."""
    if "FID" not in columns or "IID" not in columns:
        return None
    return [f"{family}_{own}" for family, own in zip(columns["FID"], columns["IID"], strict=True)]


def plink_ids(columns: Columns) -> list[str]:
    """IID, unless only FID and IID together tell the samples apart."""
    own = columns["IID"]
    return own if len(set(own)) == len(own) else paired_ids(columns) or own


def id_candidates(table: SampleTable) -> Columns:
    """Columns that may be the ids, likeliest first. Measurements are not among them."""
    if table.id_column is not None:
        if table.id_column not in table.columns:
            hint = suggestion(table.id_column, table.columns)
            raise InputError(f"{table.path} has no column {table.id_column!r} of ids. {hint}")
        return {table.id_column: table.columns[table.id_column]}
    if table.plink_style and "IID" in table.columns:
        pairs = paired_ids(table.columns)
        return {"IID": table.columns["IID"]} | ({FAMILY_AND_INDIVIDUAL: pairs} if pairs else {})
    candidates = {
        name: cells
        for index, (name, cells) in enumerate(table.columns.items())
        if index == 0
        or name.casefold() in ID_HEADERS
        or name.casefold().endswith("id")
        or (len(set(cells)) > 0.5 * len(cells) and not all(map(_is_measurement, cells)))
    }
    # Unnamed row numbers match any others, so they count only where there is nothing else.
    if len(candidates) > 1 and is_row_numbers(candidates.get("column1", [""])):
        del candidates["column1"]
    return dict(sorted(candidates.items(), key=lambda item: is_row_numbers(item[1])))


def _is_measurement(cell: str) -> bool:
    return re.fullmatch(r"|[-+]?(?:\d{1,3}|\d*\.\d+)(?:[eE][-+]?\d+)?", cell) is not None


def joinable_ids(table: SampleTable) -> set[str]:
    return {cell for cells in id_candidates(table).values() for cell in cells} - {""}


def no_overlap(path: object, axes: Columns, table: SampleTable) -> InputError:
    name, cells = next(iter(id_candidates(table).items()))
    shown = " and ".join(f"{examples(ids, 3)} ({axis})" for axis, ids in axes.items() if ids)
    hint = near_miss([cell for ids in axes.values() for cell in ids], list(joinable_ids(table)))
    return InputError(
        f"No sample id of {table.path} occurs in {path}. The first has {examples(cells, 3)} "
        f"(column {name!r}); the second has {shown}. {hint}Make the ids agree, set 'id_column' "
        "or, if the files "
        "have no ids and the same order, set 'join: position'."
    )


def near_miss(first: list[str], second: list[str]) -> str:
    """A sentence on the way in which two lists of ids nearly agree, or nothing."""
    ways = {
        "upper and lower case": str.casefold,
        "leading zeros or a final .0": lambda text: text.lstrip("0").removesuffix(".0"),
        "punctuation or R's X prefix": lambda text: re.sub(r"^X(?=\d)|[\W_]", "", text),
    }
    for way, simplify in ways.items():
        if {*map(simplify, first)} & {*map(simplify, second)} - {""}:
            return f"They seem to differ in {way}. "
    return ""
