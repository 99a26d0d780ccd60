"""Arrange and search the types, as the library's ``index.toml`` says."""

import re
from collections import defaultdict
from functools import cache
from importlib import import_module
from typing import NamedTuple

from ..core import registry
from ..core.block import is_builtin
from ..core.declaration import Declaration
from ..graph import locate
from ..graph.model import NodeType
from ..graph.variants import shown_variants, variant_of
from ..planning.expand import expand
from ..planning.factory import BlockFactory
from ..planning.loading import LoadedGraph, prebuilt_parts
from .entries import summary_of, text_of


class Group(NamedTuple):
    """A stage with its general types, or an algorithm with its steps."""

    summary: str
    members: dict[str, NodeType]
    is_algorithm: bool = False


def groups() -> dict[str, Group]:
    """The stages in the order of a signal's path, the user's own types, and the algorithms."""
    package, index = registry.library_index()
    found = {s: Group(summary_of(import_module(f"{package}.{s}")), {}) for s in index["stages"]}
    found["own"] = Group("Your own types.", {})
    found |= {name: Group(entry["title"], {}, True) for name, entry in index["algorithms"].items()}
    owners = {step: name for name, entry in index["algorithms"].items() for step in entry["steps"]}
    for name, cls in sorted(registry.block_types().items(), key=lambda item: item[1].__module__):
        group = owners.get(name, cls.__module__.split(".")[2]) if is_builtin(cls) else "own"
        found[group].members[name] = cls
    for name, part in prebuilt_parts().items():
        found[locate.prebuilt("parts")[name].parent.name].members[name] = part
    return {name: group for name, group in found.items() if group.members}


def _words(text: str) -> str:
    """Lower case, in British spelling, with a space before each word, also within a name."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", f" {text}")
    return apart.lower().replace("iz", "is")


def _pattern(word: str) -> str:
    """A long word also finds its other forms, and a short one only itself."""
    stem = re.sub(r"(ation|ing|ers?|ed|e|s)$", "", word) if len(word) > 5 else word
    return f" {stem}" if len(stem) > 3 else rf" {stem}s?\b"


def search(query: str, types: dict[str, NodeType]) -> list[str]:
    """The types whose name or summary has each word or a synonym; or else their whole text."""
    index, patterns = registry.library_index()[1], []
    for word in _words(query).split():
        synonyms = [other for line in index["synonyms"] if word in line for other in line]
        patterns.append("|".join(map(_pattern, [word, *synonyms])))

    def matches(name: str, text: str) -> bool:
        words = _words(f"{name} {name.lower()} {index['words'].get(name, '')} {text}")
        return all(re.search(pattern, words) for pattern in patterns)

    found = [name for name in types if matches(name, summary_of(types[name]))]
    return found or [name for name in types if matches(name, text_of(types[name]))]


@cache
def _graphs_using() -> dict[str, list[str]]:
    """By the name of each type, the prebuilt graphs that hold it in any variant, at any depth."""
    users, factory = defaultdict(list), BlockFactory(build=False)
    for name in locate.prebuilt():
        graph = LoadedGraph._open(name)
        forms = [graph, *(variant_of(graph, variant) for variant in shown_variants(graph))]
        types = {found for form in forms for found in expand(form, factory).types.values()}
        for type_name in set(map(locate.type_name, types)):
            users[type_name].append(name)
    return users


def relations(name: str, ports: dict[str, Declaration]) -> dict[str, list[str]]:
    """The graphs that use a type, and the types that take the same inputs and give its output."""

    def serves(old: Declaration, new: Declaration) -> bool:
        needed = {key: set(port.kinds) for key, port in old.inputs.items() if not port.optional}
        takes = all(k in new.inputs and needed[k] & set(new.inputs[k].kinds) for k in needed)
        gives = [set(port.kinds) for ports in (old, new) for port in [*ports.outputs.values()][:1]]
        return takes and len(gives) == 2 and gives[0] == gives[1]

    own = ports[name]
    others = [n for n, new in ports.items() if n != name and serves(own, new) and serves(new, own)]
    return {"Used in: ": _graphs_using()[name], "Can be replaced by: ": others}
