"""A graph's ``plots`` section, read and checked."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

from ..errors import Fault, GraphError, InputError, Place, log, unknown
from ..files import split_options
from ..graph.expressions import Scope, evaluate
from ..graph.locate import is_users
from ..graph.model import Graph
from ..graph.paths import after_move
from ..graph.scalars import is_number
from ..graph.variants import variant_named
from ..graph.yaml_io import place_of
from ..planning.blame import at_the_users_line
from ..planning.expand import expand
from ..planning.planner import metrics_of
from ..results.labels import x_axis
from ..results.rows import OUTAGE, RunData
from ..running.experiment import Experiment, select
from .cdf import CDF, TAIL
from .formulas import Formula, formula_values, remember
from .point_files import read_points

Labelled = tuple[str, str]
"""An overlay's label, which may be empty, and its file or formula."""
TEXTS = ("title", "x_label", "y_label")


@dataclass(frozen=True)
class Spec:
    """One entry of ``plots``."""

    y: tuple[str, ...]
    x: str | None = None
    iterations: tuple[int, ...] = ()
    at: dict[str, Any] = field(default_factory=dict)
    variants: tuple[str, ...] = ()
    log: bool | None = None
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    hide: tuple[str, ...] = ()
    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    intervals: bool = True
    x_intervals: bool = True
    heat_map: bool = False
    together: bool = False
    math: bool = False
    points: tuple[Labelled, ...] = ()
    formula: tuple[tuple[str, Formula], ...] = ()
    cap: tuple[Labelled, ...] = ()
    theory: tuple[str, ...] | None = None
    """If simulations are to be markers alone: the variants, metrics and points that are lines."""


def _value(key: str, written: Any, scope: Scope) -> Any:
    if key in TEXTS:
        if written is None:
            return ""
        if not isinstance(written, str | int | float):
            raise InputError(f"should be text, not {written!r:.40}.")
        return str(written)
    if key == "cap" and not isinstance(written, dict):
        raise InputError(f'should be "metric: expression" pairs, not {written!r:.40}.')
    if key in ("points", "formula", "cap"):
        return _labelled(written, takes_functions=key == "formula")
    if key == "hide":
        return tuple(map(str, written if isinstance(written, list | tuple) else [written]))
    value = evaluate(written, scope)
    items = tuple(value) if isinstance(value, list) else (value,)
    if key == "theory" and isinstance(value, bool):
        return () if value else None
    if key in ("y", "variants", "theory"):
        fits, wanted = items and all(isinstance(i, str) for i in items), "a name or a list of names"
        value = items
    elif key == "iterations":
        fits = all(is_number(item) and item >= 1 and item % 1 == 0 for item in items)
        wanted, value = "whole numbers from 1", tuple(map(int, items)) if fits else ()
    elif key in ("x_range", "y_range"):
        is_pair = len(items) == 2 and all(map(is_number, items))
        fits = is_pair and -1e300 < items[0] < items[1] < 1e300
        wanted, value = "[lowest, highest]", items
    else:
        kind, wanted = _PLAIN[key]
        fits = isinstance(value, kind)
    if not fits:
        raise InputError(f"should be {wanted}, not {written!r:.40}.")
    return value


_SWITCHES = ("log", "intervals", "x_intervals", "heat_map", "together", "math")
_PLAIN: dict[str, tuple[type, str]] = {"x": (str, "a name"), "at": (dict, '"name: value" pairs')}
_PLAIN |= dict.fromkeys(_SWITCHES, (bool, "true or false"))


def _labelled(written: Any, takes_functions: bool) -> tuple[tuple[str, Any], ...]:
    if isinstance(written, list | tuple):
        return tuple(pair for item in written for pair in _labelled(item, takes_functions))
    pairs = written.items() if isinstance(written, dict) else [("", written)]
    found = [(str(a), str(b) if isinstance(b, int | float | PathLike) else b) for a, b in pairs]
    if not all(isinstance(b, str) or (takes_functions and callable(b)) for _, b in found):
        raise InputError(f'should be text, a list, or "label: text" pairs, not {written!r:.40}.')
    return tuple(found)


def read_spec(name: str, entry: Any, params: Mapping[str, Any], place: Place | None = None) -> Spec:
    if not isinstance(entry, dict) or "y" not in entry:
        raise GraphError([Fault(place, f'plot {name}: needs "y", the metric to draw.')])
    values, faults = {}, []
    for key, written in entry.items():
        where = place_of(entry, key, place)
        if key not in Spec.__annotations__:
            faults.append(Fault(where, f"plot {name}: {unknown('key', key, Spec.__annotations__)}"))
            continue
        try:
            values[key] = _value(key, written, Scope(params))
        except InputError as error:
            faults.append(Fault(where, f"plot {name}.{key}: {error}"))
    if faults:
        raise GraphError(faults)
    return Spec(**values)


def specs_of(results: RunData) -> dict[str, Spec]:
    """The plots that the graph of a run asks for."""
    graph = results.description["graph"]
    plots, params = graph.get("plots") or {}, graph.get("params") or {}
    if not isinstance(plots, dict) or not isinstance(params, dict):
        raise InputError("The graph in run.json is damaged.")
    if results.folder:
        old = results.description.get("folder", "")
        plots = cast(dict[str, Any], after_move(plots, old, results.folder.resolve()))
    return {name: read_spec(name, entry, params) for name, entry in plots.items()}


