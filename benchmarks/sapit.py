"""An iteration of the SAPIT receiver at the paper's size, against its bare matrix products."""

import subprocess
import sys
from collections.abc import Callable

import numpy as np
from harness import Row, cpu_seconds, report

import risflow

ANTENNAS, ELEMENTS, STREAMS, SUB_BLOCKS, SLOTS = 512, 512, 64, 1000, 2
FEW, MANY = 1, 9
"""Iterations of two runs. Their difference is free of the cost of making a frame."""


def _frame(
    name: str, iterations: int, sub_blocks: int = SUB_BLOCKS, elements: int = ELEMENTS
) -> Callable[[], object]:
    graph = risflow.load(name).set(sub_blocks=sub_blocks, iterations=iterations, elements=elements)
    graph.set({"stop.tolerance": 0})
    return lambda: graph.run(variants="sapit", sweep={}, frames=1, workers=1)


def _products(*shapes: tuple[int, int]) -> Callable[[], object]:
    """Products of matrices of these shapes with all uses of a frame, into arrays that exist."""
    uses = SUB_BLOCKS * SLOTS
    triples = [
        [np.ones(shape, np.complex64) for shape in ((rows, inner), (inner, uses), (rows, uses))]
        for rows, inner in shapes
    ]
    return lambda: [np.matmul(left, right, out=out) for left, right, out in triples]


def _iteration(name: str, columns: int, target: float) -> list[Row]:
    first_hop = (ELEMENTS, STREAMS), (STREAMS, ELEMENTS)
    few, many, printed, ours = cpu_seconds(
        _frame(name, FEW),
        _frame(name, MANY),
        _products((ANTENNAS, columns), (columns, ANTENNAS), *first_hop),
        _products((columns, columns), *first_hop),
        rounds=3,
    )
    each = (many - few) / (MANY - FEW)
    work, took = f"{name}, one iteration at Q = {SUB_BLOCKS}", f"{1e3 * each:.0f} ms"
    return [
        Row(work, took, f"{peer}: {1e3 * seconds:.0f} ms", each / seconds, at_most=target)
        for peer, seconds in (("Algorithm 1's products", printed), ("our own products", ours))
    ]


def _growth() -> Row:
    half, whole = cpu_seconds(*(_frame("sapit_uncoded", 5, size) for size in (500, 2000)), rounds=2)
    work = "sapit_uncoded, a frame at Q = 2000"
    return Row(
        work, f"{whole:.2f} s", f"4 x Q = 500: {4 * half:.2f} s", whole / half / 4, None, 1.2
    )


def _growth_in_elements() -> list[Row]:
    """Ours takes the Gram matrix of G in place of G and its adjoint, which pays up to N = 2 M."""
    sizes, rows = (512, 1024, 2048, 4096), []
    for elements in sizes:
        few, many = cpu_seconds(
            *(_frame("sapit_uncoded", count, 250, elements) for count in (FEW, MANY)), rounds=2
        )
        rows.append((many - few) / (MANY - FEW))
    return [
        Row(
            f"sapit_uncoded, one iteration at Q = 250 and N = {elements}",
            f"{1e3 * each:.0f} ms",
            f"N = {elements // 2}: {1e3 * half:.0f} ms",
            each / half,
        )
        for elements, each, half in zip(sizes[1:], rows[1:], rows, strict=False)
    ]


def _memory() -> Row:
    """The peak of a fresh process that runs every default variant, at one power."""
    script = (
        "import risflow\n"
        f"graph = risflow.load('sapit_coded').set(sub_blocks={SUB_BLOCKS}, iterations=3)\n"
        "graph.run(sweep={}, frames=1, workers=1)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    peak = int(done.stdout) / 1e6
    work = f"sapit_coded, peak memory at Q = {SUB_BLOCKS}"
    return Row(work, f"{peak:.2f} GB", "1 GB", peak, at_most=1)


def measure() -> list[Row]:
    rows = _iteration("sapit_uncoded", ELEMENTS, 1.5)
    rows += _iteration("sapit_coded", ELEMENTS + STREAMS, 2.5)
    return [
        *rows,
        _growth(),
        *_growth_in_elements(),
        *([_memory()] if sys.platform == "linux" else []),
    ]


if __name__ == "__main__":
    report(measure())
