"""Link into a swept screen's folder the files that it shares with others."""

import os

from clusterlasso.pipeline.job import Job


def run(job: Job) -> None:
    results = job.memory.folder.parent
    for name, place in job.settings(dict[str, str]).items():
        link = results / name
        link.parent.mkdir(parents=True, exist_ok=True)
        temporary = link.with_name(f".{os.urandom(6).hex()}")
        temporary.symlink_to(os.path.relpath(results / place, link.parent))
        temporary.replace(link)
