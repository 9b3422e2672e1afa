"""The running Snakemake, which may hold these rules as a module of another workflow."""

import sys
from pathlib import Path
from typing import Any

from clusterlasso.pipeline import memory, warm
from clusterlasso.settings.home import LAUNCHER


class Host:
    """Made before our first rule."""

    def __init__(self, workflow: Any, checkpoints: Any) -> None:
        self._workflow, self._checkpoints, self._module = workflow, checkpoints, workflow.modifier
        self.config_source = ", ".join(map(str, workflow.overwrite_configfiles)) or None
        conda = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
        self._python = "python" if conda else sys.executable

    @property
    def local_cores(self) -> int | None:
        return self._workflow.resource_settings.cores if self._workflow.local_exec else None

    def admit(self, rule: str) -> None:
        """Let `use rule NAME from module` find the rule that NAME inherits from."""
        if self._module.rule_whitelist is not None:
            self._module.rule_whitelist = {*self._module.rule_whitelist, rule}
            self._module.allow_rule_overwrite = True

    def makes(self, path: Path) -> bool:
        return any(rule.is_producer(str(path)) for rule in self._workflow.rules)

    def offers(self, path: Path) -> bool:
        return path.exists() or self.makes(path)

    def wait_for(self, owner: str) -> None:
        """Put off the planning of a job until the files of its owner have been made."""
        self._checkpoints.made.get(name=owner)

    def locate(self, path: Path) -> Path:
        """A user's path starts at the working directory, or else at the module's prefix."""
        return next(filter(self.offers, [path, self._prefixed(path)]), path)

    def has(self, result: str) -> bool:
        return self._prefixed(Path(result)).exists()

    def _prefixed(self, path: Path) -> Path:
        return Path(self._module.path_modifier.replace_prefix(str(path)))

    def command(self, wildcards: Any, input: Any, output: Any) -> list[str]:
        """A job's command, with each input and output by its name.

        Snakemake does not track a parameter that takes `output`, so moving the installation
        reruns nothing.
        """
        words = [self._python, str(LAUNCHER)]
        if self.local_cores and not self._workflow.deployment_settings.deployment_method:
            words += warm.flags
        for name, paths in (*input.items(), *output.items()):
            paths = [paths] if isinstance(paths, str) else paths
            if name != "settings":
                paths = [path for path in paths if not Path(path).is_relative_to(memory.FOLDER)]
            words += [f"--{name}", *map(str, paths)]
        return words
