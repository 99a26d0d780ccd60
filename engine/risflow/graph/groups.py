"""Groups: several blocks of a graph that one block, of the group's name, can replace.

The blocks of a group stand in the graph under their own names, so that files, options and
checkpoints can reach them. Once a block has replaced them, the group holds under ``restore`` the
changes that bring them back, for the variants that are written in their terms.
"""

import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown
from . import editing
from .model import End, Graph

GROUP_KEYS = ("blocks", "inputs", "outputs", "type", "params", "restore")


def put_group(graph: Graph, name: str, entry: dict[str, Any]) -> None:
    """Add a group, or merge keys into one. Its ``params`` merge one by one."""
    editing.require_name(name, "group")
    if strange := [key for key in entry if key not in GROUP_KEYS]:
        raise InputError(f"{name}: {unknown('key', strange[0], GROUP_KEYS)}")
    before = graph.groups.get(name, {"inputs": {}, "params": {}})
    group = before | entry
    kinds = {"blocks": list, "inputs": dict, "outputs": dict, "type": str, "params": dict}
    for key, kind in (kinds | {"restore": dict} if "restore" in group else kinds).items():
        if not isinstance(group.get(key), kind):
            form = {list: "a list of names", dict: '"name: value" pairs', str: "a name"}[kind]
            raise InputError(f'{name}: a group needs "{key}", as {form}.')
    for part in (group.get("restore", {}).get(key, {}) for key in ("blocks", "loops")):
        if not isinstance(part, dict) or not all(isinstance(each, dict) for each in part.values()):
            raise InputError(f'{name}: "restore" is not as a swap has written it.')
    for block in group["blocks"]:
        editing.require_name(block, "block")
    for _, end in (*ports_behind(group, "inputs"), *ports_behind(group, "outputs")):
        if end.block not in group["blocks"] or end.port is None:
            raise InputError(f'{name}: "{end}" must be BLOCK.PORT of one of the group\'s blocks.')
    graph.groups[name] = group | {"params": before["params"] | group["params"]}


def ports_behind(group: dict[str, Any], side: str) -> Iterator[tuple[str, End]]:
    """Each of the group's "inputs" or "outputs", with each block port that it stands for."""
    for port, ends in group[side].items():
        yield from ((port, End.parse(end)) for end in (ends if isinstance(ends, list) else [ends]))


def members_of(graph: Graph, name: str) -> list[str]:
    """Those of a group's blocks that the graph has."""
    return [block for block in graph.groups.get(name, {}).get("blocks", ()) if block in graph]


def is_open(graph: Graph, name: str) -> bool:
    """Whether this is a group whose own blocks stand in the graph."""
    return name not in graph and bool(members_of(graph, name))


def has_part(graph: Graph, name: str) -> bool:
    """Whether a block or a group of this name is there to be swapped."""
    return name in graph or is_open(graph, name)


def is_replaced(graph: Graph, name: str) -> bool:
    """Whether this is a group whose blocks have given way to one."""
    return "restore" in graph.groups.get(name, {}) and not members_of(graph, name)


def names_any(text: object, blocks: list[str]) -> bool:
    """Whether a connection, or a list of them, has one of these blocks at an end."""
    return any(re.search(rf"(?<![\w.]){block}\b", str(text)) for block in blocks)


def needs_members(graph: Graph, name: str, patch: dict[str, Any]) -> bool:
    """Whether a variant changes a group's own blocks, their wires or their loops."""
    group = graph.groups[name]
    blocks, loops = (
        each if isinstance(each := patch.get(key), dict) else {} for key in ("blocks", "loops")
    )
    inner_loops = (
        k for k, loop in group["restore"].get("loops", {}).items() if "iterations" in loop
    )
    wires = [patch.get("connections"), patch.get("disconnect")]
    wires += [
        [loop.get("feedback"), loop.get("until")]
        for loop in loops.values()
        if isinstance(loop, dict)
    ]
    return (
        any(str(path).partition(".")[0] in group["blocks"] for path in blocks)
        or any(loop in loops for loop in inner_loops)
        or names_any(wires, group["blocks"])
    )
