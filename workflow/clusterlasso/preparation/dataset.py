"""From a dataset's files to features.h5ad."""

import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted
from clusterlasso.feature_store import writing_features
from clusterlasso.notes import Notes
from clusterlasso.preparation.annotation import annotation_table
from clusterlasso.preparation.expression import Measurements, filter_expression
from clusterlasso.preparation.genotypes import VARIANT_COLUMNS, filter_genotypes
from clusterlasso.preparation.join import Joined, read_dataset
from clusterlasso.readers.shapes import Genotypes

_NUMBER = re.compile(r"|-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d+)?")


def prepare_dataset(settings: dict[str, Any], output: Path, notes: Notes) -> None:
    joined = read_dataset(settings["reading"], notes)
    file, rows, rules = joined.file, joined.rows, settings["filter"]
    if len(rows) < 2:
        raise InputError(
            f"{file.path}: too few samples, {counted(len(rows), 'sample')} after matching. "
            "A screen needs tens."
        )
    with writing_features(output, len(rows)) as writer:
        if isinstance(file, Genotypes):
            if settings["transform"] != "none":
                raise InputError(f"{file.path} holds genotypes. Remove the dataset's 'transform'.")
            names, var = filter_genotypes(
                file, rows, rules, settings["exclude"], writer.append, notes
            )
            described, all_names = list(VARIANT_COLUMNS), []
        else:
            matrix = Measurements(file, rows, settings["transform"], notes)
            kept = filter_expression(matrix, rules, settings["exclude"], notes)
            for features, block in matrix.blocks(kept.features):
                mean = kept.mean[np.searchsorted(kept.features, features)]
                writer.append(np.where(np.isnan(block), mean, block))
            names, all_names = [matrix.names[j] for j in kept.features], matrix.names
            var = {k: v[kept.features] for k, v in annotation_table(file.annotation).items()}
            described = list(var)
            var |= {"mean": kept.mean, "missing": kept.missing}
        details = {
            "genotypes": isinstance(file, Genotypes),
            "file": str(file.path),
            "transform": settings["transform"],
            "features_read": len(all_names) or None,
            "annotation": described,
            "checksum": _checksum(names, var["mean"]),
            "sources": joined.sources,
            "also_features": sorted(
                joined.columns.keys() & {*all_names, *names} - {*settings["exclude"]}
            ),
            "facts": notes.facts,
            "warnings": notes.warnings,
        }
        writer.finish((joined.samples, sample_table(joined)), (names, var), details, settings)


def _checksum(names: list[str], means: np.ndarray) -> str:
    return hashlib.sha256("\n".join(names).encode() + means.tobytes()).hexdigest()[:16]


def sample_table(joined: Joined) -> dict[str, np.ndarray]:
    """Columns of plain numbers become floats. One with an id such as 00731 stays text."""
    return {
        name: np.array([float(cell or "nan") for cell in cells])
        if all(map(_NUMBER.fullmatch, cells)) and name not in ("FID", "IID")
        else np.array(cells, object)
        for name, cells in joined.columns.items()
    }
