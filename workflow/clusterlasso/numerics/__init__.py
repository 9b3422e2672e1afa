"""The matrix and its kernels, partitions, threads and compilation."""
