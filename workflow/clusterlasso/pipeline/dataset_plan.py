"""One dataset, by the names that its wildcards have: settings, files and size."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from msgspec import structs

from clusterlasso.analyses.cluster_lasso.declaration import CLUSTER_LASSO
from clusterlasso.analyses.options import Part
from clusterlasso.analyses.registry import records_of, tables_of
from clusterlasso.clustering.options import GENOTYPE_WINDOW, ClusteringOptions, TreeOptions
from clusterlasso.limits import LINKED_FEATURES
from clusterlasso.pipeline import columns
from clusterlasso.pipeline.digests import stage_digest
from clusterlasso.pipeline.folders import Combination, by_folder
from clusterlasso.pipeline.memory import Memory, digest
from clusterlasso.pipeline.needs import Size
from clusterlasso.pipeline.trait_plan import TraitPlan
from clusterlasso.preparation.options import OF_COUNTS, CohortOptions, Reading
from clusterlasso.readers.formats import FORMATS, detect_format
from clusterlasso.readers.sizes import rough_shape
from clusterlasso.settings.records import Dataset
from clusterlasso.settings.study import Study
from clusterlasso.settings.sweep import as_text

# Of a scattered step: about a minute of work for each job. The jobs inherit the environment.
CELLS_PER_PART = float(os.environ.get("CLUSTERLASSO_CELLS_PER_PART", "1e9"))
_MOST_PARTS = 200  # so that one step does not flood a cluster's queue
_DECODING_FACTOR = 10  # reading may take so many times as long for a cell, as of a VCF
# Folds that share a job share its passes over the genotypes, so their jobs multiply more slowly.
_PARTS_PER_FOLD_PART = 7
_CHROMOSOMES = 22  # more parts of the tests would mostly be empty
WHOLE = "whole"  # the name of a tree without windows
_TRAIT_FILES = ["report.html", "traits.tsv", "findings.tsv"]


class DatasetPlan:
    """`sets` are the files of the features, and `tables` the sample tables."""

    def __init__(
        self,
        study: Study,
        memory: Memory,
        combination: Combination,
        folder: str,
        sets: list[list[Path]],
        tables: list[Path],
    ) -> None:
        sets = list({file_set[0]: file_set for file_set in sets}.values())
        self.folder, self.sets, self.tables = study.results / folder, sets, tables
        self._logs, self._memory = study.results / "logs" / folder, memory
        name, self._values = combination
        self.files = [file_set[0] for file_set in sets]
        self.companions = [path for file_set in sets for path in file_set[1:]]
        files = [path for file_set in sets for path in file_set]
        # The third file of a single PLINK set is a sample table too.
        self.described_by = (files[2:] if len(sets) == 1 else []) + tables
        matrix_files = [path for path in files if path not in self.described_by]
        if files and files[0].suffix == ".bgen":  # these may give the order of its samples
            matrix_files += [path for path in tables if ".sample" in path.suffixes]
        self._matrix_fingerprints = [*map(memory.fingerprint, matrix_files)]
        self.content = digest(*map(memory.fingerprint, self.described_by))
        kind, shape = self._format_and_shape() if files else ("table", None)
        self.settings = study.dataset(name, kind, self._values)
        self.genotypes = self.settings.genotypes
        self.models = by_folder(self.settings.models())
        self.size = Size()
        if shape:
            (n, p), most = shape, self.settings.preparation.filter.top_variance
            loaded = 0 if FORMATS[kind].streamed else n * p
            lambdas = sum(model.lambdas for model in self.models.values())
            self.size = Size(max(n, 1), max(min(p, most or p), 1), loaded, self.genotypes, lambdas)
        self.clusterings = by_folder(self.settings.clusterings)
        responses = self.settings.responses
        self.responses = by_folder({name: self.settings.response(name) for name in responses})

    def _format_and_shape(self) -> tuple[str, tuple[int, int] | None]:
        def look() -> tuple[str, tuple[int, int] | None]:
            kind = detect_format(self.files[0])
            return kind, rough_shape(self.sets, self.tables)

        key = str(self.files[0]), self._matrix_fingerprints, stage_digest("prepare")
        return self._memory.remembered(key, tuple[str, tuple[int, int] | None], look)

    @cached_property
    def _baseline(self) -> str:
        reading = self.settings.preparation.reading
        return digest(
            self.settings.name, self._matrix_fingerprints, reading, stage_digest("prepare")
        )

    @cached_property
    def _reading(self) -> Reading:
        return structs.replace(self.settings.preparation.reading, samples=[*map(str, self.tables)])

    @cached_property
    def _marks(self) -> dict[str, str]:
        return (
            columns.marks(self._memory, self._baseline, self._reading, self.content)
            if self.described_by
            else {}
        )

    @cached_property
    def traits(self) -> TraitPlan:
        assert self.settings.traits
        return TraitPlan(self.settings, self.settings.traits, self.size, self._memory)

    def marks(self, parts: list[str]) -> list[str]:
        """These change with those columns of the sample tables, and with no others."""
        return [self._marks.get(part, self.content) for part in parts]

    def preparation(self) -> columns.PrepareOptions:
        """This changes with the features, and with the samples that the tables leave."""
        (mark,) = self.marks([columns.SAMPLES])
        return columns.PrepareOptions(self.settings.preparation, self._baseline, mark)

    @property
    def outcomes(self) -> list[list[str]]:
        """Each response's columns, of which survival's event is the last."""
        return [wanted.outcomes for wanted in self.settings.responses.values()]

    def cohort(self) -> CohortOptions:
        noted, mark = digest(self._baseline, "cohort"), str(self.outcomes)
        if self.files:
            mark = columns.cohort_mark(
                self._memory, self._baseline, noted, self._reading, self.content, self.outcomes
            )
        return CohortOptions(self.settings.covariates, self.settings.categorical, noted, mark)

    def analyses(self, response: str) -> list[str]:
        return self.settings.analyses_of(self.responses[response].response.name)

    def records(self, response: str) -> set[str]:
        return records_of(self.analyses(response), self.genotypes)

    def tables_of_analyses(self, response: str) -> list[str]:
        return tables_of(self.analyses(response), self.genotypes)

    def targets(self) -> list[str]:
        names = ["report.html", "models.tsv", "performance.tsv"]
        names += ["regions.bed", "exports"] * self.genotypes
        is_clustered = self.has_chain and (self.responses or not self.settings.traits)
        files = ["features.h5ad", *(f"clusters/{n}.tsv" for n in self.clusterings if is_clustered)]
        files += [f"traits/{name}" for name in _TRAIT_FILES if self.settings.traits]
        for response in self.responses:
            files += [
                f"screens/{response}/{n}" for n in (*names, *self.tables_of_analyses(response))
            ]
        return [f"{self.folder}/{name}" for name in files]

    def refreshed(self, exists: Callable[[str], bool]) -> list[str]:
        """The target that updates the sample table in its features.h5ad, once that was edited."""
        target = f"{self._logs}/refresh.complete"
        return [target] * bool(exists(target) or set(self._marks.values()) - {self.content})

    def finished_files(self, response: str) -> list[str]:
        """Those of a screen and its dataset that a user, `predict` or `read_screen` may open."""
        names = ["features.h5ad", "assay.h5"]
        names += ["components.h5"] * bool(self.settings.principal_components)
        for ending in ("h5", "tsv") if self.has_chain else ():
            names += [f"clusters/{name}.{ending}" for name in self.clusterings]
        records = [
            "response",
            *sorted(self.records(response)),
            *(f"fits/{model}" for model in self.models),
        ]
        of_screen = [*(f"{record}.h5" for record in records), *self.tables_of_analyses(response)]
        names += [f"screens/{response}/{name}" for name in of_screen]
        return [f"{self.folder}/{name}" for name in names]

    @property
    def has_chain(self) -> bool:
        return CLUSTER_LASSO.name in self.settings.analyses

    def cluster_files(self, model: str | None = None) -> list[str]:
        """All of them, or the one that a model needs."""
        return [
            f"{self.folder}/clusters/{name}.h5"
            for name, options in self.clusterings.items()
            if model is None or options.name == self.models[model].clustering
        ]

    @property
    def _part_count(self) -> int:
        """0 for a dataset that is too small to scatter."""
        count = int(min(-(-self.size.cells // CELLS_PER_PART), _MOST_PARTS))
        return count if count > 1 else 0

    @property
    def is_scattered(self) -> bool:
        """Whether a response's fits, tests and fine-mapping are each in several parts."""
        return self.genotypes and self._part_count > 0

    @property
    def decoded_files(self) -> range:
        """The places in `sets` of those that are read by jobs of their own."""
        is_large = _DECODING_FACTOR * self.size.cells > CELLS_PER_PART
        return range(len(self.sets) if self.genotypes and is_large and len(self.sets) > 1 else 0)

    @property
    def test_parts(self) -> range:
        return range(min(self._part_count, _CHROMOSOMES) * self.genotypes)

    @property
    def fine_map_parts(self) -> range:
        return range(self._part_count * self.genotypes)

    @property
    def fold_parts(self) -> range:
        count = min(2 + self._part_count // _PARTS_PER_FOLD_PART, self.settings.cv.folds)
        return range(count * self.is_scattered)

    def one_of(self, parts: range, part: str) -> Part:
        return Part(int(part), len(parts), self.settings.seed)

    def tree_file(self, clustering: str | None = None) -> str:
        """The tree that a clustering cuts, or the one of the default cuts."""
        options = self.clusterings[clustering] if clustering else None
        window = options.window if options and (options.window or not options.cut) else self._window
        return f"{self.folder}/trees/{window or WHOLE}.h5"

    @property
    def _window(self) -> int | None:
        if self.genotypes:
            return GENOTYPE_WINDOW
        return LINKED_FEATURES // 2 if self.size.p > LINKED_FEATURES else None  # borders move

    @property
    def modules_may_share_tree(self) -> bool:
        """Counts are normalised anew for the modules, and groups are pooled."""
        is_plain = self.settings.preparation.transform not in OF_COUNTS
        return is_plain and not self.settings.cv.group_by and not self._window

    def tree(self, window: str, part: str | None = None) -> TreeOptions:
        width = None if window == WHOLE else int(window)
        options = TreeOptions(width, is_asked=width not in (None, self._window))
        if part is None:
            return options
        return structs.replace(options, part=int(part), parts=len(self.tree_parts(window)))

    def tree_parts(self, window: str) -> range:
        return range(0 if window == WHOLE else self._part_count)

    def parts(self, clustering: str) -> range:
        """The jobs over which a large clustering is scattered."""
        options = self.clusterings[clustering]
        return range(self._part_count if options.window and options.method == "cancor" else 0)

    def part(self, clustering: str, part: str) -> ClusteringOptions:
        parts = len(self.parts(clustering))
        return structs.replace(self.clusterings[clustering], part=int(part), parts=parts)

    def described(self, response: str) -> Dataset:
        """What a report shows of the settings. Other responses are no concern of it."""
        wanted = self.responses[response].response
        swept = {key: as_text(value) for key, value in self._values.items()}
        return structs.replace(
            self.settings, responses={wanted.name: wanted}, traits=None, swept=swept
        )
