"""The settings of simulations. Light enough for the Snakefile to import."""

from msgspec import Struct


class Planting(Struct):
    scenario: str
    methods: list[str]
    noise: float | None
    runs: int
    seed: int


class Reproduction(Struct):
    scenario: str
    sigma: int
    runs: int
    seed: int
