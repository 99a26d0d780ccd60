"""Runs use one thread per process: more would change the order of sums, and so the last digits."""

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""The environment in which numerical libraries start no threads of their own."""
