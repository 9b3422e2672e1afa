"""What happened to the data, in words that the log, `check` and the report all show."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from clusterlasso.errors import counted, examples

# The audit's sections, in its order.
MATCHED, COLUMNS, MATRIX, LEFT_OUT = SECTIONS = (
    "Samples, as matched",
    "Responses and covariates",
    "The matrix",
    "Left out",
)
Entry = tuple[str, str, str]  # section, subject, text


class Noted(Protocol):
    facts: list[str]
    warnings: list[str]
    audit: list[Entry]


@dataclass
class Notes:
    """The `audit` shows what was understood, so that a misread which no rule foresaw is seen."""

    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    audit: list[Entry] = field(default_factory=list)

    def say(self, fact: str) -> None:
        if fact not in self.facts:
            self.facts.append(fact)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def record(self, section: str, subject: object, text: str) -> None:
        if (entry := (section, str(subject), text)) not in self.audit:
            self.audit.append(entry)

    def leave_out(self, noun: str, names: Sequence[object], why: str, count: int = 0) -> None:
        """`count` is needed where `names` are only the first few."""
        if count := count or len(names):
            shown = examples(dict.fromkeys(names), 3 if count > len(names) else 6)
            self.record(LEFT_OUT, counted(count, noun), f"{why}: {shown}" if names else why)


def by_section(audit: list[Entry]) -> dict[str, list[tuple[str, str]]]:
    rows = {title: [entry[1:] for entry in audit if entry[0] == title] for title in SECTIONS}
    return {title: entries for title, entries in rows.items() if entries}


def audit_lines(audit: list[Entry]) -> list[str]:
    lines = []
    for title, rows in by_section(audit).items():
        width = min(max(len(subject) for subject, _ in rows), 24)
        lines += [f"{title}:", *(f"  {subject:{width}}  {text}" for subject, text in rows)]
    return lines
