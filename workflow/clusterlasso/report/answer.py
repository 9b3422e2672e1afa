"""A screen's answer in a few words, for the terminal and the index. Light to import."""

from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

Kind = TypeVar("Kind")


class Brief(Struct):
    """A finding."""

    label: str
    probability: str
    members: list[str]
    region: tuple[str, int, int] | None

    def meets(self, other: "Brief") -> bool:
        """Whether they share a member, or their regions overlap."""
        a, b = self.region, other.region
        overlap = a is not None and b is not None and a[0] == b[0] and a[1] < b[2] and b[1] < a[2]
        return overlap or not set(self.members).isdisjoint(other.members)


class Answer(Struct):
    """The report's first screen, in its order."""

    verdict: str
    evidence: str
    advice: str  # what to do next
    findings: list[Brief]
    warnings: list[str]
    lead_title: str = ""
    leads: list[str] = []  # the first loci, modules or genes, with the findings in them
    remarks: list[str] = []  # such as the heritability
    is_widespread: bool = False
    finding_count: int | None = None  # of many traits, whose `findings` are not listed


class Replicated(Struct):
    summary: str
    section: str  # HTML, for the reports of both datasets
    has_warnings: bool


class Page(Struct):
    """A report has a title, or else a dataset and a response."""

    folder: str  # within the results
    owner: str  # the folder of the dataset whose files it needs, or "paper"
    title: str = ""
    dataset: str = ""
    response: str = ""
    ready: bool = True
    replicates: str = ""  # the folder of the screen whose claims it tests

    def answer_file(self, results: Path) -> Path:
        return results / "logs" / self.folder / "answer.json"

    def replication_file(self, results: Path) -> Path:
        return results / "logs" / self.folder / "replication.json"

    def answer(self, results: Path) -> Answer | None:
        return _read(self.answer_file(results), Answer)

    def replication(self, results: Path) -> Replicated | None:
        return _read(self.replication_file(results), Replicated) if self.replicates else None


def _read(path: Path, kind: type[Kind]) -> Kind | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, msgspec.MsgspecError):
        return None
