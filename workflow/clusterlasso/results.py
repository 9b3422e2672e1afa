"""The stored results of one screen, loaded together."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clusterlasso.feature_store import Features, Table
from clusterlasso.notes import Notes
from clusterlasso.preparation.annotation import annotation_table
from clusterlasso.readers.groups import read_annotation
from clusterlasso.store import Clustering, Fit, Ranking, Response


@dataclass(frozen=True)
class Results:
    features: Features
    annotation: Table
    response: Response
    clusterings: dict[str, Clustering]
    fits: list[Fit]
    ranking: Ranking
    notes: Notes

    @classmethod
    def load(cls, paths: Callable[[str], list[Path]]) -> "Results":
        """`paths` gives the files of each kind."""
        features, notes = Features(paths("features")[0]), Notes()
        annotation = features.annotation
        for path in paths("annotation"):
            given = annotation_table(read_annotation(path, features.names.tolist(), notes))
            annotation |= {f"{k}_given" if k in annotation else k: v for k, v in given.items()}
        return cls(
            features,
            annotation,
            Response.load(paths("response")[0]),
            {found.name: found for found in map(Clustering.load, paths("clusters"))},
            [Fit.load(path) for path in paths("fits")],
            Ranking.load(paths("ranking")[0]),
            notes,
        )

    def labels(self, fit: Fit) -> np.ndarray:
        """Without a clustering, each feature is a cluster."""
        if fit.clustering is None:
            return np.arange(self.features.shape[1])
        return self.clusterings[fit.clustering].labels
