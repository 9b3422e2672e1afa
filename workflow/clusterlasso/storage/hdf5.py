"""How our HDF5 files are stamped, written and opened. The layouts are in `records`."""

import io
import json
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import h5py
import msgspec
import numpy as np

import clusterlasso
from clusterlasso.errors import InputError
from clusterlasso.storage.atomic import write_bytes

FORMAT_VERSION = 4
COMPRESSED = {"fletcher32": True, "compression": "gzip", "compression_opts": 1, "shuffle": True}
_MOST_COMPRESSED_FLOATS = 500_000  # they hardly shrink, and more would take seconds
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "h5py",
    "anndata",
    "bed_reader",
    "pgenlib",
    "cyvcf2",
    "bgen",
)


def software_versions() -> dict[str, str]:
    """Of Python, this package and the libraries that this job has used."""
    versions = {"python": platform.python_version(), "clusterlasso": clusterlasso.__version__}
    for name in _LIBRARIES:
        if version := vars(sys.modules[name]).get("__version__") if name in sys.modules else None:
            versions[name] = str(version)
    return versions


def as_json(value: Any) -> str:
    return json.dumps(msgspec.to_builtins(value, enc_hook=lambda array: array.tolist()))


def stamp(file: h5py.File, kind: str, parameters: msgspec.Struct) -> None:
    file.attrs.update(
        format=f"clusterlasso {kind}",
        format_version=FORMAT_VERSION,
        parameters=as_json(parameters),
        seed=getattr(parameters, "seed", -1),  # -1 where nothing is random
        software=json.dumps(software_versions()),
    )


def new_file(target: Any) -> h5py.File:
    # The 1.10 format has checksums on its own structure; one job writes each file, so no lock.
    return h5py.File(target, "w", libver=("v110", "v110"), track_order=True)


class GuardedFile:
    """Keeps a failed write from HDF5, which can crash when it cannot close a file."""

    def __init__(self, path: Path, mode: Literal["w+b", "r+b"]) -> None:
        self.file = path.open(mode, buffering=0)
        self.error: OSError | None = None
        self.read, self.readinto = self.file.read, self.file.readinto
        self.seek, self.tell, self.flush = self.file.seek, self.file.tell, self.file.flush

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.error:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int) -> None:
        if not self.error:
            self.file.truncate(size)

    def __enter__(self) -> "GuardedFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()
        if self.error:
            raise self.error


@contextmanager
def creating(path: Path) -> Iterator[h5py.File]:
    """A file that is built in memory, where HDF5 cannot meet a full disk."""
    buffer = io.BytesIO()
    with new_file(buffer) as file:
        yield file
    write_bytes(path, buffer.getvalue())


@contextmanager
def opened(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open one of our files. Whatever goes wrong in the block is reported as damage."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Run the workflow to make it.")
    with damage_reported(path), h5py.File(path, "r", locking=False) as file:
        if int(file.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {file.attrs['format_version']}, newer than the "
                f"{FORMAT_VERSION} that clusterlasso {clusterlasso.__version__} reads. Upgrade "
                "clusterlasso, or delete the file and run again."
            )
        if file.attrs["format"] != f"clusterlasso {kind}":
            raise ValueError(f"it is not a {kind} file")
        yield file


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, msgspec.MsgspecError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(
            f"{path} is damaged ({reason}). Delete it and run again; it will be made anew."
        ) from None


def put_array(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    if values.dtype.kind in "OU":
        return group.create_dataset(name, data=values.astype(object), dtype=h5py.string_dtype())
    if values.dtype.kind == "f" and values.size > _MOST_COMPRESSED_FLOATS:
        return group.create_dataset(name, data=values, fletcher32=True)
    return group.create_dataset(name, data=values, **COMPRESSED if values.size else {})


def get_array(dataset: h5py.Dataset) -> np.ndarray:
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]
