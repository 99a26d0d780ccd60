"""Block types that stand for a sub-graph, and edits inside their parameters."""

from typing import Any, get_args, get_origin

from ..core.block import Block
from ..core.parameters import Parsed, fields_of, hints_of, is_record, require_values
from ..errors import InputError, unknown


class Composite(Block):
    """A block type that makes a sub-graph from its parameters, which then takes its place.

    The annotations of ``process`` declare the usual ports, and it serves a call on plain arrays.
    A path such as ``links.direct.exponent`` leads into its parameters, and not into its blocks.
    """

    def make_subgraph(self) -> Any:
        """Override to give a new ``Flowgraph`` that exposes its ports."""
        raise NotImplementedError

    def subgraph(self) -> Any:
        """Its blocks as an ordinary ``Flowgraph``, which can be edited and used as a sub-graph."""
        require_values(self)
        graph = self.make_subgraph()
        graph.name = type(self).__name__
        return graph


def is_composite(found: object) -> bool:
    return isinstance(found, type) and issubclass(found, Composite)


def require_path(name: str, cls: Any, keys: list[str]) -> None:
    if keys[0] not in fields_of(cls):
        raise InputError(
            f'{name} makes "{keys[0]}" from its parameters, so change one of those: '
            f"{', '.join(fields_of(cls))}."
        )
    record_at(cls, keys, name)


def record_at(cls: Any, keys: list[str], name: str = "") -> Any:
    """The type whose fields are the keys of the mapping at a path, if there is one."""
    hint = cls
    for key in keys:
        if by_name := [each for each in _choices(hint) if get_origin(each) is dict]:
            hint = get_args(by_name[0])[1]
        elif (record := _record(hint)) and not key.isdigit():
            if key not in fields_of(record):
                raise InputError(f"{name}: {unknown('key', key, fields_of(record))}")
            hint = hints_of(record)[key]
        name += f".{key}"
    return None if any(get_origin(each) is dict for each in _choices(hint)) else _record(hint)


def _choices(hint: object) -> list[Any]:
    inner = () if get_origin(hint) is dict else get_args(hint)
    return [hint, *(choice for each in inner for choice in _choices(each))]


def _record(hint: object) -> Any:
    types = (each for each in _choices(hint) if isinstance(each, type))
    return next(
        (t for t in types if is_composite(t) or (issubclass(t, Parsed) and is_record(t))), None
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
    if isinstance(value, dict | None) and key.isdigit():
        raise InputError(f"{name} is no list, so leave the number out.")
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
