"""The columns that describe samples, looked up by name and read as numbers or categories."""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.notes import Notes
from clusterlasso.readers.cells import number
from clusterlasso.readers.shapes import Columns
from clusterlasso.records.dataset import Source, Table

_NUMBER = re.compile(r"|-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Variable:
    """`text` is empty where a value is missing. `numbers` is NaN there, and at words."""

    name: str
    file: str
    plink_style: bool
    samples: list[str]
    text: np.ndarray
    numbers: np.ndarray

    @property
    def present(self) -> np.ndarray:
        return self.text != ""

    @property
    def place(self) -> str:
        return f"{self.file}, column {self.name!r}"

    def warn_of_spellings(self, notes: Notes) -> None:
        """Case and case are two categories, which is rarely what was meant."""
        spellings: dict[str, list[str]] = {}
        for level in sorted(set(self.text[self.present & np.isnan(self.numbers)])):
            spellings.setdefault(normalize("NFKC", level).casefold().rstrip("."), []).append(level)
        for same in spellings.values():
            if len(same) > 1:
                notes.warn(
                    f"{self.place}: {examples(same)} count as different. If not, unify them."
                )

    def is_numeric(self) -> bool:
        """Refuses a column of numbers with a few words in it, or with infinities."""
        words = self.present & np.isnan(self.numbers)
        distinct_numbers = len(set(self.text[self.present & ~words]))
        if words.any() and distinct_numbers <= max(len(set(self.text[words])), 2):
            return False
        for bad, why in ((words, "not a number"), (np.abs(self.numbers) > 1e100, "infinite")):
            if bad.any():
                i = int(np.argmax(bad))
                raise InputError(
                    f"{self.place}, sample {self.samples[i]!r}: {examples([self.text[i]])} is "
                    f"{why}. Correct it, or write NA for a missing value."
                )
        return True


@dataclass(frozen=True)
class Variables:
    """`rows` are the samples' places in their features file."""

    rows: np.ndarray
    samples: list[str]
    columns: Columns
    sources: dict[str, Source]

    def table(self) -> Table:
        return {name: self._values(name) for name in self.columns}

    def find(self, name: str) -> str | None:
        """By its name, or by its number in its file. `phenotype` is the sixth column of a .fam."""
        if name in self.columns:
            return name
        if name.casefold() in ("phenotype", "pheno") and "PHENO1" in self.columns:
            return "PHENO1"
        numbered = [c for c, source in self.sources.items() if str(source.number) == name]
        return next(iter([c for c in numbered if self.sources[c].given] or numbered), None)

    def get(self, name: str, role: str) -> Variable:
        if (found := self.find(name)) is None:
            files = " or ".join(dict.fromkeys(source.file for source in self.sources.values()))
            if not files:
                raise InputError(
                    f"The {role} {name!r} is not in the features file. Name the table that holds "
                    "it under 'samples'."
                )
            hint = suggestion(name, self.columns)
            raise InputError(f"{files} has no column {name!r} for the {role}. {hint}")
        values, source = self._values(found), self.sources[found]
        if values.dtype == object:
            text = values
            numbers = np.array([np.nan if (v := number(cell)) is None else v for cell in values])
        else:
            text = np.array(["" if v != v else f"{v:.15g}" for v in values.tolist()], object)
            numbers = values
        return Variable(found, source.file, source.plink_style, self.samples, text, numbers)

    def _values(self, name: str) -> np.ndarray:
        """A column of plain numbers becomes floats. One with an id such as 00731 stays text."""
        cells = self.columns[name]
        if all(map(_NUMBER.fullmatch, cells)) and name not in ("FID", "IID"):
            return np.array([float(cell or "nan") for cell in cells])
        return np.array(cells, object)
