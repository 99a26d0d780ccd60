"""A graph's ``run`` and ``sweep`` sections, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .. import limits
from ..errors import Fault, GraphError, InputError, unknown
from ..graph.expressions import Scope, as_truth_value, evaluate
from ..graph.model import Graph
from ..graph.run_section import RunSection
from ..graph.scalars import is_number, read_scalar

STOP_RULE = ("frames", "errors", "precision", "until_no_errors")
_Graph = TypeVar("_Graph", bound=Graph)
_LEAST = {"frames": 1, "errors": 0, "batch": 1, "seed": 0}


@dataclass(frozen=True)
class Settings:
    frames: int = 1000
    errors: int = 100
    batch: int = 32
    seed: int = 0
    target: float = 1e-3
    precision: float = 0
    until_no_errors: bool = False
    variants: list[str] | None = None
    cdf: list[str] = field(default_factory=list)
    quantiles: list[float] = field(default_factory=lambda: [0.05, 0.5, 0.95])


def checked(name: str, value: Any) -> Any:
    """One setting, in its type."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if name in _LEAST:
        if not (is_number(value) and _LEAST[name] <= value < 2**64 and value == int(value)):
            is_huge = is_number(value) and value >= 2**64
            wanted = f"a whole number from {_LEAST[name]}{' to 2^64 - 1' * is_huge}"
            raise InputError(f"{name}: should be {wanted}, not {value!r:.40}.")
        return int(value)
    if name == "precision":
        return _share(value)
    if name == "until_no_errors":
        if not isinstance(truth := as_truth_value(value), bool):
            raise InputError(f"{name}: should be true or false, not {value!r:.40}.")
        return truth
    if name == "target" and not (is_number(value) and 0 < value < 1):
        raise InputError(f"target: should be an error rate between 0 and 1, not {value!r:.40}.")
    items = list(value) if isinstance(value, list | tuple) else [value]
    if name in ("variants", "cdf"):
        return list(map(str, items))
    if name == "quantiles":
        if not all(is_number(item) and 0 < item < 1 for item in items):
            raise InputError(f"quantiles: should lie between 0 and 1, unlike {value!r:.40}.")
        return list(dict.fromkeys(items))
    if name != "target":
        raise InputError(unknown("run setting", name, Settings.__annotations__))
    return value


def _share(written: Any) -> float:
    value = written
    if isinstance(written, str) and written.rstrip().endswith("%"):
        percent = read_scalar(written.rstrip()[:-1].strip())
        value = percent / 100 if is_number(percent) else None
    if not (is_number(value) and 0 <= value < 1):
        raise InputError(f"precision: should be a share such as 10% or 0.1, not {written!r:.40}.")
    return float(value)


def with_settings(graph: _Graph, overrides: Mapping[str, Any] | None) -> _Graph:
    """The graph that runs in this way without being told to. These lie above its variants too."""
    given = {k: checked(k, value) for k, value in (overrides or {}).items() if value is not None}
    if not given:
        return graph
    given, graph = RunSection(given).in_force({}), graph.copy()
    graph.settings = graph.settings.with_layer(given)
    graph._places |= {("run", name): None for name in given}
    for name, patch in graph.variants.items():
        if isinstance(own := patch.get("run"), dict):
            # A variant's own precision would end an error rule that the options ask for.
            rule = {"errors": given["errors"]} if "errors" in given else {}
            graph.variants[name] = patch | {"run": {k: given.get(k, own[k]) for k in own} | rule}
    return graph


def settings_of(graph: Graph, overrides: Mapping[str, Any] | None = None) -> Settings:
    values, faults = {}, []
    for name, written in with_settings(graph, overrides).settings.in_force(graph.params).items():
        try:
            values[name] = checked(name, evaluate(written, Scope(graph.params)))
        except InputError as error:
            faults.append(Fault(graph._places.get(("run", name)), str(error)))
    if faults:
        raise GraphError(faults)
    return Settings(**values)


def points_of(written: Any) -> list[Any]:
    """The values of one swept parameter: a list, one value, or ``{from, to, step}``."""
    if isinstance(written, dict):
        return _range(written)
    if isinstance(written, str) or not isinstance(written, Iterable):
        written = [written]
    values: dict[str, Any] = {}
    for count, value in enumerate(written):
        value = _tidy(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
        if not isinstance(value, str | int | float | list | None) or value != value:
            raise InputError(f"a sweep takes numbers or text, not {value!r:.40}.")
        if count >= limits.POINTS:
            raise InputError(f"a sweep may have at most {limits.POINTS:,} points.")
        values[repr(value)] = value
    if not values:
        raise InputError("a sweep needs at least one value.")
    return list(values.values())


def _tidy(value: Any) -> Any:
    """Make 3, 3.0 and 3.0000000000000004 the same point."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    value = float(f"{value:.12g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _range(written: dict[str, Any]) -> list[Any]:
    bounds = {"step": 1} | written
    if set(bounds) != {"from", "to", "step"} or not all(map(is_number, bounds.values())):
        raise InputError('a range has the numbers "from", "to" and "step".')
    start, stop, step = bounds["from"], bounds["to"], bounds["step"]
    if not step or not (stop - start) / step >= 0:
        raise InputError(f"steps of {step} never lead from {start} to {stop}.")
    if not (count := (stop - start) / step + 1e-9) < limits.POINTS:
        raise InputError(f"a sweep may have at most {limits.POINTS:,} points.")
    digits = 12 - math.ceil(math.log10(min(abs(step), 1)))
    return [_tidy(round(start + index * step, digits)) for index in range(int(count) + 1)]
