"""What to call things for a reader."""

import math
import re
from collections.abc import Sequence

MOST_LEADS = 5  # loci, modules, genes or traits on the first screen
METHOD_NAMES = {
    "lasso": "Lasso",
    "crl": "cluster representative Lasso",
    "cgl": "cluster group Lasso",
    "enet": "elastic net",
    "sgl": "sparse group Lasso",
    "mixture": "Bayesian mixture regression",
}


def shortened(text: str, most: int = 40) -> str:
    """Also without control characters, which an SVG file may not hold."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def rich_in(name: str | None) -> str:
    """After the number of a module or a cluster."""
    return f" (rich in {shortened(name, 60)})" if name else ""


def without_folders(text: str) -> str:
    """With each long absolute path cut to its last part."""
    return re.sub(r"(?<![^\s'(])/(?:[^\s/']+/){2,}(?=[^\s/])", "", text)


def told_apart(tiers: list[list[int]], classes: list[str]) -> str:
    """As in "A > B, C"."""
    return " > ".join(", ".join(classes[k] for k in tier) for tier in tiers)


def some(names: list[str], most: int) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def listed(things: Sequence[object], conjunction: str = "and") -> str:
    """As in "1, 2 and 3"."""
    *first, last = map(str, things)
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def these(count: int, one: str, several: str) -> str:
    """As the first screen shows them: all, or only the first."""
    if count > MOST_LEADS:
        return f"the {count:,} {several}"
    return f"this {one}" if count == 1 else f"these {count} {several}"


def chromosome_name(name: str) -> str:
    """For use after the word "chromosome"."""
    return shortened(name.removeprefix("chr") or name)


def known_digits(chance: float) -> float:
    """Of a probability from the sampler: two decimals, or one digit if it is under 0.01."""
    return round(float(chance), 2) if chance >= 0.01 else float(f"{chance:.1g}")


def p_value(evidence: float) -> str:
    """From −log10 p, so that it does not underflow."""
    if evidence < 4:
        return f"{10**-evidence:.2g}"
    digit, _, carry = f"{10 ** (math.ceil(evidence) - evidence):.0e}".partition("e")
    return f"{digit}e{int(carry) - math.ceil(evidence)}"


def probability(value: float) -> str:
    return "> 0.99" if value > 0.99 else f"{value:.2f}"


def q_value(value: float) -> str:
    """With its sign of equality. A smaller one would claim more than any model can."""
    return "< 1e-300" if value < 1e-300 else f"= {value:.2g}"
