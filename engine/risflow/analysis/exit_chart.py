"""EXIT charts (S. ten Brink, IEEE Trans. Commun. 49(10), 2001), measured inside a flowgraph.

A block's curve is measured where it stands: its LLR input is replaced by Gaussian LLRs of the true
bits, and its other inputs stay those of the graph. So any soft-input, soft-output block will do.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ..core.ports import Array
from ..errors import InputError, unknown
from ..graph.model import Graph
from ..planning.planner import Planner
from ..running.settings import settings_of
from .trace import Trace, trace

_PRIOR_INFORMATION = (0.0, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 0.999)


def mutual_information(llr: Array, bits: Array) -> float:
    """1 - E log2(1 + exp(-L x)), which is the information in LLRs that are true probabilities."""
    signed = np.where(bits, llr, -llr).astype(float)
    return float(1 - np.logaddexp(0, signed).mean() / np.log(2))


@cache
def _j_table() -> tuple[Array, Array]:
    """The information in LLRs ~ N(s^2 / 2, s^2), against s."""
    spread = np.linspace(0, 12, 1201)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    llr = spread[:, None] ** 2 / 2 + spread[:, None] * nodes
    return 1 - np.logaddexp(0, -llr) @ weights / weights.sum() / np.log(2), spread


def _gaussian_llr(bits: Array, information: float, rng: Generator) -> Array:
    spread = float(np.interp(information, *_j_table()))
    noise = rng.standard_normal(bits.shape, np.float32)
    return spread**2 / 2 * (1 - 2 * bits.astype(np.float32)) + spread * noise


class ExitChart(NamedTuple):
    """Transfer curves by block, as (prior, extrinsic) information in bits.

    For two blocks in a loop, ``trajectory`` has per iteration the information that each put out.
    """

    curves: dict[str, tuple[Array, Array]]
    trajectory: Array | None
    title: str

    def plot(self, path: str | Path | None = None) -> Any:
        """The Matplotlib figure, with the second block's axes swapped; also written to ``path``."""
        from ..plots.inspection import plot_exit_chart

        return plot_exit_chart(*self, path)


def exit_chart(
    graph: Graph, names: Sequence[str], truth: str | Sequence[str] | None, overrides: dict[str, Any]
) -> ExitChart:
    truths = [truth] * len(names) if isinstance(truth, str | None) else list(truth)
    if not 1 <= len(names) == len(truths) <= 2:
        raise InputError("An EXIT chart takes one or two blocks, and as many sources of true bits.")
    planner, settings = Planner(graph), settings_of(graph, overrides)
    ports = [_ports(planner, name) for name in names]
    sent = [wire for wire, kind in planner.flat.kinds.items() if kind.name == "Bits"]
    sent = [wire for wire in sent if not _follows_llrs(planner, wire)]
    given = [planner.wire(name) for name in truths if name]
    sides = [w for name in names for w in planner.inputs[name].values() if w in planner.flat.kinds]
    seen = trace(graph, [*sent, *given, *sides, *(wire for _, wire in ports)], overrides)
    curves, steps = {}, []
    for name, (prior, extrinsic), chosen in zip(names, ports, truths, strict=True):
        wire = planner.wire(chosen) if chosen else _best_match(seen, sent, extrinsic)
        if seen[wire].shape != seen[extrinsic].shape:
            raise InputError(f"{wire} and {extrinsic} differ in shape, so they are other bits.")
        others = {k: seen[w] for k, w in planner.inputs[name].items() if k != prior and w in seen}
        block, rng = planner.flat.nodes[name].block, np.random.default_rng(settings.seed)
        assert block is not None
        gained = []
        for information in _PRIOR_INFORMATION:
            result = block(**others, **{prior: _gaussian_llr(seen[wire], information, rng)})
            output = getattr(result, extrinsic.rpartition(".")[2], result)
            gained.append(mutual_information(output, seen[wire]))
        curves[name] = np.array(_PRIOR_INFORMATION), np.array(gained)
        if extrinsic in seen.iterations:
            history = seen.iterations[extrinsic].swapaxes(0, 1)
            steps.append([mutual_information(llr, seen[wire]) for llr in history])
    both = len(steps) == 2 and len(steps[0]) == len(steps[1])
    return ExitChart(curves, np.transpose(steps) if both else None, graph.title)


def _ports(planner: Planner, name: str) -> tuple[str, str]:
    """A block's LLR input, and the wire of its extrinsic output."""
    node = planner.flat.nodes.get(name)
    if node is None or node.ports is None:
        raise InputError(unknown("block", name, planner.flat.nodes))
    inputs, outputs = (
        [key for key, port in side.items() if "Llr" in (kind.name for kind in port.kinds)]
        for side in (node.ports.inputs, node.ports.outputs)
    )
    if not inputs or not outputs:
        raise InputError(f"{name} has no EXIT curve: it needs an Llr input and an Llr output.")
    prior = "prior" if "prior" in inputs else inputs[0]
    return prior, f"{name}.{'extrinsic' if 'extrinsic' in outputs else outputs[0]}"


def _follows_llrs(planner: Planner, wire: str) -> bool:
    """Whether these bits are decisions rather than what was sent."""
    kinds = planner.flat.kinds
    sources = planner.inputs[wire.rpartition(".")[0]].values()
    return any(
        w not in kinds or kinds[w].name != "Bits" or _follows_llrs(planner, w) for w in sources
    )


def _best_match(seen: Trace, sent: list[str], extrinsic: str) -> str:
    llr = seen[extrinsic]
    scores = {w: mutual_information(llr, seen[w]) for w in sent if seen[w].shape == llr.shape}
    if not scores or (len(scores) > 1 and max(scores.values()) < 1e-3):
        raise InputError(f"Cannot tell which bits {extrinsic} speaks of. Name them as the truth.")
    return max(scores, key=scores.__getitem__)
