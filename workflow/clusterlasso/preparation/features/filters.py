"""Filters that count what they drop."""

from collections import Counter
from itertools import compress

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.ids import plain_id
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Filter
from clusterlasso.readers.shapes import FeatureFile

# For each key: the share of features that its default may drop without a warning, and the remedy.
# Most genes of an annotation are not expressed in any one tissue.
_DEFAULTS = {
    "max_missing": (0.5, "To keep them, with their mean where they are missing, raise it."),
    "min_maf": (0.5, "To keep rarer variants, lower it."),
    "min_info": (0.5, "If their quality is right, they are of little use; otherwise lower it."),
    "min_cpm": (0.8, "To keep genes that few samples express, lower it or 'min_cpm_share'."),
}


class FeatureFilters:
    """Masks go in and narrower masks come out, for one block of features or for many."""

    def __init__(self, file: FeatureFile, exclude: list[str], rules: Filter) -> None:
        self.rules, self.key_of = rules, dict[str, str]()
        self.file, self.path = file, file.path
        self.unmet = {*exclude} - {*file.set_aside, *file.sample_columns}
        self._plain_excluded = set(map(plain_id, exclude))
        self.names: list[str] = []
        self.first_dropped: dict[str, list[str]] = {}
        self.seen = 0
        self.dropped: Counter[str] = Counter()

    def named(self, names: list[str]) -> np.ndarray:
        """The first filter of each block."""
        self.seen, self.names = self.seen + len(names), names
        unwanted = np.zeros(len(names), bool)
        if self._plain_excluded:
            plain = [*map(plain_id, names)]
            unwanted[:] = [name in self._plain_excluded for name in plain]
            met = {*compress(plain, unwanted)}
            self.unmet = {name for name in self.unmet if plain_id(name) not in met}
        return self.drop(np.ones(len(names), bool), unwanted, "named under 'exclude'")

    def drop(
        self, keep: np.ndarray, unwanted: np.ndarray, reason: str, key: str = ""
    ) -> np.ndarray:
        """`key` is that of the config's `filter`."""
        self.key_of[reason] = key
        self.dropped[reason] += int(np.count_nonzero(keep & unwanted))
        first = self.first_dropped.setdefault(reason, [])
        if len(keep) == len(self.names) and len(first) < 4:
            first += [self.names[j] for j in np.flatnonzero(keep & unwanted)[:4]]
        return keep & ~unwanted

    def too_incomplete(self, keep: np.ndarray, share: np.ndarray, most: float) -> np.ndarray:
        reason = f"missing in over {100 * most:g}% of samples" if most < 1 else "always missing"
        return self.drop(keep, (share > most + 1e-12) | (share == 1), reason, "max_missing")

    def report(self, gaps: np.ndarray, rows: np.ndarray, notes: Notes) -> None:
        """`gaps` counts each sample's missing values among the features that were kept."""
        ids = [self.file.samples[row] for row in rows]
        imputed, samples = int(gaps.sum()), len(ids)
        kept = self.seen - self.dropped.total()
        reasons = "; ".join(f"{count:,} {why}" for why, count in self.dropped.items() if count)
        if not kept:
            raise InputError(
                f"{self.path}: no feature is left in the {counted(samples, 'sample')} "
                f"({reasons or 'it has none'}). Relax 'filter', or check the file."
                + "".join(f" {warning}" for warning in notes.warnings[-1:])
            )
        notes.say(f"Kept {kept:,} of {counted(self.seen, 'feature')}.")
        for why, count in self.dropped.items():
            notes.leave_out("feature", self.first_dropped[why], why, count)
        for why, count in self.dropped.items():
            self._warn_of_default(why, count, notes)
        if imputed:
            notes.say(
                f"Imputed {counted(imputed, 'missing value')} ({imputed / kept / samples:.2%}) "
                "with the feature's mean."
            )
        incomplete = [name for name, count in zip(ids, gaps, strict=True) if count > kept / 2]
        if incomplete:
            notes.warn(
                f"{self.path}: over half of the values of {examples(incomplete)} are missing and "
                "were imputed. Consider removing such samples."
            )
        if self.unmet:
            notes.warn(f"'exclude' names {examples(sorted(self.unmet))}, not in {self.path}.")

    def _warn_of_default(self, why: str, count: int, notes: Notes) -> None:
        key = self.key_of[why]
        if (
            key in _DEFAULTS
            and not any(k.startswith(key) for k in self.rules.chosen)
            and count > _DEFAULTS[key][0] * self.seen
        ):
            notes.warn(
                f"{self.path}: the default of 'filter.{key}' left out {count / self.seen:.0%} of "
                f"the features ({count:,} {why}). {_DEFAULTS[key][1]} Any value of your own ends "
                "this warning."
            )


def top_by_variance(
    filters: FeatureFilters, keep: np.ndarray, variance: np.ndarray, count: int | None
) -> np.ndarray:
    """Ties, up to rounding, go to the earlier feature."""
    if count is None:
        return keep
    mantissa, exponent = np.frexp(np.where(keep, variance, -1.0))
    order = np.argsort(-np.ldexp(mantissa.round(12), exponent), kind="stable")
    beyond = np.ones(len(keep), bool)
    beyond[order[:count]] = False
    return filters.drop(keep, beyond, f"outside the top {count:,} by variance")
