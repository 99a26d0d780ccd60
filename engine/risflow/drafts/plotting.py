"""A plot as a form: its keys as they are typed, the chart they give, and the way into a file."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..api import options
from ..errors import InputError, unknown
from ..files import plain, split_options
from ..graph import editing
from ..graph.expressions import Scope
from ..graph.scalars import read_scalar
from ..plots.cdf import CDF, TAIL
from ..plots.figures import chart_as_asked
from ..plots.heat_maps import map_axes
from ..plots.model import Chart
from ..plots.series import choose_x, values_in, varied_in
from ..plots.specs import TEXTS, Spec, read_spec
from ..results.names import key_of, value_texts
from ..results.rows import RunData
from .patching import Patch, section

Typed = Mapping[str, str | list[str]]
"""By key. ``hide`` has a list, and ``at NAME`` the text of a swept value or of ``EVERY``."""
EVERY = "every value"
_LISTS = ("y", "iterations", "x_range", "y_range", "theory")
_OVERLAYS = ("points", "formula")
KEYS = ("x", "log", "heat_map", "intervals", *_LISTS, *_OVERLAYS, *TEXTS)
_MOST_CURVES = 12


def _written(key: str, typed: str | list[str]) -> Any:
    """A key's value as a graph file has it, or ``None`` for the default."""
    if key not in (*KEYS, "hide"):
        raise InputError(unknown("key", key, KEYS))
    if not isinstance(typed, str) or not (text := plain(typed).strip()):
        return typed if isinstance(typed, list) and typed else None
    if key in _OVERLAYS:
        pairs = [options.labelled(part) for part in text.split(";") if part.strip()]
        items = [pair.get("", pair) for pair in pairs]
        return items if items[1:] else next(iter(items), None)
    if key in _LISTS:
        values = list(map(read_scalar, options.names([text.strip("[]")])))
        return values[0] if len(values) == 1 and key != "iterations" else values
    return text if key in TEXTS else read_scalar(text)


def text_of(spec: Spec, key: str) -> str:
    """The reverse."""
    value = getattr(spec, key)
    if key in _OVERLAYS:
        pairs = ((a, _nearby(b) if key == "points" else b) for a, b in value)
        return "; ".join(f"{label} = {what}" if label else str(what) for label, what in pairs)
    if key == "theory" and value == ():
        return "true"
    items = value if isinstance(value, tuple) else [] if value is None else [value]
    return ", ".join(item if isinstance(item, str) else options.typed_text(item) for item in items)


def _nearby(file: str, start: str = ".") -> str:
    name, columns = split_options(file)
    return os.path.relpath(name, start).replace(os.sep, "/") + columns


def choices_of(runs: Sequence[RunData], spec: Spec) -> dict[str, dict[str, Any]]:
    """For each swept parameter that lies along no axis, its values by their texts."""
    is_map = spec.heat_map and len(map_axes(runs, spec)) == 2
    axes = map_axes(runs, spec) if is_map else [choose_x(runs, spec)]
    free = [name for name in varied_in(runs) if name not in axes]
    is_trade_off = spec.x in runs[0].metrics and not {CDF, TAIL} >= set(spec.y)
    along = [name for name in free if name not in spec.at][:1] if is_trade_off else []
    found = {}
    for name in (name for name in free if name not in along):
        texts = value_texts(values := values_in(runs, name))
        found[name] = {texts[key_of(value)]: value for value in values}
    return found


