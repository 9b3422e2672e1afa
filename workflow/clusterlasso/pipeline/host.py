"""The running Snakemake, which may hold these rules as a module of another workflow.

Snakemake has no public way to what is asked here. So each use of its internals has a plain answer,
which stands in if they change: that of a workflow that is no module, and has no other rules.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from clusterlasso.pipeline import warm
from clusterlasso.settings.home import LAUNCHER

CONFIG_SOURCE = "CLUSTERLASSO_CONFIG_SOURCE"  # the files that `run` has read in Snakemake's stead
Value = TypeVar("Value")


def _internal(use: Callable[[], Value], otherwise: Value) -> Value:
    try:
        return use()
    except (AttributeError, TypeError):
        return otherwise


class Host:
    """Made before our first rule."""

    def __init__(self, workflow: Any, checkpoints: Any) -> None:
        self._workflow, self._checkpoints = workflow, checkpoints
        self._module: Any = _internal(lambda: workflow.modifier, None)
        config_files = _internal(lambda: [*map(str, workflow.overwrite_configfiles)], list[str]())
        self.config_source = os.environ.get(CONFIG_SOURCE, ", ".join(config_files)) or None
        is_changed = _internal(lambda: bool(workflow.config_settings.config), False)
        if self.config_source and is_changed:
            self.config_source += " with --config"
        self._deployments = _internal(
            lambda: {method.name for method in workflow.deployment_settings.deployment_method},
            {"UNKNOWN"},
        )
        self._python = "python" if "CONDA" in self._deployments else sys.executable

    @property
    def local_cores(self) -> int | None:
        workflow = self._workflow
        return _internal(
            lambda: workflow.resource_settings.cores if workflow.local_exec else None, None
        )

    def admit(self, parent: str, helpers: list[str]) -> None:
        """Let `use rule NAME from module` find NAME's `parent`, and the rules that feed it.

        Snakemake skips every rule but NAME. Without this the user has to name them all, as
        docs/cluster.md shows. A helper comes along once, since two would be ambiguous.
        """

        def add_to_wanted_rules() -> None:
            module, taken = self._module, vars(self._workflow).setdefault("_taken_rules", {})
            present = taken.setdefault(str(module.globals.get("__name__")), set())
            wanted, rename = module.rule_whitelist, module.resolved_rulename_modifier or str
            if wanted is not None:
                added = {parent, *(set(helpers) - present)} - wanted
                suffix = rename(min(wanted))  # `as NEW` would give all of them one name
                module.rule_whitelist = wanted | added
                module.resolved_rulename_modifier = lambda name: (
                    f"{name}_for_{suffix}" if name in added else rename(name)
                )
                module.allow_rule_overwrite = True
            present.update(helpers)

        _internal(add_to_wanted_rules, None)

    def makes(self, path: Path) -> bool:
        return _internal(
            lambda: any(rule.is_producer(str(path)) for rule in self._workflow.rules), False
        )

    def offers(self, path: Path) -> bool:
        return path.exists() or self.makes(path)

    def wait_for(self, owner: str) -> None:
        """Put off the planning of a job until the files of its owner have been made."""
        self._checkpoints.made.get(name=owner)

    def locate(self, path: Path) -> Path:
        """A user's path starts at the working directory, or else at the module's prefix."""
        return next(filter(self.offers, [path, self.prefixed(path)]), path)

    def has(self, result: str) -> bool:
        return self.prefixed(Path(result)).exists()

    def prefixed(self, path: Path) -> Path:
        return _internal(lambda: Path(self._module.path_modifier.replace_prefix(str(path))), path)

    @property
    def forks_jobs(self) -> bool:
        return bool(self.local_cores and not self._deployments and warm.stand_in)

    def leave_benchmarks_to_forks(self) -> None:
        """Snakemake would measure the command that stands in for a forked job."""

        def remove_directives() -> None:
            for rule in self._workflow.rules if self.forks_jobs else ():
                rule._benchmark = None

        _internal(remove_directives, None)

    def command(self, wildcards: Any, input: Any, output: Any) -> list[str]:
        """A job's command, with each input and output by its name.

        Snakemake does not track a parameter that takes `output`, so moving the installation
        reruns nothing.
        """
        words = [self._python, *(warm.stand_in if self.forks_jobs else [str(LAUNCHER)])]
        for name, paths in (*input.items(), *output.items()):
            words += [f"--{name}", *map(str, [paths] if isinstance(paths, str) else paths)]
        return [*words, "--inputs", *input.keys(), "--outputs", *output.keys()]
