"""The view that a clustering's job has of its dataset."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from clusterlasso.clustering.view import View
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Cohort, Sites, Table
from clusterlasso.report.annotation import with_given
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load

_CHROMOSOME, _POSITION = r"(?i)chr(om(osome)?)?", r"(?i)pos(ition)?|start|mapinfo|bp"


def view_of(
    paths: Callable[[str], list[Path]], has_window: bool = False, notes: Notes | None = None
) -> View:
    """With a window that the config asks for, other features than variants can have places too."""
    features, sites = Features(paths("features")[0]), None
    if features.sites and features.sites[1].any():
        sites = features.sites
    elif has_window and not features.genotypes:
        sites = _sites(
            with_given(features.annotation, paths("annotation"), features.names, Notes())
        )
        if notes and not sites:
            notes.warn(
                "A clustering has a 'window', but the features have no places, so its windows are "
                "of similar features. Remove the key, or give an 'annotation' with the columns "
                "'chromosome' and 'position'."
            )
    return View(features, load(Cohort, paths("cohort")[0]), sites)


def _sites(annotation: Table) -> Sites | None:
    """A feature without a position has the position 0, on a chromosome of such features."""
    columns = [
        next((cells for name, cells in annotation.items() if re.fullmatch(pattern, name)), None)
        for pattern in (_CHROMOSOME, _POSITION)
    ]
    if columns[0] is None or columns[1] is None:
        return None
    whole = (re.fullmatch(r"(\d+)(\.0*)?", str(cell).replace(",", "")) for cell in columns[1])
    positions = np.array([int(found[1]) if found else 0 for found in whole])
    return (np.where(positions > 0, columns[0], ""), positions) if positions.any() else None
