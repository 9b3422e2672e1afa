"""The sizes that are supported, and refusal of work that cannot fit in memory."""

import resource
from contextlib import suppress
from pathlib import Path

from clusterlasso.errors import InputError

MAX_SAMPLES = 1_000_000
MAX_FEATURES = 20_000_000
MAX_LINE_CHARACTERS = 400_000_000
MAX_NAME_CHARACTERS = 10_000
MAX_CONFIG_BYTES = 10_000_000
# Up to this many cells, a standardised copy stays in memory, at 12 bytes a cell.
CACHED_CELLS = 40_000_000
CACHED_CODES = 400_000_000  # bytes. Packed genotypes of no more stay in memory too
# Beyond so many samples no n × n kinship is formed, and only its top components count.
EXACT_SAMPLES = 2500
CANDIDATES = 1500  # of the sampler. Each point of its background needs a Gram matrix of them
COMPONENT_FEATURES = 50_000  # evenly spaced, for principal components; more add little but linkage
SKETCH_FEATURES = 4096  # by which samples are compared
PILOT_CELLS = 4_000_000  # for what all genes share; more would add time, and no precision
LINKED_FEATURES = 10_000  # in one tree of average linkage, which holds all their distances
EXACT_DOSAGES = 1_000_000  # more are stored in a byte each, to two decimals


def check_shape(source: object, samples: int, features: int = 0) -> None:
    for count, most, noun in (
        (samples, MAX_SAMPLES, "samples"),
        (features, MAX_FEATURES, "features"),
    ):
        if count > most:
            raise InputError(
                f"{source} has {count:,} {noun}, which is beyond the limit of {most:,}. Use a "
                f"subset."
            )


def require_memory(size: float, work: str, remedy: str) -> None:
    """Refuse `work` now if it needs more bytes than this process can get."""
    if size > 50e6 and size > (free := available_memory()):
        raise InputError(
            f"{work} needs about {size / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB is "
            f"available. {remedy}, or use a machine with more memory."
        )


def available_memory() -> float:
    """The least of what the machine, `ulimit` and the control groups (Slurm's, say) leave."""
    import psutil

    used = psutil.Process().memory_info()
    bytes_free = [float(psutil.virtual_memory().available)]
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            bytes_free.append(limit - (used.vms if kind == resource.RLIMIT_AS else used.rss))
    bytes_free += [limit - used.rss for limit in _control_group_limits()]
    return max(min(bytes_free), 0.0)


def _control_group_limits() -> list[int]:
    limits = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for level in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):
                    limits.append(
                        int(Path(f"/sys/fs/cgroup/{controller}/{level}", name).read_text())
                    )
    return limits
