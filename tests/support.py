"""Small studies, and ways to run the product on them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from clusterlasso.analyses.differential.analysis import analyse
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.review import clump_warnings
from clusterlasso.analyses.differential.tables import differential_table, modules_table
from clusterlasso.design.normalised import AssayInMemory
from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.notes import Notes
from clusterlasso.preparation.dataset import prepare_dataset
from clusterlasso.preparation.response.build import build_response
from clusterlasso.preparation.samples.join import current_variables
from clusterlasso.readers.formats import detect_format
from clusterlasso.readers.patterns import feature_sets
from clusterlasso.records.dataset import Design, Response
from clusterlasso.settings.study import resolve_study
from clusterlasso.storage.features import Features, writing_features
from forked import run_module

CHECKOUT = Path(__file__).resolve().parents[1]
CLI = [sys.executable, "-m", "clusterlasso"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
CANCOR_ALONE = {"tight": None, "loose": None}
STUDY = {"features": "x.csv", "samples": "s.csv", "responses": ["y"]}


def need(present, what):
    """Skip without it, except in CI, where nothing may be skipped."""
    if not present:
        (pytest.fail if os.environ.get("CLUSTERLASSO_TEST_ALL") else pytest.skip)(f"needs {what}")


def copy_files(source, folder):
    """Without their permissions, since the shared files are read-only."""
    for path in source.iterdir():
        shutil.copyfile(path, folder / path.name)


def blocks(n=60, count=12, size=4, seed=0, spread=0.35):
    """X in tight blocks on uneven scales, a y of the first two blocks, and the labels."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, count)).repeat(size, 1) + spread * rng.normal(size=(n, count * size))
    y = Z[:, :size].mean(1) - Z[:, size : 2 * size].mean(1) + 0.5 * rng.normal(size=n)
    X = Z * rng.uniform(0.5, 3, count * size) + rng.uniform(-5, 5, count * size)
    return X, y + 3, np.arange(count).repeat(size)


def survival_of(signal, seed=0):
    """Times with ties and a 0, and events."""
    rng = np.random.default_rng(seed)
    event, end = rng.exponential(np.exp(signal.mean() - signal)), rng.exponential(3, len(signal))
    return np.column_stack([np.minimum(event, end).round(1), event <= end])


def classes_of(signal, seed=0):
    """Three, whose sort order is not that of the signal."""
    noisy = signal + 0.5 * np.random.default_rng(seed).normal(size=len(signal))
    return np.array(["m", "z", "a"])[np.searchsorted(np.quantile(noisy, [0.25, 0.6]), noisy)]


def write_study(folder, seed=0, names=None):
    X, y, _ = blocks(seed=seed)
    ids, rng = [f"s{i:02}" for i in range(len(y))], np.random.default_rng(seed + 1)
    features = pd.DataFrame(X, ids, names or [f"g{j}" for j in range(X.shape[1])])
    samples = pd.DataFrame({"y": y, "noise": rng.normal(size=len(y))}, ids)
    samples["status"] = np.where(y > np.median(y), "case", "control")
    samples["age"], samples["batch"] = rng.normal(50, 9, len(y)), rng.choice(list("abc"), len(y))
    folder.mkdir(parents=True, exist_ok=True)
    features.to_csv(folder / "x.csv", index_label="id")
    samples.to_csv(folder / "s.csv", index_label="id")
    return features, samples


