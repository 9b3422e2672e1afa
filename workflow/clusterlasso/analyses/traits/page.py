"""What the page of many traits shows. Its table is data, of which a script draws a few rows."""

from collections import defaultdict
from typing import Any

from clusterlasso.analyses.traits.results import TraitResults
from clusterlasso.notes import by_section
from clusterlasso.report.labels import probability, some

_COLUMNS = ("trait", "lead", "distance", "effect", "p_value", "q_value", "variants", "note")
_MOST_MEMBERS = 3  # that a row names for each finding


def trait_context(results: TraitResults) -> dict[str, Any]:
    described = _findings_by_trait(results.findings)
    rows = [
        [*map(_rounded, cells), described.get(cells[0], [])]
        for cells in zip(*(results.table[name] for name in _COLUMNS), strict=True)
    ]
    records = results.features.details, results.traits
    return {
        "answer": results.answer(),
        "rows": rows,
        "problems": results.problems.most_common(),
        "facts": [fact for record in records for fact in record.facts],
        "audit": by_section([entry for record in records for entry in record.audit]),
    }


def _rounded(cell: Any) -> Any:
    """To three digits, which keeps the page small. JSON has no NaN."""
    if not isinstance(cell, float):
        return cell
    return float(f"{cell:.3g}") if cell == cell else None


def _findings_by_trait(columns: dict[str, list[Any]]) -> dict[str, list[str]]:
    members, by_trait = defaultdict[tuple, list[str]](list), defaultdict[str, list[str]](list)
    keys = zip(*(columns[key] for key in ("trait", "finding", "probability", "flags")), strict=True)
    for key, feature in zip(keys, columns["feature"], strict=True):
        members[key].append(feature)
    for (trait, _, chance, flags), names in members.items():
        warning = " ⚠ may be an artefact" if flags else ""
        by_trait[trait].append(f"{some(names, _MOST_MEMBERS)} ({probability(chance)}){warning}")
    return by_trait
