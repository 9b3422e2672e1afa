"""What the benchmarks share: the data, timing, and tables of results."""

import os
import platform
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bed_reader import open_bed

import manual

HERE = Path(__file__).resolve().parent
OUTPUT, RELEASE = HERE / "output", "373ebdc"
SHARED = Path(os.environ.get("CLUSTERLASSO_SHARED", HERE.parents[1] / "shared"))


def data_file(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        raise SystemExit(f"{path} is absent. Point CLUSTERLASSO_SHARED at the shared data.")
    return path


def top_variance(X: np.ndarray, count: int = 1000) -> np.ndarray:
    return X[:, np.sort(np.argsort(-X.var(axis=0), kind="stable")[:count])]


def riboflavin() -> tuple[np.ndarray, np.ndarray]:
    X = pd.read_csv(data_file("riboflavin/expression.csv.gz"), index_col=0)
    y = pd.read_csv(data_file("riboflavin/samples.csv"), index_col=0)["y"]
    return X.to_numpy(float), y.loc[X.index].to_numpy(float)


def khan() -> np.ndarray:
    return np.vstack([pd.read_csv(data_file(f"khan/Khan_x{k}.csv")) for k in ("train", "test")])


def liver() -> np.ndarray:
    path = data_file("formats/geo/GSE14520-GPL571_series_matrix.txt.gz")
    return pd.read_csv(path, sep="\t", comment="!", index_col=0).to_numpy(float).T


def lymphoma() -> np.ndarray:
    table = pd.read_csv(data_file("lymphoma/expression.csv.gz"), index_col=0).to_numpy(float)
    return table if len(table) < table.shape[1] else table.T


def leukaemia() -> Path:
    """The folder of the tables that leukaemia.R writes from Debian's r-bioc-all."""
    if not (folder := OUTPUT / "leukaemia").exists():
        folder.mkdir(parents=True)
        subprocess.run(["Rscript", HERE / "leukaemia.R", folder], check=True)
    return folder


def mouse(samples: slice | None = None) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """Genotypes with a minor allele frequency of 0.05 or more, CD8, and the SNPs' .bim rows.

    By default, of the mice that have a CD8 value.
    """
    bed = data_file("mouse/mouse_hs1940.bed")
    y = pd.read_csv(bed.with_suffix(".fam"), sep="\t", header=None)[5].to_numpy(float)
    rows = samples or ~np.isnan(y)
    X = open_bed(bed, iid_count=len(y)).read(dtype="float64")[rows]
    common = (np.minimum(X.mean(axis=0), 2 - X.mean(axis=0)) >= 0.1) & (X.std(axis=0) > 0)
    sites = pd.read_csv(bed.with_suffix(".bim"), sep="\t", header=None)
    return np.ascontiguousarray(X[:, common]), y[rows], sites[common]


@cache
def panel(name: str) -> tuple[np.ndarray, pd.DataFrame, pd.DataFrame]:
    """Of the wheat, pine, yeast or mouse: genotypes that pass the default filters, with the mean
    for a missing call; the traits; and the SNPs' .bim rows."""
    bed = next(data_file(name).glob("*.bed"))
    fam = pd.read_csv(bed.with_suffix(".fam"), sep=r"\s+", header=None, dtype={1: str})
    if name == "mouse":
        traits = fam[[5, 10]].set_axis(["CD8", "MCH"], axis=1).set_index(fam[0].rename("FID"))
    else:
        table = pd.read_csv(bed.with_name("samples.csv"), index_col=0, dtype={0: str})
        traits = table.reindex(fam[1]).drop(columns=["Mother", "Father"], errors="ignore")
    X = open_bed(bed, iid_count=len(fam)).read(dtype="float64")
    means = np.nanmean(X, axis=0)
    kept = (np.minimum(means, 2 - means) >= 2 * 0.01) & (np.nanstd(X, axis=0) > 0)
    kept &= np.isnan(X).mean(axis=0) <= 0.1
    sites = pd.read_csv(bed.with_suffix(".bim"), sep="\t", header=None)
    return np.where(np.isnan(X), means, X)[:, kept], traits, sites[kept]


def qtl_example(name: str) -> Path:
    """A file of Debian's qtltools-example: chromosome 22 of 358 people from GEUVADIS."""
    folder, archive = OUTPUT / "qtltools", Path("/usr/share/doc/qtltools/examples/examples.tar.xz")
    if not folder.exists():
        if not archive.exists():
            raise SystemExit(f"{archive} is absent. Install Debian's qtltools-example.")
        folder.mkdir(parents=True)
        subprocess.run(["tar", "xf", archive], cwd=folder, check=True)
    return folder / name


@cache
def human_chromosome() -> tuple[np.ndarray, np.ndarray]:
    """The counts of that example's variants, people × variants, and their positions."""
    from cyvcf2 import VCF

    records = VCF(qtl_example("genotypes.chr22.vcf.gz"), gts012=True)
    counts, positions = zip(*((r.gt_types.astype(np.int8), r.POS) for r in records), strict=True)
    return np.array(counts).T, np.array(positions)


def screening_designs() -> dict[str, np.ndarray]:
    return {
        "riboflavin": top_variance(riboflavin()[0]),
        "khan": top_variance(khan()),
        "mouse": mouse(slice(400))[0][:, :1000],
    }


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


class Times(NamedTuple):
    seconds: float
    cpu: float  # of all processes that the work started


def least_times(runs: Mapping[str, Callable[[], Any]], repeats: int) -> dict[str, Times]:
    """The runs take turns, so that a slow spell of the machine falls on all alike. The first
    round also compiles, so it must not be the only one."""
    taken: dict[str, list[Times]] = {name: [] for name in runs}
    for _ in range(repeats):
        for name, work in runs.items():
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            seconds = timed(work)[0]
            cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            taken[name].append(Times(seconds, cpu))
    return {name: Times(*np.min(times, axis=0)) for name, times in taken.items()}


def from_nothing(name: str, config: str, release: str | None = None) -> Path:
    """Run the workflow in a new folder, and give that."""
    folder = OUTPUT / f"run_{name}{'_release' * bool(release)}"
    shutil.rmtree(folder, ignore_errors=True)
    run_workflow(folder, config, release=release)
    return folder


def run_workflow(folder: Path, config: str, *flags: str, release: str | None = None) -> float:
    """Run the installed command, or that of this commit, on two cores. Gives the seconds."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(config)
    command = [sys.executable, "-m", "clusterlasso", "run", "--configfile", "config.yaml"]
    command += [] if release else ["--verbose"]
    environment = os.environ | (
        {"PYTHONPATH": str(_release(release) / "workflow")} if release else {}
    )
    with (folder / "run.log").open("w") as log:
        return timed(
            lambda: subprocess.run(
                [*command, "--cores", "2", *flags],
                cwd=folder,
                env=environment,
                stderr=log,
                stdout=log,
                check=True,
            )
        )[0]


def _release(commit: str) -> Path:
    if not (folder := OUTPUT / commit).exists():
        files = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "x"], input=files, cwd=folder, check=True)
    return folder


def job_use(results: Path) -> pd.DataFrame:
    """Each job's seconds, those of its imports, its peak megabytes and its CPU seconds."""
    rows = []
    for log in sorted((results / "logs").rglob("*.log")):
        lines = log.read_text().splitlines()
        figures = re.findall(r"[\d.]+", lines[-1])
        rows.append((lines[0].split(" ", 1)[1], *map(float, figures)))
    return pd.DataFrame(rows).rename(
        columns=dict(enumerate(["job", "seconds", "imports", "megabytes", "cpu"]))
    )


def show(name: str, rows: Any) -> pd.DataFrame:
    """Print a table, keep it in benchmarks/output, and put it where the manual has a place."""
    table = pd.DataFrame(rows)
    OUTPUT.mkdir(exist_ok=True)
    table.to_csv(OUTPUT / f"{name}.tsv", sep="\t", index=False)
    print(f"\n## {name}\n{table.to_string(index=False, float_format='{:.3g}'.format)}", flush=True)
    manual.publish(name, table)
    return table


def describe_machine() -> None:
    from threadpoolctl import threadpool_info

    blas = {
        f"{i['internal_api']} {i['version']} ({i.get('architecture')})" for i in threadpool_info()
    }
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {blas}"
    )


def susie(values: np.ndarray, responses: list[np.ndarray]) -> tuple[np.ndarray, list[list]]:
    """For each response, susieR's scores and its credible sets. `values` is features × samples."""
    with tempfile.TemporaryDirectory() as folder:
        values.tofile(Path(folder, "X.bin"))
        np.array(responses).tofile(Path(folder, "y.bin"))
        command = ["Rscript", HERE / "susie.R", folder, *values.shape[::-1], len(responses)]
        subprocess.run(
            list(map(str, command)), check=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
        )
        scores, bits = (
            np.fromfile(Path(folder, name)).reshape(len(responses), -1)
            for name in ("scores.bin", "sets.bin")
        )
    return scores, [
        [members for k in range(10) if (members := np.flatnonzero(membership >> k & 1)).size]
        for membership in bits.astype(int)
    ]
