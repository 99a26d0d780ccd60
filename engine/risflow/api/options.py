"""Read the options that change a graph, as people type them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import files
from ..core import registry
from ..errors import InputError
from ..graph import yaml_io
from ..graph.paths import absolute_paths
from ..graph.scalars import is_number, read_scalar
from ..plots.specs import TEXTS
from ..running.settings import points_of
from .flowgraph import Flowgraph, load
from .swaps import swap

Texts = Sequence[str] | None
Paths = Sequence[Path] | None


def _assignment(option: str, text: str, form: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in files.plain(text).partition("="))
    if not (name and equals and value):
        raise InputError(f'{option} takes {form}, not "{text}".')
    return name, value


def typed_value(text: str) -> Any:
    return yaml_io.parse(text, text) if text[:1] in "[{\"'" else read_scalar(text)


def typed_text(value: Any) -> str:
    """The reverse of ``typed_value``."""
    is_bare = isinstance(value, str) and value[:1] not in "[{\"'" and read_scalar(value) == value
    return str(value) if is_bare else yaml_io.dump_inline(value)


def setting(graph: Flowgraph, name: str, text: str) -> Any:
    """``171,133`` is a list where the parameter holds one. Elsewhere it may be a decimal comma."""
    block, _, key = name.rpartition(".")
    current = (graph.nodes[block]["params"] if block in graph else graph.params).get(key)
    if "," not in text or not re.fullmatch(r"[-+\u2013\w., ]+", text):
        return typed_value(text)
    items = [read_scalar(item.strip()) for item in text.split(",")]
    if isinstance(current, list):
        return items
    if all(map(is_number, items)):
        raise InputError(
            f'"{text}" is ambiguous. Write a decimal with a point, a list in [brackets], '
            "and several points with --sweep."
        )
    return text


def sweep_points(text: str) -> list[Any]:
    """``A,B,C``, ``FROM:STEP:TO`` or ``FROM:TO``; ranges and values can be mixed."""
    if text.startswith("["):
        return points_of(typed_value(text))
    if ";" in text and re.search(r"(^|;)\s*[-+]?\d+,\d", text):
        raise InputError("write decimals with a point, and commas between the values.")
    if "," in text and re.fullmatch(r"[-+\d:,]+", text) and re.search(r":[-+]?\d+,\d+:", text):
        raise InputError("write the decimals of a range with a point.")
    values: list[Any] = []
    for item in (item.strip() for item in text.split(";" if ";" in text else ",")):
        parts = [read_scalar(part.strip()) for part in item.split(":")]
        short_form = bool(values) and isinstance(values[-1], str) and ":" in values[-1]
        if not item:
            raise InputError("a value is missing between the commas.")
        if len(parts) in (2, 3) and all(map(is_number, parts)):
            step = parts[1] if len(parts) == 3 else 1
            values += points_of({"from": parts[0], "step": step, "to": parts[-1]})
        elif short_form and is_number(parts[0]) and ";" not in text:
            values[-1] += f",{item}"  # The commas of "nr:100,200" separate nothing.
        else:
            values.append(read_scalar(item))
    return [absolute_paths(value, None) for value in points_of(values)]


def names(texts: Texts) -> list[str]:
    """Names given by repeating an option, or with commas between them."""
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()]


def plot_keys(settings: Texts, points: Texts, formulas: Texts) -> dict[str, Any]:
    """The keys of a plot, as a graph file would give them."""
    keys: dict[str, Any] = {}
    for text in settings or ():
        key, equals, value = (part.strip() for part in files.plain(text).partition("="))
        if not equals:
            raise InputError(f'--set takes KEY=VALUE, not "{text}".')
        keys[key] = value if key in TEXTS and value != "null" else typed_value(value)
    for key, texts in (("points", points), ("formula", formulas)):
        if texts:
            keys[key] = [labelled(files.plain(text)) for text in texts]
    return keys


def labelled(text: str) -> dict[str, str]:
    """The label ends at the last equals sign that is no part of a comparison or a file's name."""
    signs = [found.start() for found in re.finditer("(?<![=<>!])=(?!=)", text)]
    at = next((at for at in [-1, *signs] if os.path.isfile(text[at + 1 :])), max([-1, *signs]))
    return {text[: max(at, 0)].strip(): text[at + 1 :].strip()}


def load_plugins(plugins: Paths) -> None:
    for plugin in plugins or ():
        registry.load_plugin(plugin)


def one_graph(
    reference: str, variant: str | None, plugins: Paths, settings: Texts, swaps: Texts
) -> Flowgraph:
    """The graph that the options ask for, as one variant or without any."""
    if any("," in text for text in swaps or ()):
        raise InputError("--swap takes one type here; only run compares several.")
    graph, _ = configure(reference, plugins, settings, swaps, [variant] if variant else None)
    return graph.variant(variant) if variant else graph


def configure(
    reference: str,
    plugins: Paths,
    settings: Texts = None,
    swaps: Texts = None,
    variants: Texts = None,
    sweeps: Texts = None,
) -> tuple[Flowgraph, list[str] | None]:
    """The graph that the options ask for, and the variants to use if they choose any."""
    load_plugins(plugins)
    graph, chosen, compared = load(reference), names(variants), {}
    # Graph parameters come first, since they decide which types fit. A block's follow its type.
    assignments = [_assignment("--set", text, "NAME=VALUE") for text in settings or ()]
    _set(graph, [(name, value) for name, value in assignments if "." not in name])
    for text in swaps or ():
        block, types = _assignment("--swap", text, "BLOCK=TYPE")
        choices = [absolute_paths(name, None) for name in names([types])]
        if len(choices) == 1:
            swap(graph, block, {"type": choices[0]}, chosen)
        else:
            compared[block] = choices
    _set(graph, [(name, value) for name, value in assignments if "." in name])
    if sweeps:
        graph.sweep = {}
    for text in sweeps or ():
        name, value = _assignment("--sweep", text, "NAME=A,B,C or NAME=FROM:STEP:TO")
        try:
            if name in graph.sweep or name in dict(assignments):
                raise InputError(f"{name} is set or swept already.")
            graph.sweep[name] = sweep_points(value)
        except InputError as error:
            raise InputError(f"--sweep {text}: {error}") from None
        graph._places["sweep", name] = graph._places["params", name] = None
    if compared:
        return graph.compare(compared, chosen), None
    return graph, chosen or None


def _set(graph: Flowgraph, assignments: list[tuple[str, str]]) -> None:
    for name, text in assignments:
        try:
            graph.set({name: setting(graph, name, text)})
        except InputError as error:
            raise InputError(f"--set {name}={text}: {error}") from None
        graph._places["params", name] = None
