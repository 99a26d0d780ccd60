"""What each kernel saves: a prebuilt run with only that one switched off, against the run as it is.

    python benchmarks/kernels.py [EQUATION ...]

A kernel stays only if it saves 5 % of some run, or if it is the point of its block, as those of the
decoders, of the detectors' searches and of `CapacityPhaseSweep` are. Whole runs vary by more than
that, so only the time inside the equation or its kernel is compared. But ``at_angles`` returns a
function, so there the whole runs are compared.
"""

import sys
import time
from collections.abc import Iterator

from harness import Row, report

import risflow
from risflow import blocks
from risflow.blocks._kernels.switch import PAIRS
from risflow.blocks.coding import ldpc_code

RUNS = {
    ("idd_passive", None, 32): "soft_cancel gram shifted_minima",
    ("idd_passive", "passive_monotone", 32): "sweep_elements",
    ("idd_passive", "no_ris", 320): "join_edges",
    ("correlated_link", None, 2000): "box_muller",
    ("ldpc_awgn", None, 1024): "run_xors",
    ("conv_awgn", "viterbi", 256): "walk_trellis",
    ("downlink_rate", None, 250): "at_angles direction",
    ("gsic_power", None, 16): "mmse_terms least_powers interior_point bounds_at norms_of_gamma",
    ("sapit_rate", None, 1): "capacity_sweep",
    ("frm_rate", None, 8): "majorise_minimise recursive_cost through_paths",
    ("frm_rate", "frm_lbfgs", 8): "factorise",
    ("frm_ber", None, 4): "combine log_posteriors bit_model solve_by_gamp",
    ("bamp", None, 1): "sparse_posterior",
    ("bamp", "off_grid_paths", 1): "gibbs_sweeps",
}
"""The graph, the variant unless it is the default run, and the frames."""
SHORTENED = {"gibbs_sweeps": {"snr_db": 20, "iterations": 1}, "sparse_posterior": {"snr_db": 20}}


def timed(run: tuple[str, str | None, int], name: str, with_kernel: bool) -> tuple[float, float]:
    """The CPU seconds of the run, and those that it spends in one equation or in its kernel."""
    pair = next(pair for pair in PAIRS.values() if pair.equation.__name__ == name)
    kernel, inside = pair.kernel, [0.0]

    def measured(*arguments: object, **named: object) -> object:
        start = time.process_time()
        result = kernel(*arguments, **named) if with_kernel else NotImplemented
        if result is NotImplemented:
            result = pair.equation(*arguments, **named)
        inside[0] += time.process_time() - start
        return result

    ldpc_code._named.cache_clear()  # A command grows its code once.
    pair.kernel, start = measured, time.process_time()
    graph = risflow.load(run[0]).set(SHORTENED.get(name, {}))
    graph.run(variants=run[1], frames=run[2], errors=0, workers=1)
    pair.kernel = kernel
    return time.process_time() - start, inside[0]


def measure(asked: list[str]) -> Iterator[Row]:
    for name in blocks.__all__:
        getattr(blocks, name)
    for run, names in RUNS.items():
        chosen = [name for name in names.split() if name in asked or not asked]
        for name in chosen[:1]:
            timed(run, name, True)  # It compiles.
        for name in chosen:
            (whole, compiled), (slower, plain) = timed(run, name, True), timed(run, name, False)
            if name == "at_angles":
                compiled, plain = whole, slower
            saved = 100 * (plain - compiled) / (whole + plain - compiled)
            work = f"`{name}` in `{' '.join(filter(None, run[:2]))}`: % saved"
            yield Row(work, f"{compiled:.3f} s", f"NumPy: {plain:.3f} s", saved, at_least=5)


if __name__ == "__main__":
    report(measure(sys.argv[1:]))
