"""Notices of run settings that the user has written, by any route, but that can have no effect."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import Fault
from ..graph.locate import is_users
from ..graph.model import Graph
from ..graph.variants import patches_of
from ..graph.yaml_io import place_of
from ..planning.steps import Plan
from ..results.labels import x_axis
from .settings import Settings

_OF_THE_WHOLE_RUN = ("target", "variants")


def idle_settings(
    graph: Graph, cases: Sequence[tuple[str, Plan, Settings]], sweep: dict[str, list[Any]]
) -> Iterator[str]:
    """``graph`` has the options among its settings. A case is a variant, a plan and settings."""
    written = {name for name in graph.settings if is_users(graph._places.get(("run", name)))}
    for variant in dict.fromkeys(name for name, _, _ in cases if name in graph.variants):
        for name, patch in patches_of(graph, variant).items():
            place, own = graph._places.get(("variants", name)), patch.get("run") or {}
            written.update(own if is_users(place) else ())
            for key in (
                k for k in _OF_THE_WHOLE_RUN if own.get(k) not in (None, graph.settings.get(k))
            ):
                problem = f'"{key}" has no effect in the variant {name}: it is for the whole run.'
                yield str(Fault(place_of(own, key, place), problem))
    if "quantiles" in written and not any(settings.cdf for _, _, settings in cases):
        yield '"quantiles" has no effect without "cdf", which names their metric.'
    rates = any(metric.statistic == "rate" for _, plan, _ in cases for metric in plan.metrics)
    if "errors" in written and not rates and any(settings.errors for _, _, settings in cases):
        yield '"errors" has no effect without an error rate.'
    asked = {"until_no_errors": any(settings.until_no_errors for _, _, settings in cases)}
    for name, is_asked in (asked | {"target": "target" in written}).items():
        if is_asked and not (rates and x_axis(sweep, falling=True)):
            yield f'"{name}" has no effect without an error rate and a sweep over numbers.'
