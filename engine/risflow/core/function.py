"""Turn a plain function into a block type."""

import dataclasses
import inspect
import typing
from collections.abc import Callable
from typing import Any

from .block import Block
from .declaration import declaration, port_of
from .services import service_of


def block(function: Callable[..., Any]) -> Any:
    """Make a block type of a function, under the function's name.

    Arguments annotated with port types are its inputs; the others are its parameters.

    >>> import numpy as np
    >>> from risflow import Llr
    >>> @block
    ... def scaled(llr: Llr, factor: float = 0.75) -> Llr:
    ...     return factor * llr
    >>> scaled(factor=0.5)(np.array([[4.0]]))
    array([[2.]])
    """
    hints = typing.get_type_hints(function, include_extras=True)
    fields, wired = [], [inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)]
    for name, argument in inspect.signature(function).parameters.items():
        hint = hints.get(name, Any)
        required = argument.default is argument.empty
        if service_of(hint) or port_of(name, hint) or (required and name not in hints):
            wired.append(argument.replace(kind=argument.KEYWORD_ONLY))
        else:
            default = dataclasses.MISSING if required else argument.default
            fields.append((name, hint, _field(default)))
    names = [name for name, _, _ in fields]

    def process(self: Block, **inputs: Any) -> Any:
        return function(**inputs, **{name: getattr(self, name) for name in names})

    process.__annotations__ = {name: hint for name, hint in hints.items() if name not in names}
    process.__dict__.update(__signature__=inspect.Signature(wired), function=function)
    namespace = {"process": process, "__doc__": function.__doc__, "__module__": function.__module__}
    cls = dataclasses.make_dataclass(
        function.__name__, fields, bases=(Block,), namespace=namespace, frozen=True, kw_only=True
    )
    cls.__module__ = function.__module__
    declaration(cls)
    return cls


def _field(default: Any) -> Any:
    """A function may have a list or an array as a default, which a dataclass would refuse."""
    if type(default).__hash__ is None:
        return dataclasses.field(default_factory=lambda: default)
    return dataclasses.field(default=default)
