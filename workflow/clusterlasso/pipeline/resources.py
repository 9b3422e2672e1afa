"""Threads, memory and time of each job. benchmarks/scale.py holds them against measured use."""

from dataclasses import dataclass

from clusterlasso.pipeline.sizes import Size

SMALL_CELLS = 5e6  # below this a job takes seconds, so a cluster gets several as one
_BASE_MB = 600  # Python, the libraries, and numba compiling on first use


@dataclass(frozen=True)
class Needs:
    threads: int
    megabytes: float
    minutes: float

    def memory(self, attempt: int) -> int:
        return round(self.megabytes * 2 ** (attempt - 1))

    def runtime(self, attempt: int) -> int:
        return round(self.minutes * 3 ** (attempt - 1))


def job_needs(stage: str, size: Size, settings: dict, parts: int = 1) -> Needs:
    """Minutes allow for a node several times slower than the one measured."""
    n, p, cells = size.samples, size.features, size.cells
    held = 12 * min(cells, 4e7)  # the standardised copy of a matrix that is small enough
    working = 11 * 6 * n * min(p, 3 * n, 4000)  # the solver's columns in all folds
    threads = 1 if cells < 2e6 else 4 if cells < 1e8 else 8
    minutes = cells / 1e8
    if stage == "prepare":
        threads, memory, minutes = (
            1,
            32 * size.loaded + 900 * p + min(8 * cells, 1e8),
            minutes + size.loaded / 2e7,
        )
    elif stage == "cluster" and settings.get("window"):
        width = settings["window"]
        memory, minutes = threads * (60 * n + 24 * width) * width + 300 * p, minutes / parts
    elif stage == "cluster" and settings.get("method") == "average":
        memory, minutes = held + 8 * cells + 9 * p * p, p * cells / 1e11
    elif stage == "cluster" and settings.get("method") == "cancor":
        memory, minutes = held + 40 * cells, p * cells / 1e11
    elif stage == "fit":
        whitened = settings["method"] == "cgl"
        memory = held + working * (1.3 if whitened else 1) + p * (1500 if whitened else 700)
        minutes = minutes * 3 + min(cells, 4e7) / 4e6
    elif stage in ("rank", "plant"):
        memory, minutes = held + working + 1500 * p, minutes * 6 * settings.get("runs", 1)
        minutes += settings.get("runs", 0) / 5
    elif stage == "screen":
        memory = held + working + 1000 * p
    elif stage == "components":
        memory, minutes = 24 * n * n + 600 * p + 1e8, n * n * (min(p, 5e4) + 4 * n) / 1e11
    elif stage == "reproduce":
        threads, memory, minutes = 1, 0, settings["runs"] / 2
    else:
        threads, memory, minutes = 1, 800 * p, p / 1e5
    return Needs(threads, _BASE_MB + 1.2 * memory / 1e6, 10 + minutes)
