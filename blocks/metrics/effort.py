"""What a result has cost: CPU time, and the steps of searches."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from risflow import Array, Block, Frames, InputError, Mean, Site
from risflow.toolkit import ANY, Spent, unknown

from .._shared.short_forms import Several
from .._shared.sites import lies_in


class Costs(NamedTuple):
    time_ms: Mean
    steps: Mean


@dataclass(frozen=True, kw_only=True)
class Effort(Block):
    """Report the CPU time and the steps of search that ``value`` has taken in each frame.

    By default the block that sends ``value`` counts, with its whole sub-graph. ``of`` names other
    blocks on which the value depends, or is "all" for all of them. Each variant is charged for
    its own blocks in full, also where a run computes them only once for several variants.

    A step is one of L-BFGS, of WMMSE, of ``CoPhase`` or of the relaxation, a word of a codebook, or
    an iteration of a loop. With ``each_iteration``, both metrics add up from the start, so they can
    be the x axis of a convergence plot.

    The time is that of one thread, without imports and compilation. The frames of a batch share it
    equally, so it depends on the batch, and differs a little from run to run.
    """

    of: str | Several[str] | None = None

    _counted: ClassVar[tuple[str, ...]] = ("",)
    """How the names of the blocks that count begin."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if self.of == "all" or "value" not in site.wires:
            return {}
        if self.of is None:
            inside = site.name.rpartition(".")[0]
            sender = site.wires["value"].removeprefix(f"{inside}.").partition(".")[0]
            is_inside = inside and site.wires["value"].startswith(f"{inside}.")
            return {"_counted": (f"{inside}." if is_inside else f"{sender}.",)}
        names = (self.of,) if isinstance(self.of, str) else self.of
        for name in names:
            if not any(lies_in(each, name) for each in graph):
                parts = {each.name.partition(".")[0] for each in graph}
                raise InputError(unknown("block", name, sorted(parts)))
        return {"_counted": tuple(f"{name}." for name in names)}

    def process(self, value: Annotated[Array, ANY], frames: Frames, spent: Spent) -> Costs:
        def total(by_block: Mapping[str, Array]) -> Array:
            own = (x for name, x in by_block.items() if f"{name}.".startswith(self._counted))
            return sum(own, np.zeros(frames))

        return Costs(1000 * total(spent("seconds")), total(spent("steps")))