def with_keys(spec: Spec, keys: Mapping[str, Any], results: RunData) -> Spec:
    """A plot as a command changes it. Overlays add to those of the graph."""
    params = results.description["graph"].get("params") or {}
    given = read_spec("option", {"y": list(spec.y), **keys}, params)
    changes = {key: getattr(given, key) for key in keys}
    changes |= {"points": spec.points + given.points, "formula": spec.formula + given.formula}
    return replace(spec, **changes)


def check_plots(experiment: Experiment) -> None:
    """Raise every fault of the graph's ``plots`` section."""
    graph, faults = experiment.graph, []
    metrics = {metric.name for case in experiment.workload.cases for metric in case.plan.metrics}
    metrics |= {CDF, TAIL, OUTAGE}
    for name, entry in graph.plots.items():
        place = graph._places.get(("plots", name))
        try:
            spec = read_spec(name, entry, graph.params, place)
        except GraphError as error:
            faults += error.faults
            continue
        for function in (each for _, each in spec.formula if callable(each)):
            remember(function)
        if not graph._stored_run:  # Repeating a run needs no more than its inputs.
            for key, problem in _overlay_problems(spec, experiment):
                faults.append(Fault(place_of(entry, key, place), f"plot {name}.{key}: {problem}"))
        axes = {"iteration", *graph.params, *experiment.sweep}
        for key in spec.at.keys() & graph.params.keys() - experiment.sweep.keys():
            if is_users(place) and spec.at[key] != Scope(graph.params)[key]:
                idle = f"plot {name}.at: {key} is not swept, so the plot shows the graph's value."
                log.warning("%s", Fault(place_of(entry, "at", place), idle))
        if not {*spec.y, spec.x or "iteration"} <= metrics | axes:
            metrics |= set(_all_metrics(graph))
        for key, what, names, known in (
            ("y", "metric", spec.y, metrics),
            ("x", "parameter or metric", [spec.x] if spec.x else [], axes | metrics),
            ("at", "parameter", spec.at, axes - {"iteration"}),
            ("cap", "plotted metric", dict(spec.cap), {*spec.y, *filter(None, [spec.x])}),
            (
                "variants",
                "variant",
                [variant_named(graph, v) for v in spec.variants],
                graph.variants,
            ),
            ("theory", "variant or metric", named_curves(spec), {*graph.variants, *metrics}),
        ):
            for missing in (str(n) for n in names if n not in known and "." not in str(n)):
                message = f"plot {name}.{key}: {unknown(what, missing, sorted(known))}"
                fault = at_the_users_line(Fault(place_of(entry, key, place), message), graph)
                if _is_misspelt(missing, set(known) - set(names)):
                    faults.append(fault)
                else:
                    log.warning("%s The plot does without it.", fault)
    if faults:
        raise GraphError(at_the_users_line(fault, graph) for fault in faults)


def named_curves(spec: Spec) -> list[str]:
    """What ``theory`` names, other than files of points."""
    points = {
        name for label, file in spec.points for name in (label, Path(split_options(file)[0]).stem)
    }
    return [name for name in spec.theory or () if name not in points]


def _overlay_problems(spec: Spec, experiment: Experiment) -> Iterator[tuple[str, InputError]]:
    graph, sweep = experiment.graph, experiment.sweep
    for _, file in spec.points:
        try:
            read_points(file, graph._folder, quiet=True)
        except InputError as error:
            yield "points", error
    free = {name: points for name, points in sweep.items() if name not in spec.at}
    axis = spec.x or x_axis(free) or x_axis(sweep) or "iteration"
    for _, text in spec.formula:
        try:
            fixed = {name: points[0] for name, points in sweep.items()}
            formula_values(text, graph.params, fixed, axis, sweep.get(axis, [0.5, 1, 2]))
        except InputError as error:
            yield "formula", error


def _is_misspelt(name: str, unused: Collection[str]) -> bool:
    """Otherwise the name may be that of something removed, which should not stop a run."""
    return bool(difflib.get_close_matches(name.lower(), [other.lower() for other in unused]))


def _all_metrics(graph: Graph) -> Iterator[str]:
    """Those of every variant, with those of ``optional`` blocks."""
    for variant in [None, *graph.variants]:
        with suppress(InputError):
            yield from (metric.name for metric in metrics_of(expand(select(graph, variant, {}))))


def plots_of_variant(whole: Graph, variant: Graph) -> dict[str, Any]:
    """The plots, without the names of variants and of the metrics that only others have."""
    lost = set(_all_metrics(whole)) - set(_all_metrics(variant)) if whole.plots else set()
    plots = {}
    for name, entry in whole.plots.items():
        plot = {key: value for key, value in entry.items() if key != "variants"}
        if isinstance(plot.get("y"), list):
            plot["y"] = [metric for metric in plot["y"] if str(metric) not in lost]
        if plot.get("y") != [] and not lost & {str(plot.get("x")), str(plot.get("y"))}:
            plots[name] = plot
    return plots
