"""The kernels on packed calls, against plain arithmetic on the counts."""

import os
import subprocess
import sys
from pathlib import Path

import anndata
import h5py
import numpy as np
import pytest

from clusterlasso import cross_validate
from clusterlasso.errors import InputError
from clusterlasso.numerics import matrix, packed_matrix
from clusterlasso.storage.features import Features
from support import genotypes, prepare, write_genotypes

COUNTS, SAMPLES = genotypes(n=333, p=150, missing=0.03), np.arange(333)[np.arange(333) % 7 > 0]
ALL = slice(None)
COUNTS[:, 40:] = np.nan_to_num(COUNTS[:, 40:])
COUNTS[:, 50] = np.arange(333) % 7 == 0  # constant in those samples


@pytest.fixture
def both(here, monkeypatch):
    """The packed matrix, and its rows by hand."""
    write_genotypes("g", COUNTS)
    monkeypatch.setattr(matrix, "CACHED_CELLS", 0)
    monkeypatch.setattr(packed_matrix, "_SCAN_WIDTH", 64)
    filled = np.where(np.isnan(COUNTS), np.nanmean(COUNTS, 0), COUNTS)[SAMPLES]
    found = matrix.standardised(prepare(features="g.bed"), SAMPLES)
    assert isinstance(found, packed_matrix.Packed)
    return found, ((filled - filled.mean(0)) / np.maximum(filled.std(0), 1e-9)).T


def test_rows_and_correlations(both):
    found, rows = both
    some = np.array([149, 3, 50, 7, 3, 90])
    np.testing.assert_allclose(found.take(some), rows[some], atol=1e-12)
    np.testing.assert_allclose(found.take(some, np.float32), rows[some], atol=1e-6)
    np.testing.assert_allclose(
        found.window(some).correlations(ALL, ALL), rows[some] @ rows[some].T / found.n, atol=1e-12
    )


@pytest.mark.parametrize("count", [1, 7, 17])
def test_products_stay_within_the_error_that_the_solver_allows(both, count):
    found, rows = both
    vectors = np.sort(np.random.default_rng(0).normal(size=(count, found.n))) / found.n
    np.testing.assert_allclose(found.products(vectors), vectors @ rows.T, atol=1e-6)


@pytest.mark.parametrize("method", ["lasso", "crl", "cgl"])
def test_fits_are_those_of_the_plain_matrix(both, method):
    (found, rows), labels = both, np.arange(150) // 6
    y = rows[8] + np.random.default_rng(1).normal(size=found.n)
    errors = [
        cross_validate(X, y, method, labels, [0.3, 0.1], 3, 1e-9).error for X in (found, rows.T)
    ]
    np.testing.assert_allclose(*errors, rtol=1e-6)


def test_a_processor_without_vector_instructions_gets_the_same(both, here):
    code = (
        "import numpy as np, pathlib; from clusterlasso.numerics.packed_matrix import Packed;"
        "from clusterlasso.numerics import matrix; matrix.CACHED_CELLS = 0;"
        "from clusterlasso.storage.features import Features;"
        f"own = Packed(Features(pathlib.Path('features.h5ad')), np.array({SAMPLES.tolist()}));"
        "rows = [own.window(np.arange(150))._correlations, own.products(np.eye(4, own.n))];"
        "np.save('out.npy', np.vstack(rows))"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(here)}
    subprocess.run([sys.executable, "-c", code], env=os.environ | plain, check=True)
    found = both[0]
    np.testing.assert_allclose(
        np.load("out.npy")[:150], found.window(np.arange(150)).correlations(ALL, ALL), atol=1e-14
    )
    np.testing.assert_allclose(
        np.load("out.npy")[150:], found.products(np.eye(4, found.n)), atol=1e-6
    )


def test_the_file_has_two_bits_a_call_that_any_reader_unpacks_and_a_checksum(both):
    np.testing.assert_array_equal(
        anndata.read_h5ad("features.h5ad").X, np.nan_to_num(COUNTS, nan=-1)
    )
    with h5py.File("features.h5ad") as file:
        assert 8 * file["X"].id.get_storage_size() / COUNTS.size < 2.1
        place = file["X"].id.get_chunk_info(0).byte_offset + 50
    content = bytearray(Path("features.h5ad").read_bytes())
    content[place] ^= 1
    Path("features.h5ad").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        Features(Path("features.h5ad")).block(0)
