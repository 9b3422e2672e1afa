"""The plan in the form that Snakemake's directives take: functions of the wildcards."""

import json
import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

from clusterlasso.errors import InputError
from clusterlasso.pipeline.digests import stage_digest
from clusterlasso.pipeline.plan import Plan
from clusterlasso.pipeline.resources import SMALL_CELLS, Needs, job_needs
from clusterlasso.settings.home import ROOT
from clusterlasso.settings.study import resolve_study

Lookup = Callable[..., Any]


def plan_or_exit(config: dict[str, Any], config_files: list[Any]) -> Plan:
    try:
        return Plan(resolve_study(config, ", ".join(map(str, config_files)) or None))
    except InputError as error:
        print(f"clusterlasso: error: {error}", file=sys.stderr)
        raise SystemExit(1) from None


class Directives:
    def __init__(self, plan: Plan, python: str = sys.executable) -> None:
        self.plan, self.python = plan, python

    def script(self, rule: str) -> Lookup:
        """Snakemake does not track a parameter that takes `output`, so moving the installation
        reruns nothing."""
        return lambda wildcards, output: [self.python, str(ROOT / "scripts" / f"{_stage(rule)}.py")]

    def inputs(self, rule: str) -> Lookup:
        return lambda wildcards: self.plan.job(rule, dict(wildcards.items())).inputs

    def settings(self, rule: str) -> Lookup:
        """Snakemake reruns a job when this text changes, so it also carries the code's checksum."""

        def text(wildcards: Any) -> str:
            settings = self.plan.job(rule, dict(wildcards.items())).settings
            return json.dumps(settings | {"code": stage_digest(_stage(rule))}, sort_keys=True)

        return text

    def threads(self, rule: str) -> Lookup:
        return lambda wildcards: self._needs(rule, wildcards).threads

    def memory(self, rule: str) -> Lookup:
        return lambda wildcards, attempt: self._needs(rule, wildcards).memory(attempt)

    def runtime(self, rule: str) -> Lookup:
        return lambda wildcards, attempt: self._needs(rule, wildcards).runtime(attempt)

    def group(self, wildcards: Any) -> str | None:
        """On a cluster, a small dataset's preparation is one job, and so is each of its screens."""
        own = dict(wildcards.items())
        if self.plan.size(own).cells > SMALL_CELLS:
            return None
        return "screen" if "response" in own else "prepare"

    def pattern(self, names: Iterable[str]) -> str:
        """Matches these folders and no others."""
        return "|".join(map(re.escape, names)) or "(?!)"

    def labels(self, title: str) -> Lookup:
        return lambda wildcards: {**dict(wildcards.items()), "result": title}

    def _needs(self, rule: str, wildcards: Any) -> Needs:
        own = dict(wildcards.items())
        settings = self.plan.job(rule, own).settings
        return job_needs(_stage(rule), self.plan.size(own), settings, settings.get("parts", 1))


def _stage(rule: str) -> str:
    return "cluster" if rule == "cluster_part" else rule
