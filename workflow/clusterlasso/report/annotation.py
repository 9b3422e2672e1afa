"""What is known of each feature, from its own file and from the user's, and what to call it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.matching.genes import holds_words
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.annotation import annotation_table
from clusterlasso.readers.annotation.tables import read_annotation
from clusterlasso.records.dataset import Genes, Table
from clusterlasso.records.screen import Finding, Locus, Peak

_DESCRIPTIONS = re.compile(r"(?i)descr|title|protein.?name")
_PLACES = re.compile(r"(?i)chr(om(osome)?)?|start|end|strand")
_NEAR, _FARTHEST = 10_000, 1_000_000  # bases from a finding's region


def with_given(annotation: Table, paths: list[Path], names: np.ndarray, notes: Notes) -> Table:
    for path in paths:
        given = annotation_table(read_annotation(path, names.tolist(), notes))
        annotation = annotated(annotation, given, slice(None))
    return annotation


def annotated(columns: dict[str, Any], annotation: Table, rows: np.ndarray | slice) -> Table:
    """These columns, and then the annotation of these features."""
    return columns | {
        f"{key}_given" if key in columns else key: values[rows]
        for key, values in annotation.items()
    }


def appended(columns: dict[str, Any], added: dict[str, Any]) -> dict[str, Any]:
    """For columns that come after the annotation, whose columns keep their places and names."""
    return columns | {f"{key}_found" if key in columns else key: v for key, v in added.items()}


def descriptive(annotation: Table) -> Table:
    """The columns that can stand beside a name without their heading, a description first."""
    names = [name for name in annotation if not _PLACES.fullmatch(name)]
    names.sort(key=lambda name: not _DESCRIPTIONS.search(name))
    return {name: annotation[name] for name in names if holds_words(annotation[name])}


def descriptions(annotation: Table, otherwise: np.ndarray) -> np.ndarray:
    """With the gaps filled from `otherwise`."""
    found = (v for name, v in descriptive(annotation).items() if _DESCRIPTIONS.search(name))
    cells = next(found, otherwise)
    return np.where(cells != "", cells, otherwise)


def genes_near(genes: Genes, positions: np.ndarray, claim: Finding | Locus | Peak) -> list[str]:
    """Those in or near its region, or else the next; those inside and near its lead first."""
    if claim.region is None:
        return []
    of_members = positions[claim.features]
    lead, gaps = of_members[of_members > 0][0], genes.distances(*claim.region)
    near = np.flatnonzero(gaps <= np.clip(gaps.min(), _NEAR, _FARTHEST))
    order = np.lexsort(
        (genes.distances(claim.region[0], *claim.lead_span or (lead, lead))[near], gaps[near])
    )
    return list(dict.fromkeys(genes.names[near[order]]))
