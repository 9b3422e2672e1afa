"""The stored results of one screen, loaded together."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from clusterlasso.notes import Notes
from clusterlasso.preparation.annotation import annotation_table
from clusterlasso.readers.groups import read_annotation
from clusterlasso.records.dataset import Clustering, Response, Table
from clusterlasso.records.screen import Association, Findings, Fit, Ranking
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load


@dataclass(frozen=True)
class Results:
    features: Features
    annotation: Table
    response: Response
    clusterings: dict[str, Clustering]
    fits: list[Fit]
    ranking: Ranking
    findings: Findings
    association: Association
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
            load(Response, paths("response")[0]),
            {found.name: found for found in (load(Clustering, p) for p in paths("clusters"))},
            [load(Fit, path) for path in paths("fits")],
            load(Ranking, paths("ranking")[0]),
            load(Findings, paths("findings")[0]),
            load(Association, paths("association")[0]),
            notes,
        )
