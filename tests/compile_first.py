"""Compile the slowest kernels on two cores, before the workers of the tests would wait for them."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from clusterlasso import cross_validate
from clusterlasso.pipeline import first_run


def in_float64():
    X = np.random.default_rng(0).normal(size=(40, 12))
    cross_validate(X, X[:, 0] + X[:, 1], tol=1e-10)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(first_run.compile_parts, "solver"), pool.submit(in_float64)]
        jobs += [pool.submit(first_run.compile_parts, part) for part in ("clusters", "sampler")]
        for job in jobs:
            job.result()
