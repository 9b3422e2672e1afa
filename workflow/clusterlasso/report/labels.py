"""What to call things for a reader."""

import re

import numpy as np

METHOD_NAMES = {
    "lasso": "Lasso",
    "crl": "cluster representative Lasso",
    "cgl": "cluster group Lasso",
    "enet": "elastic net",
    "sgl": "sparse group Lasso",
}


def symbols(names: np.ndarray, annotation: dict[str, np.ndarray]) -> np.ndarray:
    """Each feature's gene symbol where the annotation has one, and otherwise its id."""
    for column, values in annotation.items():
        if values.dtype == object and re.search(r"(?i)symbol|gene.?name|^gene$|^hgnc$", column):
            return np.where(values != "", values, names)
    return names


def shortened(text: str, most: int = 40) -> str:
    """Also without control characters, which an SVG file may not hold."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def told_apart(tiers: list[list[int]], classes: list[str]) -> str:
    """As in "A > B, C"."""
    return " > ".join(", ".join(classes[k] for k in tier) for tier in tiers)
