"""Trace a faulty value back to the graph parameters that the user can set."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ..graph.expressions import parameters_in

_LONGEST = 80
"""The most characters shown of one value."""


@dataclass
class Definitions:
    """A graph's parameters as written, and for a sub-graph those that ``outer`` gives it."""

    own: Mapping[str, object]
    given: Mapping[str, object] = field(default_factory=dict)
    outer: "Definitions | None" = None

    def explain(self, block: str, written: Mapping[str, object], *names: str) -> str:
        """A line to end an error with: a block's expressions, and the values behind them.

        It covers the parameters ``names``, or else all, and is empty if none is an expression.
        """
        computed = {key: written[key] for key in names or written if key in written}
        computed = {key: value for key, value in computed.items() if any(parameters_in(value))}
        expressions = [text for item in computed.items() for text in _equation(*item)]
        values = ", ".join(dict.fromkeys(self._behind(computed, set())))
        if not expressions:
            return f"\n  The graph has {values}." if values else ""
        return f"\n  {block} has {', '.join(expressions)}" + (
            f", where {values}." if values else "."
        )

    def _behind(self, value: object, seen: set[tuple[int, str]]) -> Iterator[str]:
        for name in parameters_in(value):
            if (id(self), name) in seen or name not in self.own:
                continue
            seen.add((id(self), name))
            is_given = name in self.given
            definition = self.given[name] if is_given else self.own[name]
            yield from _equation(name, definition)
            owner = self.outer if is_given and self.outer else self
            yield from owner._behind(definition, seen)


def _equation(name: str, value: object) -> Iterator[str]:
    """``name = value``, unless that only hands on a parameter of the same name."""
    text = json.dumps(value) if isinstance(value, bool | None) else " ".join(str(value).split())
    if text != f"${name}":
        yield f"{name} = {text[:_LONGEST]}{'...' * (len(text) > _LONGEST)}"
