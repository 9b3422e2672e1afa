"""The command line. Each subcommand is imported only when it runs."""

import argparse
import os
import sys
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path

import clusterlasso
from clusterlasso.errors import explain


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, TextIOWrapper):  # names may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.command != "run":
        parser.error(f"unknown arguments: {' '.join(rest)}")
    arguments.rest = rest
    try:
        status = import_module(f"clusterlasso.commands.{arguments.command}").main(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains as it exits
        return 141
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        print(f"clusterlasso: error: {message}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="clusterlasso",
        description="Find which genes or SNPs to follow up when thousands of them are correlated.",
    )
    parser.add_argument("--version", action="version", version=clusterlasso.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )

    init = command("init", "Write a commented config for your files.")
    init.add_argument("files", nargs="*", metavar="FILE", help="the features, then sample tables")
    init.add_argument("--features", help="the same as the first FILE")
    init.add_argument("--samples", nargs="+", default=[], help="the same as further FILEs")
    init.add_argument("--response", "--responses", nargs="+", action="extend", help="its column")
    init.add_argument("--time", help="the column of survival times")
    init.add_argument("--event", help="the column that says whose time is an event")
    init.add_argument("-o", "--output", default="config.yaml", help="default %(default)s; - prints")

    check = command("check", "Say what is understood of a config and its files.")
    check.add_argument("config", nargs="?", type=Path, help="the same as --configfile")
    check.add_argument("--configfile", type=Path, help="default: config.yaml")

    run = command(
        "run",
        "Run the workflow.",
        "A config may also be named by itself: clusterlasso run my.yaml. All other flags pass to "
        "Snakemake, such as --dry-run and --unlock.",
    )
    run.add_argument(
        "--configfile",
        "--configfiles",
        nargs="+",
        action="extend",
        default=[],
        type=Path,
        help="default: config.yaml or, without one, a simulated example",
    )
    run.add_argument("--verbose", action="store_true", help="show all of Snakemake's log")
    run.add_argument("-c", "--cores", help="default: all")
    run.add_argument("-d", "--directory", type=Path, help="the working directory")
    run.add_argument("--profile", help="a Snakemake profile; 'slurm' is built in")

    predict = command("predict", "Apply a stored fit to new samples.")
    predict.add_argument(
        "screen", type=Path, help="results/DATASET/screens/RESPONSE, or a file in its fits folder"
    )
    predict.add_argument("features", help="the new samples' expression or genotypes")
    predict.add_argument("--samples", nargs="+", default=[], help="tables with their covariates")
    predict.add_argument(
        "--model", help="a name from models.tsv, or signature; default: the best one"
    )
    predict.add_argument(
        "--lambda", dest="choice", choices=["min", "1se"], help="default: as in models.tsv"
    )
    predict.add_argument(
        "--standardise",
        action="store_true",
        help="give each feature its mean and spread in training, for a cohort normalised apart",
    )
    predict.add_argument(
        "--times", nargs="+", type=float, default=[], help="at which to give the chance of survival"
    )
    predict.add_argument(
        "-o", "--output", type=Path, default=Path("predictions.tsv"), help="default %(default)s"
    )
    for reader in (init, predict):
        reader.add_argument(
            "--set",
            nargs="+",
            action="extend",
            default=[],
            metavar="KEY=VALUE",
            help="a dataset key on reading the files, such as join=position or annotation=FILE",
        )
    return parser
