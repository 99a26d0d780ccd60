"""Compare the kernels of the decoders, the detectors and a turbo link between two machines.

python portable.py write FILE      on one
python portable.py check FILE      on the other
"""

import platform
import sys
from collections.abc import Iterator

import numpy as np

import risflow
from risflow import blocks
from risflow.blocks._kernels.switch import PAIRS

EXACT, ROUNDED = 0.0, 1e-3
"""The share of a result's norm by which it may differ. Iterations amplify rounding."""


def results() -> Iterator[tuple[str, float, risflow.Array]]:
    rng = np.random.default_rng(0)
    for name, tolerance, options in (
        ("sum-product", ROUNDED, {}),
        ("layered sum-product", ROUNDED, {"schedule": "layered"}),
        ("min-sum", ROUNDED, {"rule": "min_sum"}),
        ("fixed-point min-sum", EXACT, {"rule": "min_sum", "fixed_point": True}),
    ):
        decoder = blocks.LdpcDecoder(code="nr:120,240", iterations=5, early_stop=False, **options)
        yield name, tolerance, decoder(rng.normal(2, 2, (37, 240))).posterior

    code = blocks.ConvolutionalCode.parse("conv:100,171,133")
    llr = rng.normal(1, 2, (19, code.n))
    yield "BCJR", ROUNDED, blocks.BcjrDecoder(code=code)(llr).posterior
    yield "Viterbi", EXACT, blocks.ViterbiDecoder(code=code)(llr)

    y, h = (rng.normal(size=(3, 4, columns, 2)) @ (1, 1j) for columns in (37, 4))
    for detector in (blocks.SoftIcMmse, blocks.ExpectationPropagation, blocks.KBest):
        yield detector.__name__, ROUNDED, detector(constellation="qam16")(y, h).extrinsic

    graph = risflow.load("idd_passive")
    run = graph.run(variants="passive", sweep={"power_dbm": [3]}, frames=16, batch=16, workers=1)
    yield "idd_passive, BER by pass", ROUNDED, run.convergence("ber").value


def check(file: str) -> None:
    stored, faults = np.load(file), []
    for name, tolerance, found in results():
        error = np.linalg.norm(found - 1.0 * stored[name]) / np.linalg.norm(stored[name])
        print(f"{name} on {platform.machine()} differs by {error:.1e}", flush=True)
        faults += [name] * (not error <= tolerance)
    # A kernel that has failed to compile would give the right numbers too, through its equation.
    faults += [f"{name} ran without its kernel" for name, p in PAIRS.items() if p.kernel is None]
    if faults:
        raise SystemExit(f"These are wrong: {', '.join(faults)}.")


if __name__ == "__main__":
    step, file = sys.argv[1:]
    if step == "write":
        np.savez(file, **{name: found for name, _, found in results()})
    else:
        check(file)
