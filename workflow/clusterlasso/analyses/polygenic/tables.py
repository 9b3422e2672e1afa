"""The table of the heritability."""

from typing import Any

from msgspec import structs

from clusterlasso.records.screen import Heritability
from clusterlasso.statistics.families.registry import FAMILIES


def heritability_table(found: Heritability, family: str) -> dict[str, Any]:
    estimate, low, high = (round(value, 4) for value in structs.astuple(found))
    scale = FAMILIES[family].variance_scale
    return {"heritability": [estimate], "low": [low], "high": [high], "scale": [scale]}
