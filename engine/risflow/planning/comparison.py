"""A variant for each of several types in the place of a block, with its name and label."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.block import Block, is_builtin
from ..errors import unknown
from ..graph import editing
from ..graph.composite import is_composite
from ..graph.groups import has_part
from ..graph.locate import resolve_type, type_name
from ..graph.model import Graph
from ..graph.paths import absolute_paths
from ..graph.variants import patches_of, usual_variants, variant_of
from .fitting import Entry, try_fit


def add_comparison(
    graph: Graph, choices: Mapping[str, Sequence[object]], bases: Sequence[str]
) -> list[str]:
    """Add a variant for each of ``bases`` with each combination of types, to run. Give notices."""
    notices: list[str] = []
    missing = {name for path in choices if not has_part(graph, name := path.partition(".")[0])}
    if not bases and missing:
        # Only variants have the block. The first of them stands in for the graph.
        bases = [name for name in usual_variants(graph) if missing <= set(variant_of(graph, name))]
        bases = bases[:1]
        notices += [f"The types are compared in the variant {name}." for name in bases]
    taken = {name for base in bases for name in patches_of(graph, base)}
    for path, types in choices.items():
        notices += [*_unknown_values(graph, path, types), *_replaced_baselines(graph, path, bases)]
    patches: dict[str, Any] = {}
    for base, types in itertools.product(bases or [""], itertools.product(*choices.values())):
        form, blocks = variant_of(graph, base) if base else graph, {}
        names = [base] * (len(bases) > 1)
        labels, former = names.copy(), names.copy()
        for path, block in zip(choices, types, strict=True):
            blocks[path], own, inherited = try_fit(
                form, path, absolute_paths({"type": block}, None)
            )
            names.append(_name(block, inherited))
            former.append(_name(block, {}))
            labels.append(type_label(block, choices[path]))
            notices += own
        name = _numbered("+".join(names), {*taken, *patches})
        if former != names:
            graph._former_names["+".join(former)] = name
        patch: Entry = ({"extends": base} if base else {}) | {"blocks": blocks}
        if labels != names:
            used = {other.get("label", key) for key, other in patches.items()}
            patch["label"] = _numbered("+".join(labels), used)
        patches[name] = patch
    graph.variants |= patches
    graph.settings["variants"] = list(patches)
    graph._compared = dict.fromkeys(choices, tuple(patches))
    return notices


def _unknown_values(graph: Graph, path: str, types: Sequence[object]) -> Iterator[str]:
    """Notices of values that were set for a block, but that neither it nor a new type has."""
    for name in graph._chosen:
        owner, _, key = name.rpartition(".")
        if owner == path and path in graph and not editing.has_parameter(graph, name):
            found = (resolve_type(graph, editing.spelled_out(kind)["type"]) for kind in types)
            known = dict.fromkeys(itertools.chain(*map(editing.parameter_names, found)))
            if key not in known:
                yield f"{path}: {unknown('parameter', key, known)} All curves do without it."


def _replaced_baselines(graph: Graph, path: str, bases: Sequence[str]) -> list[str]:
    """Beside others, a variant with its own type was likely meant to stay as it is."""
    types = {name: editing.written_value(variant_of(graph, name), f"{path}.type") for name in bases}
    usual = editing.written_value(graph, f"{path}.type")
    return [
        f"The compared types replace {(kind := type_name(own[0]))} in {name} too, so no curve is "
        f"{name} itself. To see that, add {kind} to the types."
        for name, own in types.items()
        if own and own != usual and usual in types.values()
    ]


def _numbered(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} #{n}" if n > 1 else name for n in itertools.count(1))
    return next(free for free in numbered if free not in taken)


def _name(block: object, inherited: Entry) -> str:
    """A variant's name, by which programs and stored runs find it. It states every parameter."""
    if not isinstance(block, Block):
        return Path(type_name(block)).stem
    if "_waiting" in vars(block) or is_composite(type(block)):
        return repr(block).replace("$", "")  # A list of variants may itself be an expression.
    name = _in_full(block)
    for key, value in inherited.items():
        name = name.replace(f"{key}={_in_full(getattr(block, key))}", f"{key}={value!r}")
    return re.sub(r" at 0x\w+>", ">", name)  # A function's address differs in each process.


def _in_full(value: object) -> str:
    """A block as ``dataclass`` would show it.

    A parameter that a type has gained since a release has ``repr=False``, and shows only if it is
    given. So it changes no name.
    """
    if type(value).__repr__ is not Block.__repr__ or not dataclasses.is_dataclass(value):
        return repr(value)
    shown = (
        f.name for f in dataclasses.fields(value) if f.repr or _is_new_and_given(value, f.name)
    )
    listed = ", ".join(f"{name}={_in_full(getattr(value, name))}" for name in shown)
    return f"{type(value).__qualname__}({listed})"


def _is_new_and_given(block: object, name: str) -> bool:
    return is_builtin(type(block)) and name in vars(block)["_given"]


def type_label(block: object, rivals: Sequence[object] = ()) -> str:
    """A type, with the parameters that were given, except those that all of its rivals share."""
    if not isinstance(block, Block):
        return Path(type_name(block)).stem
    given = _given_as_text(block)
    alike = [_given_as_text(r) for r in rivals if type(r) is type(block) and r is not block]
    own = [text for text in given if not alike or any(text not in other for other in alike)]
    return type(block).__name__ + (f"({', '.join(own)})" if own else "")


def _given_as_text(block: object) -> list[str]:
    given = vars(block)["_given"].items()
    return [f"{key}={getattr(value, '__name__', value)}" for key, value in given]