def genotypes(n=120, p=240, seed=0, missing=0.01):
    """Counts in linked runs of six, with NaN for missing calls."""
    rng = np.random.default_rng(seed)
    haplotypes = (rng.random((2, n, p // 6)) < rng.uniform(0.2, 0.8, p // 6)).repeat(6, 2)
    counts = (haplotypes ^ (rng.random((2, n, p)) < 0.002)).sum(0).astype(float)
    counts[rng.random((n, p)) < missing] = np.nan
    return counts


def write_genotypes(prefix, counts, alleles=None, ids=None, samples=None):
    """The same data as .bed, .pgen and .vcf, by the formats' specifications where that is short."""
    from pgenlib import PgenWriter

    n, p = counts.shape
    samples, ids = samples or [f"m{i}" for i in range(n)], ids or [f"rs{j}" for j in range(p)]
    sites = [
        (1 + 2 * j // p, 1000 * (j + 1), ids[j], *(alleles or ["AG"] * p)[j]) for j in range(p)
    ]
    calls = np.nan_to_num(counts, nan=3).astype(int).T

    def write(ending, lines):
        Path(f"{prefix}.{ending}").write_text("".join("\t".join(map(str, x)) + "\n" for x in lines))

    codes = np.pad(np.array([3, 2, 0, 1])[calls], ((0, 0), (0, -n % 4))).reshape(p, -1, 4)
    Path(f"{prefix}.bed").write_bytes(
        b"l\x1b\x01" + (codes @ [1, 4, 16, 64]).astype("u1").tobytes()
    )
    write("bim", [(c, name, 0, at, alt, ref) for c, at, name, alt, ref in sites])
    write("fam", [(f"f{i // 4}", name, 0, 0, 0, -9) for i, name in enumerate(samples)])
    with PgenWriter(f"{prefix}.pgen".encode(), n, p, nonref_flags=False) as writer:
        writer.append_biallelic_batch(np.ascontiguousarray(np.where(calls == 3, -9, calls), "i1"))
    rows = [(c, at, name, ref, alt) for c, at, name, alt, ref in sites]
    write("pvar", [("#CHROM", "POS", "ID", "REF", "ALT"), *rows])
    write("psam", [("#IID",), *((name,) for name in samples)])
    text = np.array(["0/0", "0|1", "1/1", "./."])[calls]
    header = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples)
    body = [
        (*row, ".", ".", ".", "GT", *genotypes_text)
        for row, genotypes_text in zip(rows, text, strict=True)
    ]
    write("vcf", [("##fileformat=VCFv4.3",), header, *body])
    return samples


def dataset(config=None, **keys):
    study = resolve_study((config or {}) | {"datasets": {"d": keys}}, "test")
    return study.dataset("d", detect_format(feature_sets(keys["features"])[0][0]))


def prepare(assay=None, **keys):
    """Prepare in this process, in the working directory. `assay` keeps all that can be tested."""
    options, keep = dataset(**keys).preparation, (assay or AssayInMemory()).keep
    with writing_features(Path("features.h5ad")) as writer:
        variables, *rest = prepare_dataset(options, writer.append, Notes(), keep)
        writer.finish(variables.samples, variables.table(), *rest, options)
    return Features(Path("features.h5ad"))


def frame(features):
    values = features.columns(np.arange(features.shape[1]))
    return pd.DataFrame(values, list(features.samples), list(features.names))


def said(result):
    """All that is noted of features or a response."""
    notes = getattr(result, "details", result)
    return " ".join(
        [*notes.facts, *notes.warnings, *(" ".join(entry[1:]) for entry in notes.audit)]
    )


def respond(assay=None, **keys):
    assay = assay or AssayInMemory()
    features, settings = prepare(assay, **keys), dataset(**keys)
    variables = current_variables(
        features.roster, settings.preparation.reading, [*features.samples]
    )
    sketch = Sketch.of([frame(features).to_numpy()], features.genotypes)
    options = settings.response(next(iter(settings.responses)))
    matrix = (None, None) if features.genotypes else (lambda: sketch, assay)
    return build_response(variables, options, None, find_relatives(sketch), Notes(), *matrix)


def plain_response(y, family="gaussian", classes=(), covariates=None):
    """Of independent samples."""
    rows = np.arange(len(y))
    design = Design(
        covariates=np.empty((len(y), 0)) if covariates is None else covariates, folds=rows % 5
    )
    return Response(name="y", family=family, samples=rows, y=y, classes=[*classes], design=design)


def gene_tests(**keys):
    """Of an expression study's first response: tables of its genes and its modules' members, and
    the records behind them."""
    response = respond(source := AssayInMemory(), **keys)
    genes, modules = analyse(source, response, Features(Path("features.h5ad")).samples)
    results = GeneResults(source.assay, {}, genes, modules, response.design)
    return SimpleNamespace(
        table=pd.DataFrame(differential_table(results, response)).set_index("feature"),
        members=pd.DataFrame(modules_table(results, response)).set_index("feature"),
        hits=set(source.assay.names[genes.q_value <= 0.05]),
        warnings=" ".join(
            response.warnings + genes.warnings + clump_warnings(genes, source.assay.names)
        ),
        facts=" ".join(response.facts + genes.facts),
        response=response,
        genes=genes,
        source=source,
        results=results,
        modules=modules,
    )


def write_expression(values, **columns):
    """samples × genes as x.csv, and s.csv, in the working directory. Gives the dataset's keys."""
    table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    table.T.to_csv("x.csv", index_label="id")
    pd.DataFrame(columns, table.index).to_csv("s.csv", index_label="id")
    return STUDY


def read_counts(logs, rng, mean=200):
    """Poisson counts about these log2 changes (samples × genes), in libraries of unequal size."""
    n, p = logs.shape
    scales = np.exp(rng.normal(0, 0.25, (n, 1)) + rng.normal(0, 1.2, p))
    return rng.poisson(mean * scales * 2**logs)


def call(command, folder, status=0, **options):
    """Gives all that was printed, in order. Nothing may ever end in a traceback."""
    words = list(map(str, command))
    if words[:3] in (CLI, SNAKEMAKE) and not options:
        code, text = run_module(words[2:], folder, timeout=600)
    else:
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run(words, cwd=folder, timeout=600, check=False, **output, **options)
        code, text = done.returncode, done.stdout
    assert "Traceback" not in text, text
    assert code == status, text
    return text


def run(folder, config, *flags, status=0, command=(*CLI, "run"), cuts=False, **options):
    """The default cuts double the models and the time, so a test has them only if it asks."""
    pinned = {} if cuts else {"clusterings": CANCOR_ALONE | config.get("clusterings", {})}
    Path(folder, "config.yaml").write_text(json.dumps(config | pinned))
    flags = ["--configfile", "config.yaml", "--cores", "2", *flags]
    return call([*command, *flags], folder, status, **options)


def on_slurm(folder, config, *flags, status=0, cli=CLI):
    need(os.geteuid() == 0 and shutil.which("slurmctld") and shutil.which("ip"), "root and Slurm")
    need(subprocess.run(["unshare", "--net", "true"], check=False).returncode == 0, "unshare")
    cluster = [
        "unshare",
        "--net",
        "--mount",
        sys.executable,
        CHECKOUT / "tests/whole/slurm_cluster.py",
    ]
    eager = [
        "--slurm-init-seconds-before-status-checks",
        "3",
        "--seconds-between-status-checks",
        "1",
    ]
    command = [*cluster, *cli, "run", "--verbose"]
    return run(folder, config, "--profile", "slurm", *eager, *flags, command=command, status=status)


def unpack_release(version, folder):
    """What a release with this format version stored."""
    call(["tar", "xf", CHECKOUT / f"tests/fixtures/v{version}.tar.gz"], folder)
    for path in folder.rglob("*"):
        os.utime(path, (10**9, 10**9))  # to Snakemake, the archive's date of 0 is no date


def jobs(output):
    """The jobs that Snakemake ran or would run, by their logs' names."""
    return set(re.findall(r"^ +log: \S*logs/(\S+)\.log", output.replace("/screens/", "/"), re.M))


def table(path, separator="\t"):
    return pd.read_csv(path, sep=separator)


def tables(results):
    found = {str(p.relative_to(results)): p.read_text() for p in Path(results).rglob("*.tsv")}
    assert found
    return found