def _with_points(runs: Sequence[RunData], spec: Spec, typed: Typed) -> Spec:
    """Too many curves are thinned out, by holding parameters at the graph's own values."""
    chosen = {key[3:]: text for key, text in typed.items() if key.startswith("at ")}
    held = {name: value for name, value in spec.at.items() if name not in chosen}
    spec = replace(spec, at=held)
    choices, at = choices_of(runs, spec), dict(held)
    at |= {k: choices[k][text] for k, text in chosen.items() if text in list(choices.get(k, ()))}
    scope = Scope(runs[0].description["graph"].get("params") or {})
    curves = len(spec.variants or runs[0].variants) * len(runs)
    for name in sorted(choices, key=lambda name: -len(choices[name])):
        count = curves * math.prod(len(each) for key, each in choices.items() if key not in at)
        if count > _MOST_CURVES and name not in at and chosen.get(name) != EVERY:
            values = list(choices[name].values())
            own = scope[name] if "." not in name else None
            at[name] = own if own in values else values[len(values) // 2]
    return replace(spec, at=at)


def _drawn(runs: Sequence[RunData], spec: Spec, typed: Typed) -> tuple[Spec, Chart]:
    written = {key: _written(key, text) for key, text in typed.items() if key[:3] != "at "}
    given = {"y": list(spec.y)} | {k: v for k, v in written.items() if v is not None}
    read = read_spec("", given, runs[0].description["graph"].get("params") or {})
    changes = {key: getattr(read, key) for key in written}
    if read.y != spec.y:  # What was meant for another metric would mislabel this one.
        spec = replace(spec, y_label=None, y_range=None, log=None, points=(), formula=(), cap=())
        spec = replace(spec, title=None, x=None if {CDF, TAIL} & set(spec.y) else spec.x)
    if "x" in written and read.x != spec.x:
        spec = replace(spec, x_label=None, x_range=None, points=(), formula=(), title=None)
    if read.x in spec.at or (read.heat_map and not spec.heat_map):  # Axes cannot be held.
        spec = replace(spec, at={k: v for k, v in spec.at.items() if k != read.x and read.x})
    spec = _with_points(runs, replace(spec, **changes), typed)
    if not (chart := chart_as_asked(runs, spec, written)):
        raise InputError("The results hold nothing for such a plot.")
    return spec, chart


def drawn(runs: Sequence[RunData], spec: Spec, typed: Typed) -> tuple[Spec, Chart, dict[str, str]]:
    """The plot with the typed keys that work, and why each of the others does not."""
    try:
        return *_drawn(runs, spec, typed), {}
    except InputError:
        sound: dict[str, str | list[str]] = {}
    problems = {}
    for key in sorted(typed, key=lambda key: key not in ("y", "x", "log")):
        try:
            _drawn(runs, spec, sound | {key: typed[key]})
            sound[key] = typed[key]
        except InputError as error:
            problems[key] = str(error).removeprefix("plot .").removeprefix(f"{key}: ")
    return *_drawn(runs, spec, sound), problems


def changes_between(old: Spec | None, new: Spec, typed: Typed) -> dict[str, Any]:
    """The keys that turn one plot into another. Typed ones keep their expressions."""
    before, found = old or Spec(()), {}
    for key in ("y", *Spec.__annotations__):
        if (value := getattr(new, key)) == getattr(before, key):
            continue
        if key in KEYS:
            found[key] = _written(key, typed.get(key) or text_of(new, key))
        else:
            found[key] = (list(value) if isinstance(value, tuple) else value) or None
    return found


def set_plot(patch: Patch, name: str, changes: dict[str, Any]) -> None:
    """Change a plot's keys, or add a plot. A file's plots replace all that it inherits."""
    folder = "." if patch.draft.is_prebuilt else str(patch.draft.path.parent)

    def from_the_file(points: Any) -> Any:
        if isinstance(points, dict):
            return {label: from_the_file(file) for label, file in points.items()}
        return _nearby(points, folder) if isinstance(points, str) else [*map(from_the_file, points)]

    plots = editing.copied(patch.document.get("plots") or patch.graph.plots)
    entry = plots.get(name, {}) | changes
    if changes.get("points"):
        entry["points"] = from_the_file(entry["points"])
    plots[name] = {key: value for key, value in entry.items() if value is not None}
    section(patch.document, "plots")
    patch.document["plots"] = plots
