"""Arrange and search the types, as the library's ``index.toml`` says."""

import re
from collections import defaultdict
from functools import cache
from importlib import import_module
from typing import NamedTuple

from ..core import registry
from ..core.block import is_builtin
from ..core.declaration import Declaration, Port
from ..core.ports import Kind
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
    """The user's own types, the stages in the order of a signal's path, and the algorithms."""
    package, index = registry.library_index()
    found = {"own": Group("Your own types.", {})}
    found |= {s: Group(summary_of(import_module(f"{package}.{s}")), {}) for s in index["stages"]}
    found |= {name: Group(entry["title"], {}, True) for name, entry in index["algorithms"].items()}
    owners = {step: name for name, entry in index["algorithms"].items() for step in entry["steps"]}
    for name, cls in sorted(registry.block_types().items(), key=lambda item: item[1].__module__):
        group = owners.get(name, cls.__module__.split(".")[2]) if is_builtin(cls) else "own"
        found[group].members[name] = cls
    for name, part in prebuilt_parts().items():
        found[locate.prebuilt("parts")[name].parent.name].members[name] = part
    return {name: group for name, group in found.items() if group.members}


def _words(text: str) -> str:
    """Lower case, in British spelling, with a space before each word. Numbers do not count."""
    return re.sub(r"[\W\d_]+", " ", f" {text}").lower().replace("iz", "is")


def _pattern(word: str) -> str:
    """A long word also finds its other forms, and a short one only itself."""
    stem = re.sub(r"(ation|ion|ing|[eo]rs?|ed|e|s)$", "", word) if len(word) > 5 else word
    endings = "" if stem.endswith("s") else "(s|e[dr]?s?|ing)?"
    return f" {stem}" if len(stem) > 4 else rf" {stem}{endings}\b"


def search(query: str, groups: dict[str, Group]) -> dict[str, list[str]]:
    """By group, the types whose name or summary has each word or a synonym; else their whole text.

    The likeliest type comes first, with its group.
    """
    index, patterns = registry.library_index()[1], []
    for word in _words(query).split():
        forms = {word, word.removesuffix("s")}
        synonyms = [other for line in index["synonyms"] if forms & {*line} for other in line]
        patterns.append("|".join(map(_pattern, [word, *synonyms])))

    def matches(name: str, text: str) -> bool:
        apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
        more = " ".join([index["words"].get(name, ""), *index["meant"].get(name, ())])
        words = _words(f"{name} {apart} {more} {text}")
        return bool(patterns) and all(re.search(pattern, words) for pattern in patterns)

    for text_for in (summary_of, text_of):
        found = {
            key: [n for n, cls in group.members.items() if matches(n, f"{key} {text_for(cls)}")]
            for key, group in groups.items()
        }
        if any(found.values()):
            break
    ranks = {name: rank for rank, name in enumerate(_ranked(query, groups, found))}
    by_rank = {key: sorted(names, key=ranks.__getitem__) for key, names in found.items() if names}
    return dict(sorted(by_rank.items(), key=lambda item: ranks[item[1][0]]))


def _ranked(query: str, groups: dict[str, Group], found: dict[str, list[str]]) -> list[str]:
    """First the type that is meant by these words, then those named by them or for them."""
    index, typed, words = registry.library_index()[1], _bare(query), _words(query).split()
    meant = next((name for name, each in index["meant"].items() if typed in map(_bare, each)), "")

    def rank(key: str, name: str) -> tuple[object, ...]:
        parts = _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split()
        has_words = all(any(part.startswith(word) for part in parts) for word in words)
        is_for = all(word in _words(index["words"].get(name, "")).split() for word in words)
        is_named = has_words or _bare(name).startswith(typed)
        return (
            _bare(name) != typed,
            name != meant,
            groups[key].is_algorithm,
            not is_named,
            not is_for,
        )

    members = ((key, name) for key, names in found.items() for name in names)
    return [name for _, name in sorted(members, key=lambda member: rank(*member))]


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower().replace("iz", "is")


def suggestions(query: str, groups: dict[str, Group]) -> list[str]:
    """For a query that is still being typed: a search's finds, and the names that hold it."""
    found = search(query, groups)
    for key, group in groups.items():
        holding = (name for name in group.members if _bare(query) in _bare(name))
        found[key] = list(dict.fromkeys([*found.get(key, []), *holding]))
    return _ranked(query, groups, found)


@cache
def _uses() -> dict[str, set[tuple[str, str]]]:
    """By the name of each type, the prebuilt graphs and blocks that have it in any variant."""
    uses, factory = defaultdict(set), BlockFactory(build=False)
    for name in locate.prebuilt():
        graph = LoadedGraph._open(name)
        for form in (graph, *(variant_of(graph, variant) for variant in shown_variants(graph))):
            for block, found in expand(form, factory).types.items():
                uses[locate.type_name(found)].add((name, block))
    return uses


def _takes(new: Declaration, old: Declaration) -> bool:
    """Whether ``new`` has each input that ``old`` needs."""
    needed = {key: set(port.kinds) for key, port in old.inputs.items() if not port.optional}
    return all(key in new.inputs and needed[key] & set(new.inputs[key].kinds) for key in needed)


def _first_kinds(ports: dict[str, Port]) -> set[Kind]:
    return {kind for port in list(ports.values())[:1] for kind in port.kinds}


def relations(
    name: str, groups: dict[str, Group], ports: dict[str, Declaration]
) -> dict[str, list[str]]:
    """The graphs that use a type, and the types that can replace it, as far as ports tell."""
    old, uses = ports[name], _uses()
    gives, takes = _first_kinds(old.outputs), _first_kinds(old.inputs)
    # Ports say little of the job of a step, or of a block that hands on the kind that it gets.
    near = [group for group in groups.values() if name in group.members]
    near += [] if gives & takes else [g for g in groups.values() if not g.is_algorithm]

    def replaces(other: str) -> bool:
        new = ports[other]
        if not (_takes(new, old) and _takes(old, new)) or (old.inputs and not new.inputs):
            return False
        if uses[name] & uses[other] and len(old.outputs) == 1:  # A variant makes this very swap.
            return True
        has_all = len(old.outputs) == 1 or old.outputs.keys() <= new.outputs.keys()
        is_near = any(other in group.members for group in near)
        return is_near and has_all and gives == _first_kinds(new.outputs)

    return {
        "Used in: ": sorted({graph for graph, _ in uses[name]}),
        "Can be replaced by: ": [other for other in ports if other != name and replaces(other)],
    }
