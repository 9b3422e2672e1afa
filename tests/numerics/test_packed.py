"""The kernels on packed calls, against plain arithmetic on the counts."""

import os
import subprocess
import sys
from pathlib import Path

import anndata
import h5py
import numba
import numpy as np
import pandas as pd
import pytest

from clusterlasso import cross_validate
from clusterlasso.analyses.cluster_lasso import diagnostics
from clusterlasso.analyses.cluster_lasso.stability.resampling import resample
from clusterlasso.analyses.fine_mapping.analysis import fine_map
from clusterlasso.analyses.fine_mapping.declaration import FindingOptions
from clusterlasso.analyses.verdict.permutations import permutation_p_value, permute
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.errors import InputError
from clusterlasso.numerics import matrix, packed_matrix, scans, simd
from clusterlasso.numerics.lanes import empty_lanes, from_lanes, to_lanes
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.views import standardised
from clusterlasso.solver import paths
from clusterlasso.statistics.background import contrasts_of
from clusterlasso.statistics.feature_tests.mixed_model import Genome
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage import matrix as stored_matrix
from clusterlasso.storage.features import Features
from support import genotypes, plain_response, prepare, write_genotypes

COUNTS, SAMPLES = genotypes(n=333, p=150, missing=0.03), np.arange(333)[np.arange(333) % 7 > 0]
ALL = slice(None)
COUNTS[:, 40:] = np.nan_to_num(COUNTS[:, 40:])
COUNTS[:, 50] = np.arange(333) % 7 == 0  # constant in those samples


def write_dosages(counts):
    """A fifth become fractions of two decimals."""
    rng = np.random.default_rng(0)
    changed = (rng.random(counts.shape) < 0.2) & (np.arange(counts.shape[1]) != 50)
    dosages = np.abs(counts - changed * rng.integers(100, size=counts.shape) / 100).round(2)
    sites = {"CHR": 1, "SNP": ".", "(C)M": 0, "POS": 1 + np.arange(counts.shape[1])}
    table = pd.DataFrame(sites | {"COUNTED": "A", "ALT": "G"})
    table = table.join(pd.DataFrame(dosages.T).add_prefix("0_m"))
    table.to_csv("g.traw", sep="\t", index=False, na_rep="NA")
    return dosages


@pytest.fixture(params=["calls", "dosages"])
def counts(request, here, monkeypatch):
    """They are in features.h5ad, packed."""
    monkeypatch.setattr(stored_matrix, "EXACT_DOSAGES", 0)
    if request.param == "calls":
        write_genotypes("g", COUNTS)
        prepare(features="g.bed")
        return COUNTS
    dosages = write_dosages(COUNTS)
    prepare(features="g.traw")
    return dosages


@pytest.fixture(params=["read", "held"])
def both(request, counts, monkeypatch):
    """The packed matrix, and its rows by hand."""
    monkeypatch.setattr(packed_matrix, "CACHED_CODES", np.inf if request.param == "held" else 0)
    monkeypatch.setattr(matrix, "CACHED_CELLS", 0)
    monkeypatch.setattr(packed_matrix, "_BATCH_BYTES", 0)
    monkeypatch.setattr(scans, "_SUMMED", 50)
    monkeypatch.setattr(scans, "_SHARED", 120)
    features = Features(Path("features.h5ad"))
    np.testing.assert_allclose(features.fill, np.nanmean(counts, 0), rtol=1e-6)
    filled = np.where(np.isnan(counts), features.fill, counts)[SAMPLES]
    found = standardised(features, SAMPLES)
    assert isinstance(found, packed_matrix.Packed)
    return found, ((filled - filled.mean(0)) / np.maximum(filled.std(0), 1e-9)).T


def test_rows_and_correlations(both):
    found, rows = both
    some = np.array([149, 3, 50, 7, 3, 90])
    np.testing.assert_allclose(found.take(some), rows[some], atol=1e-12)
    np.testing.assert_allclose(found.take(some, np.float32), rows[some], atol=1e-6)
    correlations, expected = found.window(some).correlations(ALL, ALL), rows[some] @ rows[some].T
    np.testing.assert_allclose(correlations, expected / found.n, atol=1e-6)
    is_exact = np.ix_(some >= 40, some >= 40)  # the fill of a missing dosage is no whole step
    np.testing.assert_allclose(correlations[is_exact], expected[is_exact] / found.n, atol=1e-12)


