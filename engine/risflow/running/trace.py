"""Look inside a graph: the values at any ports, for a few frames."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..graph.model import Model
from ..planning.planner import Planner
from ..planning.steps import history
from . import values
from .executor import Context, execute
from .pools import one_blas_thread
from .settings import settings_of


class Trace(Mapping[str, Any]):
    """Recorded values by port, frames first. These are the first frames of a run with that seed.

    ``trace[port]`` is the final value. For a port in a loop, ``trace.iterations[port]`` has every
    iteration along a second axis. ``kinds`` names each port's type.
    """

    def __init__(
        self, finals: dict[str, Any], iterations: dict[str, Any], kinds: dict[str, str]
    ) -> None:
        self._finals, self.iterations, self.kinds = finals, iterations, kinds

    def __getitem__(self, port: str) -> Any:
        return self._finals[port]

    def __iter__(self) -> Iterator[str]:
        return iter(self._finals)

    def __len__(self) -> int:
        return len(self._finals)

    def __repr__(self) -> str:
        ports = (f"{port}: {self.kinds[port]} {value.shape}" for port, value in self.items())
        return f"Trace({', '.join(ports)})"


def trace(graph: Model, ports: Sequence[str], overrides: Mapping[str, Any]) -> Trace:
    planner, settings = Planner(graph), settings_of(graph, overrides)
    wires = {port: planner.wire(port) for port in ports or planner.circuit.kinds}
    frames = settings.frames if "frames" in overrides else settings.batch
    planner.metrics = []
    plan = planner.plan(wires.values())
    with one_blas_thread():
        batches = [
            execute(plan, Context(settings.seed, batch, np.arange(settings.batch)), {}, frozenset())
            for batch in range(-(-frames // settings.batch))
        ]

    def joined(wire: str) -> Any:
        parts = (batch[wire] for batch in batches)
        return values.apply(lambda *arrays: np.concatenate(arrays)[:frames], *parts)

    looped = {port: history(wire) for port, wire in wires.items() if history(wire) in plan.results}
    sources = {delay.name: delay.source for delay in planner.delays.values()}
    return Trace(
        {port: joined(wire) for port, wire in wires.items()},
        {port: joined(wire) for port, wire in looped.items()},
        {port: planner.circuit.kinds[sources.get(wire, wire)].name for port, wire in wires.items()},
    )
