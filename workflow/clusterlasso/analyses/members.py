"""Features as the tables of a page show them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.report.labels import chromosome_name, shortened


def member_name(screened: Screened, feature: int) -> str:
    name, symbol = screened.features.names[feature], screened.symbols[feature]
    return shortened(name if symbol == name else f"{symbol} ({name})", 80)


def member(screened: Screened, feature: int, effect: float) -> dict[str, Any]:
    """For the macro of that name. Among several classes an effect has no direction."""
    parts = []
    if screened.features.genotypes:
        site = {key: values[feature] for key, values in screened.features.annotation.items()}
        parts.append(f"{site['chromosome']}:{site['position'] or '?'}")
        parts.append(f"counts {site['counted_allele']}, not {site['other_allele']}")
    words = (cells[feature] for cells in screened.descriptive.values())
    parts += [text for text in words if text not in ("", screened.symbols[feature])]
    return {
        "name": member_name(screened, feature),
        "details": shortened("; ".join(parts), 120),
        "up": None if screened.response.family == "multinomial" else bool(effect > 0),
    }


def span(screened: Screened, features: Sequence[int]) -> str:
    """Of the variants that lie on the first one's chromosome."""
    if not screened.features.sites:
        return ""
    chromosomes, positions = (values[features] for values in screened.features.sites)
    megabases = np.sort(positions[(positions > 0) & (chromosomes == chromosomes[0])]) / 1e6
    ends = dict.fromkeys(f"{value:.2f}" for value in (*megabases[:1], *megabases[-1:]))
    return f"chromosome {chromosome_name(chromosomes[0])}" + f", {'–'.join(ends)} Mb" * bool(ends)
