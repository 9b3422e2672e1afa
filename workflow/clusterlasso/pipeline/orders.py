"""A rule's inputs, and among them the order that its job is given. `receipts.py` says why."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
from snakemake.io import AnnotatedString, ancient, local

from clusterlasso.pipeline import receipts
from clusterlasso.pipeline.digests import stage_digest
from clusterlasso.pipeline.memory import Memory, digest, keep, recall
from clusterlasso.settings.load import flattened

_LONGEST_DESCRIPTION = 1000  # characters, since it is part of a command


@dataclass(frozen=True)
class Mark:
    """Among the inputs: no file, but a value whose change reruns the job."""

    value: Any


class Orders:
    """`shared` gives the place of a file within the results."""

    def __init__(self, results: Path, memory: Memory, shared: Callable[[str], str]) -> None:
        self._results, self._cache, self._shared = f"{results}/", memory.folder, shared
        self._placed: dict[Path, str] = {}
        self.code: dict[str, str] = {}  # of the stages that were planned
        self.pending: set[str] = set()  # the folders of the jobs that are not current
        self.has_reruns, self._jobs = False, set[str]()

    def inputs(
        self,
        stage: str,
        wildcards: dict[str, str],
        files: dict[str, Any],
        settings: Any,
        extra: Any,
        is_intact: bool,
    ) -> dict[str, Any]:
        """Each of `files` is a pattern, a user's file, a `Mark`, or a list of those."""
        self.code[stage] = stage_digest(stage)
        definition, inputs = receipts.Definition(self.code[stage], settings, {}, {}), {}
        for name, given in files.items():
            paths = []
            for one in given if isinstance(given, list) else [given]:
                if isinstance(one, Mark):
                    definition.marks.setdefault(name, []).append(one.value)
                elif isinstance(one, AnnotatedString):  # a user's file, which some mark covers
                    paths.append(one)
                else:
                    within = self._shared(one.format_map(wildcards).removeprefix(self._results))
                    definition.inputs.setdefault(name, []).append(within)
                    paths.append(self._results + within)
            inputs[name] = paths
        job = digest(stage, sorted(wildcards.items()))
        values = settings, definition.marks, extra
        order = receipts.Order(job, digest(definition), *values, os.urandom(8).hex())
        path = receipts.order_file(self._cache, job, order.definition, stage)
        if path not in self._placed:
            self._jobs.add(job)
            is_current = self._place(order, path, is_intact)
            self._placed[path] = ancient(local(str(path))) if is_current else local(str(path))
            self.pending |= set() if is_current else {_folder(wildcards)}
        return inputs | {"settings": self._placed[path]}

    def settle_dates(self) -> None:
        """Snakemake touches a finished job's outputs. This undoes that before the next run
        would."""
        for job in self._jobs:
            if receipt := receipts.read_receipt(self._cache, job):
                receipts.restore_dates(self._cache, receipt, is_current=True)

    def _place(self, order: receipts.Order, path: Path, is_intact: bool) -> bool:
        """Gives whether the job's outputs are current."""
        receipt = receipts.read_receipt(self._cache, order.job)
        is_current = bool(is_intact and receipt and receipt.definition == order.definition)
        if receipt:
            receipts.restore_dates(self._cache, receipt, is_current)
            self.has_reruns |= not is_current
        if not (is_current and (old := recall(path, receipts.Order)) and old.extra == order.extra):
            keep(path, order)
        return is_current


def described(wildcards: Any, input: Any) -> str:
    """A job's settings, for Snakemake's summary and report."""
    if not (path := input.get("settings")):  # it waits for a checkpoint
        return ""
    settings = receipts.read_order(Path(path)).settings
    keys = flattened(settings if isinstance(settings, dict) else {"value": settings})
    pairs = (f"{k}={msgspec.json.encode(v).decode()}" for k, v in keys.items() if v is not None)
    return " ".join(pairs)[:_LONGEST_DESCRIPTION] or "none"


def _folder(wildcards: dict[str, str]) -> str:
    if "dataset" not in wildcards:
        return ""
    return wildcards["dataset"] + f"/screens/{wildcards.get('response')}" * (
        "response" in wildcards
    )
