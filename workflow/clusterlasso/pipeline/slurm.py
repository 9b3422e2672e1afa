"""Keep a run from waiting for ever for a job that Slurm has forgotten.

Snakemake's Slurm plugin (2.8) takes a job that its query does not list to be still queued. Without
accounting, Slurm forgets a job MinJobAge after its end, and if that is under two minutes the plugin
turns to sacct, which never answers. This wraps its query. If the plugin no longer has that
function, nothing is changed.
"""

import shlex
import subprocess
import sys
from functools import cache
from typing import Any


class _Statuses(dict[str, str]):
    """The plugin takes UNKNOWN for an end, and Snakemake then judges the job by its outputs."""

    def __contains__(self, job: object) -> bool:
        return True

    def __missing__(self, job: str) -> str:
        # Unless it is asked for each task, squeue lists the waiting ones of an array as 7_[2-3].
        waiting = f"{job.partition('_')[0]}_["
        return "PENDING" if any(listed.startswith(waiting) for listed in self) else "UNKNOWN"


@cache
def _has_accounting() -> bool:
    return not subprocess.getstatusoutput("sacct --noheader --jobs 1")[0]


@cache
def notice_forgotten_jobs() -> None:
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")
    if not hasattr(plugin, "query_job_status") or not hasattr(plugin, "query_job_status_squeue"):
        return
    original = plugin.query_job_status

    async def query(command: str, *arguments: Any, **options: Any) -> Any:
        words = shlex.split(command)
        if _has_accounting() or "--name" not in words:
            return await original(command, *arguments, **options)
        in_all_partitions = (
            f"{plugin.query_job_status_squeue(words[words.index('--name') + 1])} --all --array"
        )
        statuses, *rest = await original(in_all_partitions, *arguments, **options)
        return (None if statuses is None else _Statuses(statuses), *rest)

    plugin.query_job_status = query
