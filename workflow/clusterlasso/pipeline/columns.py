"""Which parts of the joined sample table have changed: its samples, or single columns.

Telling that needs the sample ids of the features file, which only `prepare` reads. So at first
every part is marked by the content of the tables, and `prepare` leaves a baseline. Later, a part
that is as in the baseline keeps that mark, and any other is marked by its own content.
"""

from contextlib import suppress

from msgspec import Struct

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.pipeline.memory import Memory, digest, keep, recall
from clusterlasso.preparation.options import CohortOptions, Preparation, Reading
from clusterlasso.readers.shapes import Roster

SAMPLES = ""  # the part that the matrix depends on; no column has this name


class Baseline(Struct):
    mark: str
    roster: Roster
    parts: dict[str, str]


class PrepareOptions(Struct):
    preparation: Preparation
    baseline: str  # the key under which to leave it
    mark: str


def leave_baseline(
    memory: Memory, options: PrepareOptions, roster: Roster, reading: Reading
) -> None:
    """The first one stays, because the marks of finished jobs refer to it."""
    if not (path := memory.place(options.baseline)).exists():
        keep(path, Baseline(options.mark, roster, _parts(roster, reading)))


def marks(memory: Memory, baseline: str, reading: Reading, content: str) -> dict[str, str]:
    """For each part that can be told apart. `content` is the fingerprint of the tables."""
    path = memory.place(baseline)

    def compare() -> dict[str, str]:
        first = recall(path, Baseline)
        now = _parts(first.roster, reading) if first else {}
        return {
            part: first.mark if value == first.parts.get(part) else value
            for part, value in now.items()
        }

    try:
        return memory.remembered((baseline, content), dict, compare) if path.exists() else {}
    except InputError:  # `prepare` will run, and say what is wrong
        return {}


def note_cohort(memory: Memory, options: CohortOptions, has_response: list[bool]) -> None:
    """As `leave_baseline`, for the one fact about the responses that clusterings depend on."""
    if not (path := memory.place(options.baseline)).exists():
        keep(path, (options.mark, digest(has_response)))


def cohort_mark(
    memory: Memory,
    baseline: str,
    noted: str,
    reading: Reading,
    content: str,
    outcomes: list[list[str]],
) -> str:
    """It changes with the samples that have any of these responses, and not with their values."""

    def compare() -> str:
        from clusterlasso.preparation.response.columns import with_any_response
        from clusterlasso.preparation.samples.join import rejoin

        variables = rejoin(recall(memory.place(baseline), Baseline).roster, reading, Notes())
        now = digest(with_any_response(variables, outcomes).tolist())
        first_mark, first = recall(memory.place(noted), tuple[str, str])
        return first_mark if now == first else now

    with suppress(InputError):  # `prepare` will run, and say what is wrong
        if memory.place(baseline).exists() and memory.place(noted).exists():
            return memory.remembered((noted, content, outcomes), str, compare)
    return digest(content, outcomes)


def _parts(roster: Roster, reading: Reading) -> dict[str, str]:
    from clusterlasso.preparation.samples.join import rejoin  # too slow to import at every start

    notes = Notes()
    variables = rejoin(roster, reading, notes)
    parts = {SAMPLES: digest(variables.rows.tolist(), variables.samples, notes, variables.kin)}
    numbers = {str(source.number) for source in variables.sources.values()}
    aliases = {source.alias or "phenotype" for source in variables.sources.values()}
    for name in (*variables.columns, *numbers, *aliases):
        if name and (found := variables.find(name)):
            source = variables.sources[found]
            declared = source.plink_style, source.categorical, source.quantitative
            parts[name] = digest(found, variables.columns[found], *declared)
    return parts
