"""A graph's run settings as they are written, in layers.

A file lies above the file that it extends, Python above the file, a variant above both, and the
options of a run on top. Every route writes through this class, so a setting acts alike on each.
"""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from ..errors import InputError
from .expressions import Scope, evaluate

_NEED_MORE_THAN_ERRORS = ("precision", "cdf")


class RunSection(dict[str, Any]):
    def __init__(self, *written: Any) -> None:
        super().__init__(*written)
        self._layers: dict[str, int] = dict.fromkeys(self, 0)
        self._top = 1

    def __setitem__(self, name: str, value: Any) -> None:
        super().__setitem__(name, value)
        self._layers[name] = self._top

    def update(self, *more: Any, **named: Any) -> None:
        for name, value in dict(*more, **named).items():
            self[name] = value

    def setdefault(self, name: str, value: Any = None) -> Any:
        if name not in self:
            self[name] = value
        return self[name]

    def __ior__(self, more: Any) -> Self:  # type: ignore[override,misc]
        self.update(more)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),), {"_layers": dict(self._layers), "_top": self._top}

    def with_layer(self, written: Mapping[str, Any]) -> Self:
        """These settings with more on top. What is set afterwards lies above those."""
        section = copy.copy(self)
        section._top += 1
        section.update(written)
        section._top += 1
        return section

    def in_force(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """A precision or a distribution ends an error rule that is written below it, or not at all.

        Either would be cut short by a rule that the user has not chosen for it.
        """
        rule = self._layers["errors"] if "errors" in self else -1
        for name in (name for name in _NEED_MORE_THAN_ERRORS if name in self):
            with suppress(InputError):
                is_off = evaluate(self[name], Scope(params)) in (None, 0, [], "0%")
                if self._layers[name] > rule and not is_off:
                    return {**self, "errors": 0}
        return dict(self)
