"""Call a block on plain arrays, and tell Python's tools how."""

import inspect
import os
import typing
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from inspect import Parameter, Signature
from typing import Any, ParamSpec, Protocol, TypeVar, Union

import numpy as np

from ..errors import InputError
from . import axes
from .declaration import Port, declaration
from .parameters import Parsed
from .parts import fitted, shapes_within
from .ports import Kind
from .remarks import Remarks
from .services import Memory, provide

Inputs = ParamSpec("Inputs")
Outputs = TypeVar("Outputs", covariant=True)
_OUT_OF_RANGE = "Its inputs are degenerate, or too large or small: scale them nearer to 1."


class Processing(Protocol[Inputs, Outputs]):
    """A block as type checkers see it, so that they know its ports."""

    def process(self, *arrays: Inputs.args, **named: Inputs.kwargs) -> Outputs: ...


class Signatures:
    """For ``inspect.signature``: a block type has its parameters, and a block has its ports."""

    def __get__(self, block: Any, cls: Any) -> Signature | None:
        if block is not None:
            return call_signature(block)
        if not hasattr(cls, "__dataclass_fields__"):
            return None
        _, *fields = inspect.signature(cls.__init__).parameters.values()
        return Signature([f.replace(annotation=_with_short_forms(f.annotation)) for f in fields])


def _with_short_forms(hint: Any) -> Any:
    forms: list[Any] = []
    pending = [hint]
    while pending:
        item = pending.pop()
        if typing.get_origin(item) is tuple:
            forms.append(Sequence)
        elif isinstance(item, type) and issubclass(item, Parsed | os.PathLike):
            forms.append(getattr(item, "_short_forms", str))
        else:
            pending += typing.get_args(item)
    return Union[hint, *forms] if forms else hint


def call_signature(block: Any) -> Signature:
    """That of ``process``, with the inputs first and with defaults for what the engine provides."""
    declared, hints = declaration(block), {}
    with suppress(NameError):
        hints = typing.get_type_hints(block.process, include_extras=True)
    found, has_default = [], False
    for name, port in declared.inputs.items():
        has_default |= port.optional
        default, hint = None if has_default else Parameter.empty, hints.get(name, Parameter.empty)
        found.append(
            Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=hint)
        )
    if not declared.inputs or {"frames", "numbers"} & set(declared.services.values()):
        found += [_keyword("frames", 1, int)] * ("frames" not in declared.inputs)
    seed = np.random.Generator | int | None
    found += [_keyword(name, None, seed) for name, key in declared.services.items() if key == "rng"]
    return Signature(found, return_annotation=hints.get("return", Signature.empty))


def _keyword(name: str, default: object, hint: object) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def call(block: Any, arrays: Sequence[Any], named: dict[str, Any], is_builtin: bool) -> Any:
    with Remarks() as remarks:
        result = _call(block, arrays, named, is_builtin)
    if not remarks.pass_on() and remarks.doubts:
        first = result[0] if isinstance(result, tuple) else result
        frames = first.shape[0] if hasattr(first, "shape") and first.shape else 1
        for reason, flags in remarks.taken(frames)[0].items():
            if flags.any():
                share = f"In {flags.sum():,} of {frames:,} frames"
                warnings.warn(f"{share}, {type(block).__name__} {reason}", stacklevel=3)
    return result


def _call(block: Any, arrays: Sequence[Any], named: dict[str, Any], is_builtin: bool) -> Any:
    declared = declaration(block)
    if len(arrays) > len(declared.inputs):
        ports = ", ".join(declared.inputs) or "none"
        raise InputError(f"{type(block).__name__} got {len(arrays)} inputs; its ports: {ports}.")
    in_order = dict(zip(declared.inputs, arrays, strict=False))
    for name in in_order.keys() & named.keys():
        raise InputError(f"{type(block).__name__} got {name} twice: by its place, and by its name.")
    named |= in_order
    inputs = {
        name: _as_array(value, f"{type(block).__name__}.{name}")
        for name, value in named.items()
        if name in declared.inputs and value is not None
    }
    shapes = {name: value.shape for name, value in inputs.items()}
    axes.require_fit(block, shapes)
    frames = next((shape[0] for shape in shapes.values()), 1)
    numbers = np.arange(named.pop("frames", frames))

    def generator(argument: str) -> np.random.Generator:
        seed = named.pop(argument, None)
        try:
            return np.random.default_rng(seed)
        except (TypeError, ValueError):
            wanted = "a generator or a whole number from 0 on"
            raise InputError(
                f"{type(block).__name__}.{argument} takes {wanted}, not {seed!r}."
            ) from None

    services = provide(declared.services, numbers, generator, Memory())
    if not is_builtin:
        return block.process(**(services | named | inputs))
    name = type(block).__name__
    misfits = _misfits(name, declared.inputs, inputs)
    inputs = {port: fitted(value, f"{name}.{port}") for port, value in inputs.items()}
    try:
        with np.errstate(all="ignore"):
            result = block.process(**(services | named | inputs))
    except np.linalg.LinAlgError as error:
        raise InputError(f"{name}: {str(error).lower()}. {_OUT_OF_RANGE}") from error
    except Exception as error:
        if misfits and not isinstance(error, InputError):
            raise InputError(misfits) from error
        if isinstance(error, InputError) or not isinstance(error, ValueError):
            raise
        if empty := [port for port, shape in shapes.items() if 0 in shape]:
            raise InputError(f"{name}.{empty[0]} is empty: {shapes[empty[0]]}.") from error
        if not len(numbers):
            raise InputError(f'{name}: "frames" should be 1 or more.') from error
        if parts := [s for port in inputs for s in shapes_within(inputs[port], f"{port}.")]:
            advice = f"Check that these fit each other: {', '.join(parts)}."
            raise InputError(f"{name}: {str(error).strip()}. {advice}") from error
        raise
    if misfits:
        warnings.warn(f"{misfits} The result may leave part of it out.", stacklevel=4)
    if not _is_finite(result) and _is_finite(tuple(inputs.values())):
        raise InputError(f"{name}: its result is not finite. {_OUT_OF_RANGE}")
    return result


def _as_array(value: Any, port: str) -> Any:
    try:
        return value if hasattr(value, "shape") else np.asarray(value)
    except ValueError:
        raise InputError(f"{port} is no array: its rows differ in length.") from None


def _misfits(owner: str, ports: Mapping[str, Port], inputs: Mapping[str, object]) -> str:
    """Which inputs are named tuples of a kind that a graph would not connect there."""
    kinds = {name: getattr(value, "kind", None) for name, value in inputs.items()}
    return " ".join(
        f"{owner}.{name} takes {ports[name].type_name}, not {kind.name}."
        for name, kind in kinds.items()
        if isinstance(kind, Kind) and not ports[name].takes([kind])
    )


def _is_finite(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_finite, value))
    is_float = isinstance(value, np.ndarray) and value.dtype.kind in "fc"
    return not is_float or bool(np.isfinite(np.asarray(value)).all())
