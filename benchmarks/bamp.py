"""One BAMP iteration at the paper's size against its matrix products, and a frame off the grid."""

from collections.abc import Callable

import numpy as np
from harness import Row, cpu_seconds, report

import risflow

USERS, ELEMENTS, ANTENNAS, SLOTS = 500, 200, 100, 200
ITERATIONS = 40


def layer_products(rows: int, inner: int, columns: int) -> list[tuple[np.ndarray, ...]]:
    """The 3 complex and 7 real products of a layer, into arrays that exist already."""
    rng = np.random.default_rng(0)
    shapes = (rows, inner), (inner, columns), (rows, columns)
    work = []
    for dtype, forward, backward in ((np.complex64, 1, 1), (np.float32, 3, 2)):
        a, c, z = (rng.standard_normal(shape).astype(dtype) for shape in shapes)
        work += forward * [(a, c, z.copy())]
        work += backward * [(z, c.T, a.copy()), (a.T, z, c.copy())]
    return work


def iteration() -> Row:
    products = layer_products(USERS, ELEMENTS, SLOTS) + layer_products(ELEMENTS, ANTENNAS, SLOTS)

    def bare() -> None:
        for left, right, out in ITERATIONS * products:
            np.matmul(left, right, out=out)

    def run(iterations: int) -> Callable[[], object]:
        graph = risflow.load("bamp")
        graph.set({"iterations": iterations, "restarts": 0, "receiver.tolerance": 0})
        return lambda: graph.run(variants=["bamp"], sweep={}, frames=1, workers=1)

    # The difference of two runs leaves out planning and drawing, and keeps the engine's overhead.
    long, short, peer = cpu_seconds(run(ITERATIONS + 10), run(10), bare)
    ours, peer = (long - short) / ITERATIONS, peer / ITERATIONS
    work = f"One BAMP iteration, K = {USERS}, N = {ELEMENTS}, M = {ANTENNAS}, T = {SLOTS}"
    bare_time = f"its bare products in single-precision BLAS: {peer * 1e3:.1f} ms"
    return Row(work, f"{ours * 1e3:.1f} ms", bare_time, ours / peer, at_most=2)


def off_grid() -> Row:
    graph = risflow.load("bamp")
    (seconds,) = cpu_seconds(
        lambda: graph.run(variants=["off_grid_paths"], sweep={}, frames=1, workers=1), rounds=1
    )
    return Row(
        "A frame of `off_grid_paths`, in seconds", f"{seconds:.1f} s", "", seconds, at_most=20
    )


def measure() -> list[Row]:
    return [iteration(), off_grid()]


if __name__ == "__main__":
    report(measure())
