"""A response that is also a feature would predict itself and hide everything else."""

from collections.abc import Iterable

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.preparation.variables import Variables
from clusterlasso.readers.shapes import Roster
from clusterlasso.records.dataset import Response


def refuse_namesake(response: str, variables: Variables, names: np.ndarray, roster: Roster) -> None:
    """A column's number is no name."""
    if response in variables.columns and response in {*names, *roster.filtered_out}:
        raise InputError(
            f"{roster.path}: the response {response!r} is also a feature, so it would predict "
            f"itself. Remove it from that file, or add 'exclude: [{response!r}]' to the dataset."
        )


def refuse_copies(
    blocks: Iterable[np.ndarray], names: np.ndarray, response: Response, file: object
) -> None:
    """Also under another name, or rescaled."""
    y, start = response.y - response.y.mean(), 0
    for whole in blocks:
        block = whole[response.samples]
        block = block - block.mean(axis=0)
        copies = (y @ block) ** 2 > (1 - 1e-9) * (y @ y) * np.square(block).sum(axis=0) + 1e-20
        if copies.any():
            name = names[start + np.argmax(copies)]
            raise InputError(
                f"{file}: the response {response.name!r} is also a feature, "
                f"under the name {name!r}, so it would predict itself. Remove it from that file, "
                f"or add 'exclude: [{name!r}]' to the dataset."
            )
        start += block.shape[1]
