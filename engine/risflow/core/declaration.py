"""Read a block's ports from the annotations of its ``process`` method."""

import inspect
import re
import types
import typing
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from ..errors import InputError
from .parameters import require_dataclass
from .ports import Kind
from .services import service_of

ANY = Kind("any", "Whatever the output that feeds it sends.")


@dataclass(frozen=True)
class Port:
    """An input or output. Ports that share a ``variable`` carry the same kind."""

    name: str
    kinds: tuple[Kind, ...]
    axes: tuple[str, ...] | None = None
    optional: bool = False
    variable: str | None = None

    @property
    def type_name(self) -> str:
        return " | ".join(kind.name for kind in self.kinds)

    def takes(self, kinds: Iterable[Kind]) -> list[Kind]:
        """Those of these kinds that may arrive here."""
        return [kind for kind in kinds if kind in self.kinds or ANY in self.kinds]


@dataclass(frozen=True)
class Declaration:
    """A block type's ports, and by argument name the services that it asks of the engine."""

    inputs: dict[str, Port]
    outputs: dict[str, Port]
    services: dict[str, str]
    bundled: bool
    """Whether ``process`` returns a named tuple of outputs rather than the only one."""


def port_of(name: str, annotation: object, optional: bool = False) -> Port | None:
    """The port that an annotation declares, if it declares one."""
    kinds: list[Kind] = []
    axes = variable = None
    pending = [annotation]
    while pending:
        item = pending.pop(0)
        origin, arguments = typing.get_origin(item), typing.get_args(item)
        if origin is Annotated:
            own = [extra for extra in arguments[1:] if isinstance(extra, Kind)]
            kinds += own
            pending += [] if own else [arguments[0]]
            for text in (extra for extra in arguments[1:] if isinstance(extra, str)):
                label, _, listed = text.rpartition(":")
                name, axes = label.strip() or name, tuple(listed.split())
        elif origin in (typing.Union, types.UnionType):
            pending += arguments
        elif isinstance(item, TypeVar):
            variable = item.__name__
            pending += item.__constraints__
        elif isinstance(kind := getattr(item, "kind", None), Kind):
            kinds.append(kind)
    if not kinds:
        return None
    if kinds[0].statistic and not kinds[0].per_stream:
        axes = ()
    if not name:
        name = re.sub(r"(?<!^)(?=[A-Z])", "_", variable or kinds[0].name).lower()
    return Port(name, tuple(kinds), axes, optional, variable)


def declaration(cls: Any) -> Declaration:
    """The ports of a block type, or of a block, which may have its own."""
    if "__ports__" not in vars(cls) and not isinstance(cls, type):
        cls = type(cls)
    # Kept on the class, it travels to workers, which may lack the names in its annotations.
    if "__ports__" not in vars(cls):
        require_dataclass(cls)
        cls.__ports__ = _read(cls)
    ports: Declaration = cls.__ports__
    return ports


def _read(cls: Any) -> Declaration:
    where = f"{cls.__name__}.process"
    if not hasattr(cls, "process"):
        raise InputError(f"{cls.__name__} has no process method.")
    try:
        hints = typing.get_type_hints(cls.process, include_extras=True)
    except NameError as error:
        raise InputError(f"{where}: cannot read its annotations: {error}.") from None
    inputs, services = {}, {}
    for name, argument in list(inspect.signature(cls.process).parameters.items())[1:]:
        if service := service_of(hints.get(name)):
            services[name] = service
        elif port := port_of(name, hints.get(name), argument.default is not argument.empty):
            inputs[name] = port
        else:
            raise InputError(
                f'{where}: annotate "{name}" with a port type, such as risflow.Llr, '
                "or with Generator, Memory, Frames, Iteration or Infeasible."
            )
    result = hints.get("return")
    if only := port_of("", result):
        return Declaration(inputs, {only.name: only}, services, bundled=False)
    fields = (
        typing.get_type_hints(result, include_extras=True) if hasattr(result, "_fields") else {}
    )
    outputs = {name: port for name, hint in fields.items() if (port := port_of(name, hint))}
    if not outputs or len(outputs) < len(fields):
        raise InputError(
            f"{where}: annotate its result with a port type, or with a NamedTuple of port types."
        )
    return Declaration(inputs, outputs, services, bundled=True)
