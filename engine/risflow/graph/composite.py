"""Block types that stand for a sub-graph, and edits inside their parameters."""

from typing import Any

from ..core.block import Block
from ..core.parameters import fields_of
from ..errors import InputError
from .model import Graph


class Composite(Block):
    """A block type that makes a sub-graph from its parameters, which then takes its place.

    The annotations of ``process`` declare the usual ports, and it serves a call on plain arrays.
    A path such as ``links.direct.exponent`` leads into its parameters, and not into its blocks.
    """

    def subgraph(self) -> Graph:
        """A new ``Flowgraph`` that exposes its ports."""
        raise NotImplementedError


def is_composite(found: object) -> bool:
    return isinstance(found, type) and issubclass(found, Composite)


def require_parameter(name: str, cls: Any, path: str) -> None:
    if path.partition(".")[0] not in fields_of(cls):
        raise InputError(
            f'{name} makes "{path}" from its parameters, so change one of those: '
            f"{', '.join(fields_of(cls))}."
        )


def value_at(value: object, keys: list[str]) -> list[Any]:
    """What lies at a path through mappings and lists, in a list that is empty if nothing does."""
    for key in keys:
        items = dict(enumerate(value)) if isinstance(value, list | tuple) else value
        if not isinstance(items, dict) or key not in (named := {str(k): k for k in items}):
            return []
        value = items[named[key]]
    return [value]


def with_value(value: object, keys: list[str], new: object, name: str) -> Any:
    """A copy with ``new`` at that path. ``name`` is that of the value itself."""
    if not keys:
        return new
    key, *rest = keys
    inner = with_value(next(iter(value_at(value, [key])), None), rest, new, f"{name}.{key}")
    if isinstance(value, dict | None):
        return {**(value or {}), key: inner}
    if isinstance(value, list | tuple) and value_at(value, [key]):
        return [inner if str(index) == key else item for index, item in enumerate(value)]
    if isinstance(value, list | tuple):
        raise InputError(f"{name} is a list. Choose an item, from {name}.0 to .{len(value) - 1}.")
    raise InputError(f'{name} is {value!r:.40}, which has no "{key}".')


def paths_in(value: object, name: str) -> list[str]:
    """The path of each value inside this one."""
    if not isinstance(value, dict | list):
        return []
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return [p for key, item in items for p in (f"{name}.{key}", *paths_in(item, f"{name}.{key}"))]
