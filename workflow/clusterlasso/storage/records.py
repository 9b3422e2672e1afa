"""Records as HDF5 files, and the migrations that keep older ones opening.

An array is a dataset of its field's name, and the other fields are one JSON text in the dataset
`details`. Arrays within those are lists or, if the kind `NESTS_ARRAYS`, the names of datasets in
`nested`. The fields of a kind's `PART` are stored as if they were the record's.

No name from a user becomes an HDF5 path, and nothing is pickled. A change of layout raises
`hdf5.FORMAT_VERSION` and adds a migration; tests/fixtures holds a study of each version.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import h5py
import msgspec
import numpy as np

from clusterlasso.records.base import Record
from clusterlasso.storage import hdf5

Kind = TypeVar("Kind", bound=Record)
Fields = dict[str, Any]

# By kind and stored version: the fields that the next version adds or changes.
_MIGRATIONS: dict[tuple[str, int], Callable[[Fields], Fields]] = {
    ("response", 1): lambda old: {"family": "binomial" if old["classes"] else "gaussian"},
    ("screen", 2): lambda old: {
        "verdict": old["verdict"] | {"predictive": old["verdict"]["signal"]},
        "best": old["recommended"],  # so that it predicts as it did
    },
    ("screen", 3): lambda old: {"analyses": None},
}


def save(record: Record, path: Path, parameters: msgspec.Struct) -> None:
    with hdf5.creating(path) as file:
        put(record, file, parameters)


def put(record: Record, file: h5py.File, parameters: msgspec.Struct) -> None:
    fields = msgspec.structs.asdict(record)
    if record.PART:
        fields |= msgspec.structs.asdict(fields.pop(record.PART[0]))
    hdf5.stamp(file, record.KIND, parameters)
    for name in [name for name, value in fields.items() if isinstance(value, np.ndarray)]:
        hdf5.put_array(file, name, fields.pop(name))
    if record.NESTS_ARRAYS:
        fields = msgspec.to_builtins(fields, enc_hook=partial(_nest, file.create_group("nested")))
    file["details"] = hdf5.as_json(fields)


def _nest(group: h5py.Group, values: np.ndarray | np.generic) -> Any:
    if isinstance(values, np.generic):
        return values.item()
    return hdf5.put_array(group, str(len(group)), values).name


def load(kind: type[Kind], path: Path) -> Kind:
    with hdf5.opened(path, kind.KIND) as file:
        names = kind.__struct_fields__ + (kind.PART[1].__struct_fields__ if kind.PART else ())
        arrays = [name for name in file if name in names]
        fields: Fields = {name: hdf5.get_array(file[name]) for name in arrays}
        fields |= json.loads(file["details"][()])
        for version in range(file.attrs["format_version"], hdf5.FORMAT_VERSION):
            if migrate := _MIGRATIONS.get((kind.KIND, version)):
                fields |= migrate(fields)
        if kind.PART:
            fields[kind.PART[0]] = dict(fields)

        def as_array(_: type, values: Any) -> np.ndarray:
            return file[values][()] if isinstance(values, str) else np.asarray(values)

        return msgspec.convert(fields, kind, dec_hook=as_array)


def load_any(kind: type[Kind], paths: list[Path]) -> Kind | None:
    """Of an input that a job may lack."""
    return load(kind, paths[0]) if paths else None