@pytest.mark.parametrize("count", [1, 7, 17])
def test_products_stay_within_the_error_that_the_solver_allows(both, count):
    found, rows = both
    vectors = np.sort(np.random.default_rng(0).normal(size=(count, found.n))) / found.n
    np.testing.assert_allclose(found.products(vectors), vectors @ rows.T, atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_scan_by_tables_is_used_and_equals_the_plain_product(both, dtype):
    found, some = both[0], np.arange(150)[::-2]
    vectors = (np.random.default_rng(0).normal(size=(17, found.n)) / found.n).astype(dtype)
    assert isinstance(found.block(some, dtype), scans.CodeBlock)
    plain = matrix.Standardised.times(found, vectors, some)
    np.testing.assert_allclose(found.times(vectors, some), plain, atol=20 * np.finfo(dtype).eps)


@pytest.mark.parametrize("count", [3, 14, 15, 16])
def test_a_block_takes_coefficients_in_any_order_of_memory(both, count):
    (found, rows), some = both, np.arange(count)
    coef, total = np.random.default_rng(0).normal(size=(18, 20)), empty_lanes(18, both[0].n)
    found.block(some).add_to(total, to_lanes(coef)[:, some])
    np.testing.assert_allclose(from_lanes(total, 18), coef[:, some] @ rows[some], atol=5e-5)


@pytest.mark.parametrize("features", [np.arange(150), np.arange(4, 9), np.array([149, 3, 3, 50])])
def test_combinations(both, features):
    found, rows = both
    coef = np.random.default_rng(0).normal(size=(17, len(features)))
    np.testing.assert_allclose(found.combine(coef, features), coef @ rows[features], atol=5e-5)


@pytest.mark.parametrize("change", ["import", "compiling", "result"])
def test_a_change_in_llvmlite_falls_back_to_the_plain_product(both, monkeypatch, change):
    monkeypatch.setattr(packed_matrix, "_can_scan", packed_matrix._can_scan.__wrapped__)
    if change == "import":
        monkeypatch.setitem(sys.modules, scans.__name__, None)
    elif change == "compiling":
        monkeypatch.delattr(simd.ir, "VectorType")
        one_step = numba.njit(lambda rows: simd.store(rows, 0, 2 * simd.load(rows, 0)))
        monkeypatch.setattr(
            scans.CodeBlock, "times", lambda _, vectors: one_step(simd.as_rows(vectors)[0])
        )
    else:
        monkeypatch.setattr(scans.CodeBlock, "times", lambda _, vectors: 0 * vectors)
    found, rows = both
    with pytest.warns(RuntimeWarning, match="slower way"):
        products = found.products(np.eye(4, found.n))
    np.testing.assert_allclose(products, rows.T[:4], atol=1e-5)


@pytest.mark.parametrize("method", ["lasso", "crl", "cgl"])
def test_fits_are_those_of_the_plain_matrix(both, method):
    (found, rows), labels = both, np.arange(150) // 6
    y = rows[8] + np.random.default_rng(1).normal(size=found.n)
    errors = [
        cross_validate(X, y, method, labels, [0.3, 0.1], 3, 1e-9).error for X in (found, rows.T)
    ]
    np.testing.assert_allclose(*errors, rtol=1e-6)


@pytest.mark.parametrize("both", ["held"], indirect=True)
def test_a_processor_without_vector_instructions_gets_the_same(both, here):
    code = (
        "import numpy as np, pathlib; from clusterlasso.numerics.packed_matrix import Packed;"
        "from clusterlasso.numerics import matrix; matrix.CACHED_CELLS = 0;"
        "from clusterlasso.storage.features import Features;"
        f"calls = Packed(Features(pathlib.Path('features.h5ad')), np.array({SAMPLES.tolist()}));"
        "rows = [calls.window(np.arange(150))._correlations, calls.products(np.eye(4, calls.n))];"
        "np.save('out.npy', np.vstack(rows))"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(here)}
    subprocess.run([sys.executable, "-c", code], env=os.environ | plain, check=True)
    found = both[0]
    np.testing.assert_allclose(
        np.load("out.npy")[:150], found.window(np.arange(150)).correlations(ALL, ALL), atol=1e-7
    )
    np.testing.assert_allclose(
        np.load("out.npy")[150:], found.products(np.eye(4, found.n)), atol=1e-6
    )


def test_the_file_has_two_bits_a_call_or_a_byte_a_dosage_that_any_reader_unpacks(counts):
    expected = np.nan_to_num(counts, nan=-1)
    np.testing.assert_allclose(anndata.read_h5ad("features.h5ad").X, expected, rtol=1e-7)
    stored = np.hstack([*Features(Path("features.h5ad")).blocks()])
    np.testing.assert_allclose(stored, expected, rtol=1e-7)
    with h5py.File("features.h5ad") as file:  # among so few samples the headers add 7%
        bits = 8 * file["X"].id.get_storage_size() / counts.size
        assert bits < 1.09 * (2 if counts is COUNTS else 8)


def test_a_damaged_chunk_is_noticed(counts):
    with h5py.File("features.h5ad") as file:
        place = file["X"].id.get_chunk_info(0).byte_offset + 50
    content = bytearray(Path("features.h5ad").read_bytes())
    content[place] ^= 1
    Path("features.h5ad").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        Features(Path("features.h5ad")).block(0)


def test_a_window_has_the_clusters_of_the_plain_matrix(both):
    found, rows = both
    window = found.window(np.arange(30, 90))
    assert window.n < found.n / 3
    for tau in (0.9, 0.5, "auto"):
        labels = [cluster_canonical(X, tau).labels for X in (window, standardised(rows[30:90].T))]
        np.testing.assert_array_equal(*labels)


def test_many_selected_clusters_have_the_diagnostics_of_the_plain_matrix(both, monkeypatch):
    """Each is half of a linked run, so its nearest rival is its neighbour."""
    monkeypatch.setattr(diagnostics, "_MOST_COMPARED_WITH_ALL", 10)
    monkeypatch.setattr(diagnostics, "_NEIGHBOURS", 6)
    monkeypatch.setattr(diagnostics, "_RUN", 20)
    groups, selected = Partition.from_labels(np.arange(150) // 3), np.array([0, 3, 4, 9, 30, 49])
    views = both[0], standardised(both[1].T)
    local, plain = (diagnostics.diagnose(view, groups, selected) for view in views)
    np.testing.assert_allclose(local.tightness, plain.tightness, atol=1e-9)
    np.testing.assert_allclose(local.separation, plain.separation, atol=1e-4)
    assert local.min_eigenvalue == pytest.approx(plain.min_eigenvalue, abs=1e-4)


@pytest.mark.parametrize("method", ["lasso", "cgl"])
def test_scans_of_a_few_directions_and_released_columns_change_no_path(here, monkeypatch, method):
    # Variants that are the same in a training set would leave held-out predictions open.
    write_genotypes("g", genotypes(n=150, p=900, missing=0.08))
    features, labels = prepare(features="g.bed"), np.arange(900) // 3
    X = features.columns(np.arange(features.shape[1]))
    y = X[:, ::200].sum(axis=1) + np.random.default_rng(0).normal(size=150)
    labels = labels[: X.shape[1]]
    options = {"lambdas": np.geomspace(1.5, 0.15, 30), "folds": 3, "tol": 1e-9}
    expected = cross_validate(X, y, method, labels, **options).error
    monkeypatch.setattr(matrix, "CACHED_CELLS", 0)
    monkeypatch.setattr(paths, "_KEPT_BYTES", 0)
    np.testing.assert_allclose(
        cross_validate(features, y, method, labels, **options).error, expected, rtol=1e-5
    )


@pytest.mark.parametrize("binary", [False, True])
def test_the_whole_assessment_is_that_of_the_plain_matrix(here, monkeypatch, binary):
    """With a covariate, two chromosomes, and features enough for every short cut."""
    counts, rng = genotypes(n=400, p=1800), np.random.default_rng(0)
    write_genotypes("g", counts)
    features = prepare(features="g.bed")
    X, age = features.columns(np.arange(features.shape[1])), rng.normal(size=(400, 1))
    y = X[:, 100] / X[:, 100].std() + age[:, 0] + rng.normal(size=400)
    y, family = ((y > np.median(y)) * 1.0, "binomial") if binary else (y, "gaussian")
    response = plain_response(y, family, covariates=age)

    def assess():
        problem, rng = Problem.of_response(features, response), np.random.default_rng(0)
        contrasts = contrasts_of(problem, None)
        genomes = [Genome.without_kinship(contrasts[0].data, 0.0)]
        return (
            fine_map(features, response, FindingOptions(0.1, 0)),
            associate(problem, contrasts, genomes),
            resample(features, response, np.arange(features.shape[1]) // 6, 1.0, rng),
            permute(problem, response.design, None, 0),
        )

    plain = assess()
    monkeypatch.setattr(matrix, "CACHED_CELLS", 0)
    found, tests, stable, permutations = assess()
    assert 100 in found.findings[0].features and len(found.findings) == len(plain[0].findings)
    strong = plain[1].p_value < 0.005
    np.testing.assert_allclose(tests.effect[strong], plain[1].effect[strong], rtol=1e-3)
    np.testing.assert_allclose(tests.p_value, plain[1].p_value, atol=0.04 if binary else 1e-3)
    np.testing.assert_array_equal(stable.labels, plain[2].labels)
    np.testing.assert_allclose(stable.frequency, plain[2].frequency, atol=0.2)
    assert stable.short_list(found.scores, 400)[stable.labels[100]] and permutations.p_value < 0.01


@pytest.mark.parametrize("both", ["held"], indirect=True)
@pytest.mark.parametrize("groups", [None, np.arange(285) // 3])
def test_a_test_that_ends_early_keeps_its_level(both, groups):
    found, rng = both[0], np.random.default_rng(0)
    draws = rng.exponential(size=(200, found.n))
    basis, draws = np.ones((1, found.n)), draws - draws.mean(axis=1, keepdims=True)
    draws = draws if groups is None else draws * rng.choice([-1, 1], (200, 95))[:, groups]
    p_values = np.array(
        [permutation_p_value(found, y - y.mean(), basis, groups, rng) for y in draws]
    )
    assert np.mean(p_values <= 0.04) < 0.08 and 0.4 < np.mean(p_values <= 0.5) < 0.6
