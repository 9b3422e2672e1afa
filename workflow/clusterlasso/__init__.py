"""Cluster correlated features, then select whole clusters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .moved import keep_moved_modules

if TYPE_CHECKING:
    from .api.canonical_clustering import CanonicalClustering
    from .api.cluster_screen import ClusterScreen
    from .api.estimators import ClusterLassoClassifierCV, ClusterLassoCV, ClusterLassoSurvivalCV
    from .api.finished_screen import read_screen
    from .api.signatures import SignatureClassifierCV, SignatureCV, SignatureSurvivalCV
    from .solver.functions import cross_validate, fit_path

__version__ = "0.1.0"
__all__ = [
    "CanonicalClustering",
    "ClusterLassoCV",
    "ClusterLassoClassifierCV",
    "ClusterLassoSurvivalCV",
    "ClusterScreen",
    "SignatureCV",
    "SignatureClassifierCV",
    "SignatureSurvivalCV",
    "cross_validate",
    "fit_path",
    "read_screen",
]

# Imported on first use: scikit-learn alone would add a second to every workflow job.
_HOMES = {
    "CanonicalClustering": "api.canonical_clustering",
    "ClusterLassoCV": "api.estimators",
    "ClusterLassoClassifierCV": "api.estimators",
    "ClusterLassoSurvivalCV": "api.estimators",
    "ClusterScreen": "api.cluster_screen",
    "SignatureCV": "api.signatures",
    "SignatureClassifierCV": "api.signatures",
    "SignatureSurvivalCV": "api.signatures",
    "cross_validate": "solver.functions",
    "fit_path": "solver.functions",
    "read_screen": "api.finished_screen",
}

keep_moved_modules()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
