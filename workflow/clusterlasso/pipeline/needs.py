"""Threads, memory and time of jobs. benchmarks/scale.py holds them against measured use.

The factors are empirical: bytes for each cell, sample or feature, and the work that a minute does.
"""

from typing import NamedTuple

from clusterlasso.clustering.options import ClusteringOptions, TreeOptions
from clusterlasso.limits import (
    CACHED_CELLS,
    CACHED_CODES,
    CANDIDATES,
    COMPONENT_FEATURES,
    EXACT_SAMPLES,
    LINKED_FEATURES,
    PILOT_CELLS,
    SKETCH_FEATURES,
)
from clusterlasso.solver.options import ModelOptions

SMALL_CELLS = 5e6  # below this a job takes seconds, so a cluster gets several as one
LARGE_CELLS = 1e8  # from here on, one job keeps 8 threads busy
_ONE_THREAD_CELLS = 2e6  # below this, threads save nothing worth a core
_BASE_MB = 600  # Python, the libraries, and numba compiling on first use
_BASE_MINUTES = 10  # starting, and compiling on first use
_MEMORY_MARGIN = 1.2
_CELLS_A_MINUTE = 1e8  # of a job that makes a few passes over the matrix
_PRODUCTS_A_MINUTE = 1e11  # multiplications, where every pair of features is compared

# The sizes at which the solver stops growing its arrays. Importing them would load NumPy.
_SOLVER_COLUMNS = 4000
_SHARING_SAMPLES = 4000  # from which the folds share their passes over packed genotypes
_HELD_BYTES = 3e9  # of packed genotypes


class Size(NamedTuple):
    """`p` are the features after the filter, `loaded` the cells that its reader holds, and
    `lambdas` the points on the paths of all its models together."""

    n: int = 100
    p: int = 1000
    loaded: float = 1e5
    genotypes: bool = False
    lambdas: int = 0

    @property
    def cells(self) -> float:
        return float(self.n) * self.p

    @property
    def is_packed(self) -> bool:
        return self.genotypes and self.cells > CACHED_CELLS

    @property
    def threads(self) -> int:
        return 1 if self.cells < _ONE_THREAD_CELLS else 4 if self.cells < LARGE_CELLS else 8

    @property
    def matrix_bytes(self) -> float:
        """Of the standardised copy of a matrix that is small enough, or of the packed one."""
        if self.is_packed:
            return 1e7 * self.threads + min(self.cells, CACHED_CODES)
        return (8 + 4) * min(self.cells, CACHED_CELLS)

    @property
    def fits_bytes(self) -> float:
        """Of each sample's prediction and loss at each λ, and two copies of the stacked losses."""
        return 4 * 8 * self.n * self.lambdas

    @property
    def solver_bytes(self) -> float:
        """Of the solver's columns in all folds, or in those that have a thread, and its vectors."""
        one_path = 6 * self.n * min(self.p, 3 * self.n, _SOLVER_COLUMNS)
        paths, kept_between_turns = 10 + 1, 8e8  # the folds, and all samples
        if self.is_packed and self.n >= _SHARING_SAMPLES:  # they hold few columns, or none
            return kept_between_turns + 12_000 * self.n
        return min(paths * one_path, kept_between_turns + one_path) + 25_000 * self.n


class Needs(NamedTuple):
    """Beyond what every job needs. Minutes allow for a node several times slower than ours."""

    bytes: float
    minutes: float

    def megabytes(self, attempt: int) -> int:
        return round((_BASE_MB + _MEMORY_MARGIN * self.bytes / 1e6) * 2 ** (attempt - 1))

    def runtime(self, attempt: int) -> int:
        return round((_BASE_MINUTES + self.minutes) * 3 ** (attempt - 1))


def listing(size: Size) -> Needs:
    """A job that holds a row for each feature, and one for each sample."""
    return Needs(800 * size.p + 6000 * size.n, size.p / 1e5)


def summarising(size: Size) -> Needs:
    """Such a job that also reads all fits."""
    return Needs(listing(size).bytes + size.fits_bytes, listing(size).minutes)


def reading(size: Size) -> Needs:
    parsed, annotation, block = 32 * size.loaded, 900 * size.p, min(8 * size.cells, 1e8)
    return Needs(
        parsed + annotation + block + 6000 * size.n,
        size.cells / _CELLS_A_MINUTE + size.loaded / 2e7,
    )


def components(size: Size) -> Needs:
    kinship = 64 * min(size.n, EXACT_SAMPLES) ** 2
    scores, loadings, batch = 15_000 * size.n, 600 * size.p, 1e8
    minutes = size.n * min(size.p, COMPONENT_FEATURES) / _CELLS_A_MINUTE
    return Needs(size.matrix_bytes + kinship + scores + loadings + batch, minutes)


def comparing(size: Size) -> Needs:
    """The search for relatives, over all pairs of samples."""
    sketch, tile = 7 * size.n * min(size.p, SKETCH_FEATURES), 2e8
    return Needs(sketch + tile, size.n**2 / 1e9 + size.cells / 1e9)


def clustering(size: Size, options: ClusteringOptions) -> Needs:
    if width := options.window:
        # A packed window is held as its correlations.
        column = 60 * min(size.n, 3 * width) + 2 * size.n if size.is_packed else 60 * size.n
        window = (column + 24 * width) * width
        minutes = size.cells / _CELLS_A_MINUTE / options.parts
        return Needs(size.threads * window + 300 * size.p, minutes)
    if options.method == "average":
        copies, pairs = 8 * size.cells, 9 * size.p**2
    else:
        copies, pairs = 48 * size.cells, 4 * size.p**2 * (size.p <= 10 * size.n)
    return Needs(size.matrix_bytes + copies + pairs, size.p * size.cells / _PRODUCTS_A_MINUTE)


