"""The table of the heritability."""

from typing import Any

from msgspec import structs

from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.families.registry import FAMILIES


def heritability_table(mixture: Mixture, family: str) -> dict[str, Any]:
    estimate, low, high = (round(value, 4) for value in structs.astuple(mixture.heritability))
    without = mixture.structure and round(mixture.structure.heritability.estimate, 4)
    return {
        "heritability": [estimate],
        "low": [low],
        "high": [high],
        "scale": [FAMILIES[family].variance_scale],
        "heritability_without_components": [without],
    }
