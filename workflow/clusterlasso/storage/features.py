"""features.h5ad: AnnData that is written and read in blocks of columns.

X holds float64 for expression, and for genotypes int8 calls or float32 dosages, with -1 where one
is missing and var["mean"] stands in. Calls and many dosages are packed. It is written with h5py
alone, because importing anndata would cost every job most of a second; the tests open it with that.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import msgspec
import numpy as np

from clusterlasso.preparation.options import Preparation
from clusterlasso.readers.shapes import Roster
from clusterlasso.records.dataset import Catalogue, Details, Table
from clusterlasso.storage import hdf5
from clusterlasso.storage.atomic import atomically
from clusterlasso.storage.matrix import MatrixWriter, StoredMatrix


class FeatureWriter(MatrixWriter):
    """Takes blocks of columns, then the tables."""

    def finish(
        self,
        samples: list[str],
        obs: Table,
        catalogue: Catalogue,
        roster: Roster,
        parameters: Preparation,
    ) -> None:
        self.end_matrix()
        _encode(self.matrix, "array")
        file = self.file
        _encode(file, "anndata", "0.1.0")
        _put_frame(file.create_group("obs"), samples, obs)
        _put_frame(file.create_group("var"), catalogue.names, catalogue.var)
        for name in ("layers", "obsm", "obsp", "varm", "varp", "uns", "uns/clusterlasso"):
            _encode(file.create_group(name), "dict", "0.1.0")
        hdf5.stamp(file, Details.KIND, parameters)
        for name in ("format_version", "parameters", "software"):
            _put_note(file, name, file.attrs[name])
        _put_note(file, "details", hdf5.as_json(catalogue.details))
        _put_note(file, "roster", hdf5.as_json(roster))


@contextmanager
def writing_features(path: Path) -> Iterator[FeatureWriter]:
    with (
        atomically(path) as temporary,
        hdf5.GuardedFile(temporary, "w+b") as target,
        hdf5.new_file(target) as file,
    ):
        yield FeatureWriter(file)


def replace_obs(path: Path, samples: list[str], obs: Table, details: Details) -> None:
    """X stays at its place in the file, for jobs that are reading it, and the file keeps its
    date, so that nothing that was made from X reruns."""
    with atomically(path) as temporary:
        shutil.copyfile(path, temporary)
        with hdf5.GuardedFile(temporary, "r+b") as target, h5py.File(target, "r+") as file:
            del file["obs"], file["uns/clusterlasso/details"]
            _put_frame(file.create_group("obs"), samples, obs)
            _put_note(file, "details", hdf5.as_json(details))
        shutil.copystat(path, temporary)


def _encode(element: Any, kind: str, version: str = "0.2.0") -> None:
    element.attrs.update({"encoding-type": kind, "encoding-version": version})


def _put_note(file: h5py.File, name: str, value: Any) -> None:
    dataset = file["uns/clusterlasso"].create_dataset(name, data=value)
    _encode(dataset, "string" if isinstance(value, str) else "numeric-scalar")


def _put_frame(group: h5py.Group, index: list[str] | np.ndarray, columns: Table) -> None:
    """A column whose name cannot be an HDF5 name gets a stand-in; `names` has the exact ones."""
    keys: list[str] = []
    for name in columns:
        key = re.sub(r"^\.*$|/|^_index$", "_", name)[:200]
        while key in keys or (key != name and key in columns):
            key += "_"
        keys.append(key)
    _encode(group, "dataframe")
    group.attrs["_index"] = "_index"
    group.attrs["column-order"] = np.array(keys, h5py.string_dtype())
    group.attrs["names"] = json.dumps(list(columns))
    arrays = [np.array(index, object), *columns.values()]
    for key, values in zip(["_index", *keys], arrays, strict=True):
        if values.dtype == object and key != "_index" and len(set(values)) < len(values) / 4:
            code_of: dict[str, int] = {}
            codes = [code_of.setdefault(value, len(code_of)) for value in values]
            element = group.create_group(key)
            _encode(element, "categorical")
            element.attrs["ordered"] = False
            _put_column(element, "codes", np.array(codes, np.int32))
            _put_column(element, "categories", np.array(list(code_of), object))
        else:
            _put_column(group, key, values)


def _put_column(group: h5py.Group, key: str, values: np.ndarray) -> None:
    dataset = hdf5.put_array(group, key, values)
    _encode(dataset, "string-array" if values.dtype == object else "array")


def _get_column(element: Any) -> np.ndarray:
    if isinstance(element, h5py.Group):
        return hdf5.get_array(element["categories"])[element["codes"][()]]
    return hdf5.get_array(element)


class Features(StoredMatrix):
    """A prepared dataset. It is the `BlockSource` and `CodeSource` that the models read."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, Details.KIND)
        with self._open() as file:
            self.details = msgspec.json.decode(file["uns/clusterlasso/details"][()], type=Details)
            self.parameters = msgspec.json.decode(file.attrs["parameters"], type=Preparation)
            self.software: dict[str, str] = json.loads(file.attrs["software"])
            self.genotypes = self.details.genotypes
            self.fill: np.ndarray | None = file["var/mean"][()] if self.genotypes else None

    @cached_property
    def samples(self) -> np.ndarray:
        with self._open() as file:
            return _get_column(file["obs/_index"])

    @cached_property
    def names(self) -> np.ndarray:
        with self._open() as file:
            return _get_column(file["var/_index"])

    @cached_property
    def obs(self) -> Table:
        return self._frame("obs")

    @cached_property
    def var(self) -> Table:
        return self._frame("var")

    @property
    def annotation(self) -> Table:
        """The columns of `var` that tell a reader what a feature is."""
        return {name: self.var[name] for name in self.details.annotation}

    @property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.names, self.var, self.details)

    @property
    def sites(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each variant's chromosome and position."""
        return (self.var["chromosome"], self.var["position"]) if self.genotypes else None

    @cached_property
    def roster(self) -> Roster:
        """Since format version 2."""
        with self._open() as file:
            return msgspec.json.decode(file["uns/clusterlasso/roster"][()], type=Roster)

    def _frame(self, axis: str) -> Table:
        with self._open() as file:
            group = file[axis]
            pairs = zip(json.loads(group.attrs["names"]), group.attrs["column-order"], strict=True)
            return {name: _get_column(group[key]) for name, key in pairs}

    def columns(self, features: np.ndarray) -> np.ndarray:
        """samples × these features, in float64, with missing values filled in."""
        values = self.stored(features).astype(np.float64, order="C")
        return values if self.fill is None else np.where(values < 0, self.fill[features], values)