def designing(size: Size) -> Needs:
    """A response. For expression, its design is judged on a pilot of the genes."""
    pilot = 0 if size.genotypes else 80 * min(size.loaded, PILOT_CELLS)
    return Needs(listing(size).bytes + pilot, listing(size).minutes)


def testing(size: Size) -> Needs:
    """Differential expression of genes and modules."""
    clustered = min(size.p, LINKED_FEATURES)
    pilot, values = 80 * min(size.loaded, PILOT_CELLS), 60 * size.cells
    distances = 9 * clustered**2
    minutes = size.loaded / 1e7 + clustered * size.cells / _PRODUCTS_A_MINUTE
    return Needs(pilot + values + distances, minutes)


def signature(size: Size) -> Needs:
    """Each of its 56 training sets has a few vectors, and each thread holds 600 candidates."""
    vectors, candidates = 56 * 64 * (size.n + size.p), 15_000 * size.n * size.threads
    return Needs(size.matrix_bytes + vectors + candidates, 20 * size.cells / _CELLS_A_MINUTE)


def fitting(size: Size, options: ModelOptions) -> Needs:
    whitening = 0.3 * size.solver_bytes + 800 * size.p if options.method == "cgl" else 0
    minutes = size.cells / _CELLS_A_MINUTE + min(size.cells, CACHED_CELLS) / 4e6
    held = min(size.cells / 2, _HELD_BYTES) * size.is_packed
    return Needs(size.matrix_bytes + size.solver_bytes + held + 700 * size.p + whitening, minutes)


def whole_genome(size: Size) -> Needs:
    grams = 4 * 128 * size.p
    chains = 14 * (50 * size.p + 200 * size.n)  # ten folds, and four on all samples
    minutes = 2 * size.cells / _CELLS_A_MINUTE + min(size.cells, CACHED_CELLS) / 1e7
    return Needs(size.matrix_bytes + grams + chains + 3e7 * size.threads, minutes)


def ranking(size: Size, runs: int = 1) -> Needs:
    """The findings, the association tests, or stability selection."""
    kinship = 100 * size.n * (size.n if size.n <= EXACT_SAMPLES else 150)
    sampler = 250 * min(size.p, CANDIDATES) ** 2
    memory = size.matrix_bytes + size.solver_bytes + 2500 * size.p + kinship + sampler
    sampling, eigenvectors = 0.2, min(size.n, EXACT_SAMPLES) ** 3 / 2e9
    return Needs(memory, runs * (3 * size.cells / _CELLS_A_MINUTE + sampling + eigenvectors))


def linking(size: Size, options: TreeOptions) -> Needs:
    """A tree of average linkage."""
    same = ClusteringOptions(name="", method="average", window=options.window, parts=options.parts)
    return clustering(size, same)


def cutting(size: Size, options: ClusteringOptions) -> Needs:
    """A clustering's job. One by average linkage has its tree, and reads its largest cluster."""
    if options.method == "cancor":
        return clustering(size, options)
    return Needs(listing(size).bytes + 30 * size.n * min(size.p, 1000), listing(size).minutes)


def groundwork(size: Size) -> Needs:
    kinship = 100 * size.n * (10 * size.n if size.n <= EXACT_SAMPLES else 250)
    return Needs(size.matrix_bytes + kinship + 1500 * size.p, size.cells / _CELLS_A_MINUTE)


def part_of_ranking(size: Size, parts: int) -> Needs:
    """Some chromosomes' tests, or some stretches."""
    candidates = 12 * CANDIDATES * size.n + 250 * CANDIDATES**2
    minutes = 3 * size.cells / _CELLS_A_MINUTE / parts
    return Needs(groundwork(size).bytes / 2 + candidates, minutes)


def describing(size: Size) -> Needs:
    """A screen's summary and diagnostics."""
    neighbourhoods = 400 * CANDIDATES * min(size.n, CANDIDATES) + 2e8 * (size.p > CANDIDATES)
    memory = size.matrix_bytes + size.solver_bytes + 1000 * size.p + neighbourhoods
    return Needs(memory + size.fits_bytes, size.cells / _CELLS_A_MINUTE)


def replicating(size: Size, first: Size) -> Needs:
    """`size` is the second cohort's. The first is taken to have as many features."""
    pilot, matching, compared = 80 * min(size.loaded, PILOT_CELLS), 3000 * size.p, 40_000 * size.n
    minutes = size.loaded / 1e7 + size.cells / _CELLS_A_MINUTE + size.p / 1e5
    return Needs(size.matrix_bytes + pilot + matching + compared + first.fits_bytes, minutes)


class TraitWork(NamedTuple):
    traits: int
    groups: int
    variants: int  # in a window
    is_genome_wide: bool


def reading_traits(size: Size, traits: int) -> Needs:
    cells = size.n * traits
    return Needs(60 * cells + 5000 * traits + 900 * size.p, cells / 2e7)


def group_of_traits(size: Size, work: TraitWork) -> Needs:
    """Its scan, or its fine-mapping. Related samples need a spectrum for each of six ratios."""
    window = size._replace(p=work.variants)
    spectra = 60 * size.n * (size.n if size.n <= EXACT_SAMPLES else 256)
    shared = 8 * size.n * work.traits + 900 * size.p + spectra + 30_000 * size.n
    minutes = (
        0.05 + 2 * window.cells / _CELLS_A_MINUTE + ranking(window).minutes * work.is_genome_wide
    )
    return Needs(shared + ranking(window).bytes, minutes * work.traits / work.groups)
