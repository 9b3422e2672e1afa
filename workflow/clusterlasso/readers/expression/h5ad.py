"""AnnData files, of any age: X or a layer, with obs as the samples' columns."""

import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.limits import check_shape, require_memory
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import Columns, Expression, ReadOptions
from clusterlasso.readers.text.cells import clean, tidy_column


def read_h5ad(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    try:
        with warnings.catch_warnings(action="ignore"):  # of old layouts and repeated names
            obs, var, values = _read(path, options.layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # anndata and h5py raise many kinds for one cause
        if type(error).__name__ == "IORegistryError":  # it is private
            raise InputError(
                f"{path} was written in a layout that is newer than the installed anndata, "
                f"{version('anndata')}. Upgrade anndata, which may take a later Python, or write "
                "the file again in an earlier layout, as with write_h5ad's 'compat'."
            ) from None
        raise InputError(
            f"{path} is truncated, damaged or not an AnnData file ({error}). Write it again."
        ) from None
    if values.dtype.kind not in "fiub" or values.shape != (len(obs), len(var)):
        raise InputError(f"{path}: the matrix is not one of numbers, obs by var. Write it again.")
    part = f"layer {options.layer!r}" if options.layer else "X"
    return annotated_expression(path, f"AnnData, {part}", obs, var, values)


def annotated_expression(
    path: Path, description: str, obs: Any, var: Any, values: Any
) -> Expression:
    return Expression(
        path=path,
        description=description,
        samples=[clean(str(name)) for name in obs.index],
        sample_columns={name: tidy_column(cells) for name, cells in _as_text(obs).items()},
        categorical=[str(name) for name in obs.select_dtypes("category")],
        features=[clean(str(name)) for name in var.index],
        annotation=_as_text(var.select_dtypes(exclude=["floating", "bool"])),
        values=values,
    )


def _read(path: Path, layer: str | None) -> tuple[Any, Any, Any]:
    import anndata

    with h5py.File(path, "r", locking=False) as file:
        raw = {"raw": "raw/X" if "raw/X" in file else "raw.X"}
        places = _layers(file)
        places = {name: place for name, place in (raw | places).items() if place in file}
        if layer is not None and layer not in places:
            raise InputError(f"{path} has no layer {layer!r}. {suggestion(layer, places)}")
        place = "X" if layer is None else places[layer]
        if place not in file or file[place].attrs.get("encoding-type") == "null":
            remedy = f"Set 'layer' to one of {examples(places)}" if places else "Write it with one"
            raise InputError(f"{path} has no matrix X. {remedy}.")
        _check_size(path, file[place])
        if isinstance(file["obs"], h5py.Group) and "encoding-type" in file["obs"].attrs:
            # Only what is needed: other layers and graphs may be far larger.
            parts = "obs", "raw/var" if place == "raw/X" else "var", place
            obs, var, values = (anndata.io.read_elem(file[part]) for part in parts)
            return obs, var, values
    whole = anndata.read_h5ad(path)
    if place.startswith("raw"):
        return whole.obs, whole.raw.var, whole.raw.X
    return whole.obs, whole.var, whole.X if layer is None else whole.layers[layer]


def _layers(file: h5py.File) -> dict[str, str]:
    """Their places. From anndata 0.14 on, a mapping may list its keys and number its items."""
    layers = file.get("layers", {})
    if "keys" in layers and h5py.check_string_dtype(
        getattr(layers["keys"], "dtype", np.dtype(int))
    ):
        return {name: f"layers/item_{k}" for k, name in enumerate(layers["keys"].asstr()[()])}
    return {name: f"layers/{name}" for name in layers}


def _check_size(path: Path, element: Any) -> None:
    dense = isinstance(element, h5py.Dataset)
    shape = (
        element.shape if dense else element.attrs.get("shape", element.attrs.get("h5sparse_shape"))
    )
    n, p = map(int, shape)
    check_shape(path, n, p)
    size = 2 * element.nbytes if dense else 32 * element["data"].size
    require_memory(size, f"{path}: reading {n:,} samples by {p:,} features", "Use a subset")


def _as_text(frame: Any) -> Columns:
    return {
        str(name): [
            "" if absent else clean(str(value))
            for value, absent in zip(column.tolist(), column.isna().tolist(), strict=True)
        ]
        for name, column in frame.items()
    }
