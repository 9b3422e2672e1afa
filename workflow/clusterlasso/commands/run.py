"""`clusterlasso run`: Snakemake on the bundled workflow, with a config that is checked first."""

import hashlib
import json
import re
import shlex
import sys
from argparse import Namespace
from contextlib import chdir
from pathlib import Path
from typing import Any

from clusterlasso.notes import Notes
from clusterlasso.pipeline import stopping
from clusterlasso.pipeline.outcome import announce, report_lines
from clusterlasso.settings.home import ROOT
from clusterlasso.settings.load import load_config, merged
from clusterlasso.settings.schema import checked
from clusterlasso.settings.study import resolve_study
from clusterlasso.storage.atomic import write_text

# Snakemake's flags that print or tidy something instead of running.
_NOT_RUNNING = re.compile(
    r"-[a-zA-Z]*[nlSD]|-np|--(dry|unlock|report|list|lint|clean|del|arch|.*(dag|graph|summary)).*"
)


def main(arguments: Namespace) -> int:
    config: dict[str, Any] = {}
    notes = Notes()
    for path in arguments.configfile:
        bundled = ROOT / path  # config/paper.yaml works from anywhere
        found = (
            bundled
            if not path.exists() and path.name == "paper.yaml" and bundled.exists()
            else path
        )
        config = merged(config, load_config(found, notes))
    for warning in notes.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    source = ", ".join(map(str, arguments.configfile)) or None
    flags = ["--snakefile", str(ROOT / "Snakefile")]
    if profile := arguments.profile:
        ours = profile.rstrip("/") in ("slurm", "profiles/slurm") and not Path(profile).is_dir()
        local = ROOT / "profiles" / "slurm" if ours else Path(profile)
        flags += ["--profile", str(local.absolute()) if local.is_dir() else profile]
    if arguments.cores or not profile:
        flags += ["--cores", arguments.cores or "all"]
    folder = arguments.directory or Path()
    folder.mkdir(parents=True, exist_ok=True)

    with chdir(folder):
        overridden = not {"--config", "-C"}.isdisjoint(arguments.rest)
        study = None if overridden else resolve_study(config, source)
        if source:
            flags = ["--configfile", str(_saved(checked(config, source))), *flags]
        status = _snakemake([*flags, *arguments.rest])
        if stopping.received:
            announce([stopping.message()], sys.stderr)
            return 128 + stopping.received[0]
        if status and any(Path(".snakemake", "locks").glob("*.lock")):
            again = ["clusterlasso", "run", "--unlock"]
            again += ["--configfile", *map(str, arguments.configfile)] if source else []
            again += ["--directory", str(folder)] if arguments.directory else []
            announce(
                [
                    f"clusterlasso: error: {Path.cwd()} is locked by another run, or by one that "
                    f"was killed. If none is running, remove the lock with: {shlex.join(again)}"
                ],
                sys.stderr,
            )
        elif not status and study and not any(map(_NOT_RUNNING.fullmatch, arguments.rest)):
            announce(report_lines(study), sys.stdout)
    return status


def _saved(config: dict[str, Any]) -> Path:
    """Snakemake, and its jobs on other nodes, get the config as plain JSON."""
    text = json.dumps(config, indent=1)
    path = Path(".snakemake", "configs", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    if not path.exists():
        write_text(path, text)
    return path.absolute()


def _snakemake(flags: list[str]) -> int:
    try:
        stopping.stop_on_signals()
        from snakemake.cli import main as snakemake

        snakemake(flags)
    except KeyboardInterrupt:
        return 1
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    finally:
        stopping.ignore_signals()
    return 0
