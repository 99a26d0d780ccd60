"""Look inside a graph: the values at any ports, for a few frames."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..core.parts import named_arrays
from ..errors import InputError, log, unknown
from ..graph.model import Graph
from ..planning.planner import Planner, frame_bytes
from ..planning.steps import history
from ..results.array_files import write_arrays
from ..running import values
from ..running.executor import Context, execute
from ..running.memory import limit_memory
from ..running.pools import one_blas_thread
from ..running.settings import settings_of


class Trace(Mapping[str, Any]):
    """Recorded values by port, frames first. These are the first frames of a run with that seed.

    Frames that a block gives up on the way to these ports are left out, with a warning.
    ``trace[port]`` is the final value. For a port in a loop, ``trace.iterations[port]`` has every
    iteration along a second axis. ``kinds`` names each port's type.
    """

    def __init__(
        self, finals: dict[str, Any], iterations: dict[str, Any], kinds: dict[str, str]
    ) -> None:
        self._finals, self.iterations, self.kinds = finals, iterations, kinds

    def __getitem__(self, port: str | Any) -> Any:
        if (port := str(port)) not in self._finals:
            raise KeyError(unknown("recorded port", port, self))
        return self._finals[port]

    def __iter__(self) -> Iterator[str]:
        return iter(self._finals)

    def __len__(self) -> int:
        return len(self._finals)

    def at(self, iteration: int) -> "Trace":
        """The values in one iteration, counted from 1. Ports outside loops keep theirs."""
        chosen = dict(self._finals)
        for port, value in self.iterations.items():
            if not 1 <= iteration <= value.shape[1]:
                raise InputError(f"{port} has iterations 1 to {value.shape[1]}, not {iteration}.")
            chosen[port] = values.apply(lambda array: array[:, iteration - 1], value)
        return Trace(chosen, {}, self.kinds)

    def plot(self, path: str | Path | None = None) -> Any:
        """A Matplotlib figure: constellations of complex ports, histograms of LLRs and the rest."""
        from ..plots.inspection import plot_trace

        return plot_trace(self, self.iterations, self.kinds, path)

    def save(self, path: str | Path) -> None:
        """Write .npz or .mat. ``a.b`` becomes ``a_b``, and its iterations ``a_b_iterations``."""
        histories = [(f"{port}_iterations", value) for port, value in self.iterations.items()]
        arrays: list[tuple[str, object]] = [("risflow_trace", 1)]
        for port, value in [*self._finals.items(), *histories]:
            arrays += [each for each in named_arrays(value, port) if each[1] is not None]
        write_arrays(arrays, Path(path))

    def __repr__(self) -> str:
        return "\n".join(
            f"{port}: {self.kinds[port]} {getattr(value, 'shape', None)}"
            + (f", {self.iterations[port].shape[1]} iterations" if port in self.iterations else "")
            for port, value in self.items()
        )


def trace(graph: Graph, ports: Sequence[str], overrides: Mapping[str, Any]) -> Trace:
    planner, settings = Planner(graph), settings_of(graph, overrides)
    wires = {port: planner.wire(port) for port in ports or planner.flat.kinds}
    frames = settings.batch if overrides.get("frames") is None else settings.frames
    planner = Planner(graph, planner.flat.factory, recorded=set(wires.values()))
    planner.metrics = []
    plan = planner.plan(wires.values())
    limit_memory(plan, planner.flat, settings.batch, lambda: graph)
    if (
        needed := 3 * frames * frame_bytes(map(planner.shapes.get, wires.values()))
    ) > limits.BATCH_BYTES:
        raise InputError(f"{frames:,} frames need about {needed >> 30:,} GB. Record fewer.")
    numbers = np.arange(-(-frames // settings.batch) * settings.batch).reshape(-1, settings.batch)
    notices = {*graph._doubts, *planner.flat.doubts}
    contexts = [Context(settings.seed, n, own, notices=notices) for n, own in enumerate(numbers)]
    for context in contexts:
        context.is_metered = plan.is_metered
    with one_blas_thread():
        batches = [execute(plan, context, {}, frozenset()) for context in contexts]
    lost = {n: why for context in contexts for n, why in sorted(context.lost.items()) if n < frames}
    if len(lost) == frames:
        raise InputError(f"Every frame is infeasible. {lost[0]}")
    if lost:
        notices.add(
            f"{len(lost):,} of {frames:,} frames are infeasible, and are left out. The first is "
            f"frame {min(lost)}, in {lost[min(lost)]}"
        )
    kept = ~np.isin(numbers, list(lost)) & (numbers < frames)
    flagged: Counter[str] = Counter()
    for context, own in zip(contexts, kept, strict=True):
        doubts = context.ledger.column("doubt", context.numbers[own])
        flagged += Counter({doubt: int(flags.sum()) for doubt, flags in doubts.items()})
    notices |= {f"In {n:,} of {kept.sum():,} frames, {doubt}" for doubt, n in flagged.items()}
    batches = [batch for batch, own in zip(batches, kept, strict=True) if own.any()]
    chosen = kept[kept.any(axis=1)].ravel() if lost else slice(frames)
    for notice in sorted(notices):
        log.warning(notice)

    def joined(wire: str) -> Any:
        return values.take(values.concatenate([batch[wire] for batch in batches]), chosen)

    looped = {port: history(wire) for port, wire in wires.items() if history(wire) in plan.results}
    sources = {delay.name: delay.source for delay in planner.delays.values()}
    return Trace(
        {port: joined(wire) for port, wire in wires.items()},
        {port: joined(wire) for port, wire in looped.items() if batches[0][wire] is not None},
        {port: planner.flat.kinds[sources.get(wire, wire)].name for port, wire in wires.items()},
    )
