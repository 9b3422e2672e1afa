"""Where earlier releases kept the classes that their pickles name."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# None stands for a package that only held such modules.
_HOMES = {
    "clustering.estimator": "api.canonical_clustering",
    "models": None,
    "models.api": "solver.functions",
    "models.cv": "solver.cv",
    "models.estimators": "api.estimators",
    "models.families": None,
    "models.families.binomial": "statistics.families.binomial",
    "models.families.cox": "statistics.families.cox",
    "models.families.gaussian": "statistics.families.gaussian",
    "models.families.multinomial": "statistics.families.multinomial",
    "models.path": "solver.path",
    "notebooks": None,
    "notebooks.estimator": "api.cluster_screen",
    "notebooks.finished_screen": "api.finished_screen",
    "screening": None,
    "screening.estimator": "api.cluster_screen",
}
_PREFIX = f"{__package__}."


class _MovedModules:
    """A finder and loader, in the sense of `importlib`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _HOMES
        return ModuleSpec(name, self, is_package=True) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one."""

    def exec_module(self, module: ModuleType) -> None:
        if home := _HOMES[module.__name__.removeprefix(_PREFIX)]:
            names = vars(import_module(_PREFIX + home))
            vars(module).update({name: value for name, value in names.items() if name[0] != "_"})


def keep_moved_modules() -> None:
    sys.meta_path.insert(0, _MovedModules())
