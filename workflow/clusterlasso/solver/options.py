"""The methods, and the settings of one model. Light enough for the Snakefile to import."""

from msgspec import Struct

MIXTURE = "mixture"  # the one method without a penalty and a path
PENALISED_METHODS = ("lasso", "crl", "cgl", "enet", "sgl")
METHODS = (*PENALISED_METHODS, MIXTURE)
CLUSTERED_METHODS = ("crl", "cgl", "sgl")


class ModelOptions(Struct, kw_only=True):
    model: str
    method: str
    clustering: str | None
    lambdas: int
    lambda_min_ratio: float | None
    tol: float
    stop_early: bool | None
    align_signs: bool
    l1_ratio: float | None
    seed: int  # of the folds
