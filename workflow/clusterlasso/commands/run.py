"""`clusterlasso run`: Snakemake on the bundled workflow, with a config that is checked first."""

import gc
import hashlib
import json
import os
import re
import shlex
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import chdir
from logging import LogRecord
from pathlib import Path
from typing import Any

from clusterlasso.analyses.registry import ANALYSES
from clusterlasso.commands.terminal import Terminal
from clusterlasso.notes import Notes
from clusterlasso.numerics.cache_folder import is_writable
from clusterlasso.pipeline import stopping, warm
from clusterlasso.pipeline.first_run import compiling_ahead
from clusterlasso.pipeline.folders import pages
from clusterlasso.pipeline.host import CONFIG_SOURCE
from clusterlasso.pipeline.job import WARNING
from clusterlasso.pipeline.outcome import NO_CAUSE, announce, announced, planned, report_lines, show
from clusterlasso.settings.home import LAUNCHER, ROOT
from clusterlasso.settings.load import load_config, merged
from clusterlasso.settings.schema import checked
from clusterlasso.settings.study import Study, resolve_study
from clusterlasso.storage.atomic import write_text

# Snakemake's flags that print or tidy something instead of running.
_QUERY = re.compile(
    r"-[a-zA-Z]*[nlSDv]|-np|--(dry|unlock|report|list|lint|clean|del|arch|version|print-comp"
    r"|containerize|export|generate|.*(dag|graph|summary)).*"
)
_USUAL_STAGES = ("prepare", "response", "sections")  # between them, they import most libraries
_CONFIG_ENDINGS = (".yaml", ".yml", ".json")
_MOST_WARNINGS, _MOST_WARNINGS_IN_ALL = 4, 40  # the first is for each report


def main(arguments: Namespace) -> int:
    folder = arguments.directory or Path()
    files = _config_files(arguments, folder)
    config, source = _config(files), ", ".join(map(str, files)) or None
    flags = _execution_flags(arguments)
    folder.mkdir(parents=True, exist_ok=True)

    with chdir(folder):
        overridden = not {"--config", "-C"}.isdisjoint(arguments.rest)
        study = None if overridden else resolve_study(config, source)
        if source:
            flags = ["--configfile", str(_saved(checked(config, source))), *flags]
            os.environ[CONFIG_SOURCE] = source
        _do_without_a_home()
        if any(map(_QUERY.fullmatch, arguments.rest)):
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)
            status = _snakemake([*flags, *arguments.rest])
            show([*filter(None, (outcome.reruns() for outcome in planned))], sys.stderr)
            return status
        if not source and not overridden:
            show(["There is no config.yaml here, so a simulated example is screened."], sys.stderr)
        terminal = Terminal(arguments.verbose)
        cores = _local_cores(arguments)
        serving = warm.serving(LAUNCHER, _USUAL_STAGES if cores > 1 else ())
        with terminal.watching(), serving, compiling_ahead(_analyses(study), cores):
            status = _snakemake([*flags, *arguments.rest], terminal.follow)
        if not status:
            terminal.say_if_idle()
        show(_warning_lines(terminal, None if status else study), sys.stderr)
        if stopping.received:
            announce([stopping.message()], sys.stderr)
            return 128 + stopping.received[0]
        if status:
            _explain_failure(terminal, files, arguments.directory)
        elif study:
            announce(report_lines(study), sys.stdout)
    return status


def _config_files(arguments: Namespace, folder: Path) -> list[Path]:
    """Those that are named, also where Snakemake would see a target; or else the folder's."""
    files = list(arguments.configfile)
    if any(word.lower().endswith(_CONFIG_ENDINGS) for word in arguments.rest):
        from snakemake.cli import get_argument_parser

        for target in get_argument_parser().parse_known_args(arguments.rest)[0].targets or []:
            if target.lower().endswith(_CONFIG_ENDINGS):
                arguments.rest.remove(target)
                files.append(Path(target))
    return files or [path for path in [folder / "config.yaml"] if path.exists()]


