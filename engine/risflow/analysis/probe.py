"""What one wire carries, iteration by iteration, as constellations or histograms."""

from dataclasses import dataclass, field

import numpy as np

from ..core.ports import Array
from ..errors import InputError
from ..graph.model import Graph
from ..plots.samples import histogram, numbers_of, reach_of, sample
from .trace import trace

_MOST_POINTS = 1500
_MOST_ITERATIONS = 40


@dataclass
class Probe:
    """Each of ``pictures`` has the points of a constellation, or the shares of a histogram."""

    kind: str
    frames: int
    iterations: list[int]
    """The one that each picture shows. Outside loops there are none, and one picture."""
    pictures: list[Array] = field(default_factory=list)
    reach: float = 0
    """The half width of the constellations, or 0 for histograms."""
    edges: Array | None = None


def probe(graph: Graph, wire: str) -> Probe:
    """From the first batch of a run. Of a long loop, the iterations are thinned out."""
    recorded = trace(graph, [wire], {})
    if recorded[wire] is None:
        raise InputError(f"{wire} carries nothing.")
    values, iterations = [numbers_of(recorded[wire])], []
    if wire in recorded.iterations:
        history = numbers_of(recorded.iterations[wire])
        shown = np.linspace(1, history.shape[1], _MOST_ITERATIONS).round().astype(int)
        iterations = np.unique(shown).tolist()
        values = [history[:, iteration - 1] for iteration in iterations]
    found = Probe(recorded.kinds[wire], len(values[0]), iterations)
    samples = [sample(value) for value in values]
    if not len(everything := np.concatenate(samples)):
        raise InputError(f"{wire} carries no finite values.")
    if np.iscomplexobj(everything):
        found.reach = reach_of(everything)
        points = (sample(each, _MOST_POINTS) for each in samples)
        found.pictures = [np.column_stack([each.real, each.imag]) for each in points]
    else:
        found.pictures = [histogram(each, everything)[0] for each in samples]
        found.edges = histogram(samples[0], everything)[1]
    return found
