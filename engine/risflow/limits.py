"""Limits on threads, and on what a file may ask for, which docs/files.md lists."""

GRAPH_BYTES = 256 * 2**10
DATA_BYTES = 2**30
NESTING = 32
VALUES = 100_000
"""Values in a graph file once its aliases are expanded."""
EXPRESSION_CHARACTERS = 1000
FORMULA_CHARACTERS = 20_000
"""Once the values of its parameters are written out."""
FORMULA_DEPTH = 100
SUBGRAPH_DEPTH = 16
BLOCKS = 20_000
ITERATIONS = 100_000
POINTS = 10_000
BATCH_BYTES = 16 * 2**30
"""Estimated size of all the values in one batch."""
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""The environment for one thread. More would change the order of sums, and so the last digits."""
