"""With more samples than columns, a working set holds them all, and their products do the work."""

import numpy as np
from scipy.linalg.lapack import dpstrf

from clusterlasso.solver.curvature import ROW_MULTIPLE
from clusterlasso.solver.proximal_newton import Task
from clusterlasso.solver.working_set import aligned_rows

_FEW_COLUMNS = 256  # so many are held however few are near the model
_MAX_COLUMNS = 4000  # the Gram matrix grows with their square
_MAX_COLUMNS_PER_SAMPLE = 1.5
_MAX_COLUMNS_PER_CANDIDATE = 3  # with more, a working set saves most of the work
_MIN_SAMPLES_PER_COLUMN = 1.2  # with fewer, condensing would remove few samples
_COLLINEAR_PIVOT = 1e-4  # the share of its variance that the other columns leave of one
_RANK_TOL = 1e-14  # a smaller pivot is float64 rounding


def is_gram_worthwhile(columns: int, candidates: int, samples: int) -> bool:
    """Whether to hold all columns, of which `candidates` are in the model or near it."""
    if columns > min(_MAX_COLUMNS_PER_SAMPLE * samples, _MAX_COLUMNS):
        return False
    return columns <= _FEW_COLUMNS or _MAX_COLUMNS_PER_CANDIDATE * candidates >= columns


def is_collinear(columns: np.ndarray) -> bool:
    """As variants in tight linkage are. Their Gram matrix in float32 is then mostly rounding along
    some directions, which the smallest levels of a path depend on."""
    rows = columns.astype(np.float64)
    rank = dpstrf(rows @ rows.T / rows.shape[1], tol=_COLLINEAR_PIVOT)[2]
    return bool(rank < np.count_nonzero(columns.any(axis=1)))


def gram_form(
    columns: np.ndarray, task: Task, classes: int, dtype: np.dtype
) -> tuple[np.ndarray, Task, np.ndarray]:
    """Columns and a task for the solver, and its Hessian XᵀX / n, left zero for a curved loss.

    A quadratic loss sees only the products of the columns and y, so fewer samples with the same
    products will do: the rows of the pivoted Cholesky factor of [X y]ᵀ[X y]. Squaring loses half
    of float64's digits, so that is done only for float32 columns, which never had them.
    """
    count, n = len(columns), task.y.size
    hessian = aligned_rows(count * (classes == 1), count, dtype)
    if not task.loss.is_quadratic:
        return columns.astype(dtype, copy=False), task, hessian
    scale = np.sqrt(np.mean(task.y**2))
    rows = np.empty((count + 1, n))
    rows[:-1] = columns[:, :n]
    rows[: len(task.basis)] = task.basis[:, :n]
    rows[-1] = task.y / scale
    gram = rows @ rows.T / n
    hessian[:, :count] = gram[:-1, :-1]
    if columns.dtype == np.float64 or n < _MIN_SAMPLES_PER_COLUMN * count:
        return columns.astype(dtype, copy=False), task, hessian
    root, order, rank, _ = dpstrf(gram, tol=_RANK_TOL, lower=True)
    rows = np.zeros((count + 1, rank + -rank % ROW_MULTIPLE))
    rows[order - 1, :rank] = np.tril(root[:, :rank]) * np.sqrt(rows.shape[1])
    task = task._replace(basis=rows[: len(task.basis)], y=rows[-1] * scale)
    return rows[:-1].astype(dtype), task, hessian