def _config(files: list[Path]) -> dict[str, Any]:
    config, notes = dict[str, Any](), Notes()
    for path in files:
        if (
            path.name in ("paper.yaml", "cluster_lasso.yaml")
            and not path.exists()
            and (ROOT / path).exists()
        ):
            path = ROOT / path  # the ready configs work from anywhere
        config = merged(config, load_config(path, notes))
    show([WARNING + warning for warning in notes.warnings], sys.stderr)
    return config


def _execution_flags(arguments: Namespace) -> list[str]:
    flags = ["--snakefile", str(ROOT / "Snakefile")]
    if profile := arguments.profile:
        ours = profile.rstrip("/") in ("slurm", "profiles/slurm") and not Path(profile).is_dir()
        local = ROOT / "profiles" / "slurm" if ours else Path(profile)
        flags += ["--profile", str(local.absolute()) if local.is_dir() else profile]
    if arguments.cores or not profile:
        flags += ["--cores", arguments.cores or "all"]
    return flags


def _analyses(study: Study | None) -> set[str]:
    """All, where only Snakemake will know the config."""
    if study is None or study.paper or study.simulations:
        return set(ANALYSES)
    screened = [dataset for dataset in study.datasets.values() if not dataset.traits]
    return {analysis for dataset in screened for analysis in dataset.analyses}


def _local_cores(arguments: Namespace) -> int:
    """That the jobs may use on this machine. With a profile they are taken to run elsewhere."""
    if arguments.profile:
        return 0
    return int(arguments.cores) if str(arguments.cores).isdigit() else os.cpu_count() or 1


def _warning_lines(terminal: Terminal, study: Study | None) -> list[str]:
    """Those of this run's jobs, and those that still stand in the reports."""
    answers = [page.answer(study.results) for page in pages(study)] if study else []
    standing = [warning for answer in answers if answer for warning in answer.warnings]
    warnings = list(dict.fromkeys(terminal.warnings + standing))
    most = min(_MOST_WARNINGS * len(answers), _MOST_WARNINGS_IN_ALL) + 1
    if len(warnings) > most > 1 and set(warnings) <= set(standing):
        warnings[most - 1 :] = [f"{len(warnings) - most + 1} more are in the report."]
    return [WARNING + warning for warning in warnings]


def _explain_failure(terminal: Terminal, files: list[Path], directory: Path | None) -> None:
    """Snakemake's last lines are shown only where no job has told the cause."""
    if not announced and any(Path(".snakemake", "locks").glob("*.lock")):
        again = ["clusterlasso", "run", "--unlock"]
        again += ["--configfile", *map(str, files)] if files else []
        again += ["--directory", str(directory)] if directory else []
        locked = (
            f"clusterlasso: error: {Path.cwd()} is locked by another run, or by one that was "
            f"killed. If none is running, remove the lock with: {shlex.join(again)}"
        )
        announce([locked], sys.stderr)
    elif not terminal.verbose and (not announced or any(NO_CAUSE in line for line in announced)):
        ours = [line for line in terminal.last_lines if line.startswith("clusterlasso: error:")]
        show(ours or [*terminal.last_lines, f"The whole log is {terminal.log}"], sys.stderr)


def _do_without_a_home() -> None:
    """Snakemake and Matplotlib need a folder to write into, and some nodes have no home."""
    for setting, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        if not is_writable(Path(os.environ.get(setting) or os.path.expanduser(usual))):  # noqa: PTH111
            os.environ[setting] = str(Path(".snakemake", "home").absolute())


def _saved(config: dict[str, Any]) -> Path:
    """Snakemake, and its jobs on other nodes, get the config as plain JSON."""
    text = json.dumps(config, indent=1)
    path = Path(".snakemake", "configs", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    if not path.exists():
        write_text(path, text)
    return path.absolute()


def _snakemake(flags: list[str], follow: Callable[[LogRecord], bool] | None = None) -> int:
    try:
        stopping.stop_on_signals()
        gc.disable()  # imports make many objects and no garbage
        from snakemake.cli import main as snakemake
        from snakemake.logging import logger

        if follow:
            logger.addFilter(follow)
        gc.freeze()
        gc.enable()
        snakemake(flags)
    except KeyboardInterrupt:
        return 1
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    finally:
        stopping.ignore_signals()
        stopping.cancel_timers()
    return 0
