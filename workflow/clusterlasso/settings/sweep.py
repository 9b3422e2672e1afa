"""A sweep: every combination of the values that are listed for some of a dataset's keys."""

from math import prod
from typing import Any

from clusterlasso.errors import InputError
from clusterlasso.settings.load import flattened
from clusterlasso.settings.schema import checked_value

Values = dict[str, Any]  # by dotted key
MOST_COMBINATIONS = 5000  # over all datasets. Planning so many takes minutes
_FIXED = ("sweep", "replicates")  # they relate datasets, and are no settings of one


def checked_sweep(given: dict[str, Any] | None) -> dict[str, list[Any]]:
    sweep = {}
    for key, values in flattened(given or {}).items():
        try:
            if key.partition(".")[0] in _FIXED:
                raise InputError(f"{key!r} cannot be swept. List a dataset for each of its values.")
            typed = [
                checked_value(key, v) for v in (values if isinstance(values, list) else [values])
            ]
            if not typed or len({as_text(value) for value in typed}) < len(typed):
                raise InputError(f"{key!r} needs a list of values, each of them once.")
        except InputError as error:
            raise InputError(f"in 'sweep', {error}") from None
        sweep[key] = typed
    return sweep


def require_modest(sweeps: list[dict[str, list[Any]]]) -> None:
    count = sum(prod(map(len, sweep.values())) for sweep in sweeps if sweep)
    if count > MOST_COMBINATIONS:
        raise InputError(
            f"'sweep' asks for {count:,} combinations of a dataset and values, and the limit is "
            f"{MOST_COMBINATIONS:,}. Sweep fewer keys or values at a time."
        )


def as_text(value: Any) -> str:
    """As Snakemake's Paramspace writes a value."""
    if isinstance(value, dict):
        return "+".join(f"{key} {as_text(one)}" for key, one in value.items())
    if isinstance(value, list):
        return "+".join(map(as_text, value)) or "None"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
