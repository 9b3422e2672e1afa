"""Whether a job's outputs are current, by a record that does not depend on dates or places.

A job's definition is all that decides its outputs. A finished job leaves a receipt with that
definition's digest and the time. Planning gives the outputs that time back, so that a copy has the
order of the original. Where the digests differ, Snakemake gets an input that is newer.
"""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from clusterlasso.pipeline.memory import digest, keep, recall

_CLEARLY_EARLIER_NS = 2 * 10**9  # than now, on a file system that counts whole seconds
_LATER_NS = 1000  # than an input, so that no file system's rounding swaps the two


class Definition(Struct):
    code: str
    settings: Any
    marks: dict[str, list[Any]]  # more values, by the names of their inputs
    inputs: dict[str, list[str]]  # within the results


class Order(Struct):
    """What a job is given. `extra` is a value whose change is no reason to rerun it."""

    job: str
    definition: str  # its digest
    settings: Any
    marks: dict[str, list[Any]]
    extra: Any
    nonce: str  # so that Snakemake cannot take it for an earlier one by its checksum


class Receipt(Struct):
    definition: str
    outputs: list[str]  # within the results
    time_ns: int
    sizes: dict[str, int] = {}  # of its records


def order_file(cache: Path, job: str, definition: str, stage: str) -> Path:
    # A folder of its own, because Snakemake lists a folder once and misses what comes later.
    return cache / "orders" / digest(job, definition) / f"{stage}.json"


def read_order(path: Path) -> Order:
    return msgspec.json.decode(path.read_bytes(), type=Order)


def cache_of(order: Path) -> Path:
    return order.parents[2]


def _receipt_file(cache: Path, job: str) -> Path:
    return cache / "receipts" / f"{job}.json"


def read_receipt(cache: Path, job: str) -> Receipt | None:
    """None also if an output has since become a link to another job's file."""
    receipt = recall(_receipt_file(cache, job), Receipt)
    is_link = receipt and any((cache.parent / name).is_symlink() for name in receipt.outputs)
    return None if is_link else receipt


def restore_dates(cache: Path, receipt: Receipt, is_current: bool) -> None:
    """A record that has since been damaged keeps its date, so that its readers run and say so."""
    latest = time.time_ns() - _CLEARLY_EARLIER_NS
    date = receipt.time_ns if is_current else min(receipt.time_ns, latest)
    for name in receipt.outputs:
        for path in (cache.parent / name, cache.parent / name / ".snakemake_timestamp"):
            with suppress(OSError):
                found = path.stat()
                if found.st_mtime_ns != date and receipt.sizes.get(name) in (None, found.st_size):
                    os.utime(path, ns=(date, date))


def withdraw_receipt(order: Path) -> None:
    """Before a job begins, since it may be killed with half of its outputs replaced."""
    _receipt_file(cache_of(order), read_order(order).job).unlink(missing_ok=True)


def leave_receipt(order: Path, inputs: list[Path], outputs: list[Path]) -> None:
    """Its time follows its inputs' even if this node's clock is behind."""
    cache, given = cache_of(order), read_order(order)
    made = (path for path in inputs if path.is_relative_to(cache.parent) and path.exists())
    date = max([time.time_ns(), *(path.stat().st_mtime_ns + _LATER_NS for path in made)])
    names = [os.path.relpath(path, cache.parent) for path in outputs]
    records = (pair for pair in zip(names, outputs, strict=True) if pair[1].suffix == ".h5")
    sizes = {name: path.stat().st_size for name, path in records if path.exists()}
    keep(_receipt_file(cache, given.job), Receipt(given.definition, names, date, sizes))
