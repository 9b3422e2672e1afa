"""A dataset's many traits, as the rules see them: their groups, and each job's settings."""

from math import ceil
from pathlib import Path

from clusterlasso.analyses.options import Part
from clusterlasso.analyses.traits.options import TraitPart
from clusterlasso.pipeline.memory import Memory
from clusterlasso.pipeline.needs import Size, TraitWork
from clusterlasso.preparation.options import Traits
from clusterlasso.readers.sizes import rough_shape
from clusterlasso.settings.records import Dataset

_BASES_PER_VARIANT = 400  # in sequenced people. It only sizes the jobs
_CELLS_PER_GROUP = 3e8  # of its traits' windows together: some tens of seconds
_TRAITS_PER_GROUP = 500  # however small their windows
_MOST_GROUPS = 32  # of each step, so that a transcriptome does not flood a cluster's queue


class TraitPlan:
    def __init__(self, dataset: Dataset, settings: Traits, size: Size, memory: Memory) -> None:
        self.dataset, self.settings, path = dataset, settings, Path(settings.file)
        key = "traits", settings.file, memory.fingerprint(path)
        shape = memory.remembered(key, list[int], lambda: [*(rough_shape([[path]], []) or (1, 1))])
        self.count = max(shape, key=lambda length: abs(length - size.n))  # the other is the samples
        window = settings.window
        variants = size.p if window is None else min(2 * window // _BASES_PER_VARIANT + 1, size.p)
        groups = self.count * max(size.n * variants / _CELLS_PER_GROUP, 1 / _TRAITS_PER_GROUP)
        self.parts = range(max(min(ceil(groups), _MOST_GROUPS, self.count), 1))
        self.work = TraitWork(self.count, len(self.parts), variants, window is None)

    @property
    def columns(self) -> list[str]:
        """Of the sample tables, that the traits use."""
        return [*self.dataset.covariates, *filter(None, [self.dataset.cv.group_by])]

    def scan(self, part: str) -> TraitPart:
        return TraitPart(self._part(part), self.settings.window, self.settings.permutations)

    def fine_mapping(self, part: str) -> TraitPart:
        return TraitPart(self._part(part), self.settings.window, fdr=self.dataset.screen.fdr)

    def _part(self, part: str) -> Part:
        return Part(int(part), len(self.parts), self.dataset.seed)
