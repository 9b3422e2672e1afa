"""What each piece of special code saves of a whole run. Usage: python special_code.py

A copy of the library gets the plain way appended to the piece's module, which overrides it.
"""

import shutil
from functools import partial

import numpy as np

import cohorts
import common
import scale
import whole_runs

NO_SERVER = """
from contextlib import nullcontext
def serving(*_):
    return nullcontext()
"""
LIBRARY_EXPONENTIAL = """
@inner
def _largest(values):
    return values.max()
@inner
def _quick_exp(x):
    return np.exp(max(x, np.float32(_LEAST_EXPONENT)))
"""
UNPACK_THEN_BLAS = """
def _can_scan(*_):
    return False
"""
COHORT = "10,000 × 30,000, `polygenic`"
PIECES = [
    ("pipeline/warm.py", "Each job starts Python", NO_SERVER, "Riboflavin"),
    (
        "analyses/fine_mapping/posterior/single_effect.py",
        "`np.exp` and `max`",
        LIBRARY_EXPONENTIAL,
        "Riboflavin",
    ),
    ("numerics/packed_matrix.py", "Unpack, then BLAS", UNPACK_THEN_BLAS, COHORT),
]


def configs() -> dict[str, str]:
    people, prefix = cohorts.cohort().of(slice(10_000)), scale.GENOMES / "poly"
    people.write(prefix, people.trait("poly", np.random.default_rng(1))[0])
    return {
        "Riboflavin": whole_runs.array_config(
            common.data_file("riboflavin/expression.csv.gz"), "y"
        ),
        COHORT: scale.config_of(f"{prefix}.bed") + "\nanalyses: [polygenic]",
    }


def copy_with(module: str, code: str) -> str:
    """Gives a name that stands in for a release's."""
    shutil.rmtree(folder := common.OUTPUT / "plain", ignore_errors=True)
    folder.mkdir()
    shutil.copy(common.HERE.parent / "Snakefile", folder)
    for part in ("workflow", "rules", "scripts", "config", "profiles", "envs"):
        shutil.copytree(common.HERE.parent / part, folder / part)
    with (folder / "workflow/clusterlasso" / module).open("a") as file:
        file.write(code)
    return folder.name


if __name__ == "__main__":
    rows, studies = [], configs()
    for module, plain_way, code, study in PIECES:
        run = partial(common.from_nothing, "special", studies[study])
        runs = {"with": run, "without": partial(run, copy_with(module, code))}
        seconds = {name: took.seconds for name, took in common.least_times(runs, 2).items()}
        name = f"`{module.rpartition('/')[2]}`"
        rows.append({"code": name, "the plain way": plain_way, "study": study} | seconds)
        print(rows[-1], flush=True)
    common.show("special_code", rows)
