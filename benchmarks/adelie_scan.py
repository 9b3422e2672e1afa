"""The seconds of one product Xᵀv by adelie. Usage: python adelie_scan.py FOLDER, with calls.npy."""

import sys
import timeit
from pathlib import Path

import adelie
import numpy as np

calls, stored = Path(sys.argv[1], "calls.npy"), Path(sys.argv[1], "calls.adelie")
handler = adelie.io.snp_unphased(str(stored))
handler.write(np.load(calls), n_threads=1)
handler.read()
matrix = adelie.matrix.snp_unphased(handler, n_threads=1, dtype=np.float32)
ones, out = np.ones(matrix.rows(), np.float32), np.empty(matrix.cols(), np.float32)
print(min(timeit.repeat(lambda: matrix.mul(ones, ones, out), number=1, repeat=5)))
calls.unlink()
stored.unlink()
