"""Check and convert a block's parameters against their annotations."""

import dataclasses
import inspect
import math
import re
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, Self, cast

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, core_schema

from ..errors import InputError, unknown


class Parsed:
    """Base of a parameter type with a short form, such as a code given as ``"nr:100,200"``.

    A block's field of such a type accepts whatever ``parse`` accepts. For a dataclass without a
    ``parse`` of its own, that is a mapping of its fields, which it keeps as ``written``.
    """

    _short_forms: ClassVar[Any] = str
    """What signatures show beside the type itself."""

    @classmethod
    def parse(cls, value: object) -> Self:
        """Build an instance, or raise a ``ValueError`` that says why not."""
        if not (fields := fields_of(cls)):
            raise InputError(f"expected a {cls.__name__}")
        if not isinstance(value, Mapping):
            raise InputError(f'expected "name: value" pairs, not {value!r:.60}.')
        for key in (key for key in value if key not in fields):
            raise InputError(unknown("key", key, fields))
        for key in (key for key, each in fields.items() if is_required(each) and key not in value):
            raise InputError(f'it needs the key "{key}".')
        try:
            record = cls(**convert(cls, dict(value)))
        except ParameterError as error:
            raise InputError(" ".join(map(": ".join, error.problems.items()))) from None
        vars(record).setdefault("written", dict(value))
        return record

    def announce(self, written: object) -> None:
        """Override to log what every run and check should say of this value."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls.parse(value)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        summary = {"description": (cls.__doc__ or "").split("\n")[0]}
        if not is_record(cls):
            return summary
        keys = {name: adapter(cast(Any, cls), name).json_schema() for name in fields_of(cls)}
        return summary | {"type": "object", "properties": keys, "additionalProperties": False}


def is_record(cls: Any) -> bool:
    """Whether a parameter type is written as a mapping of its fields."""
    return bool(fields_of(cls)) and cls.parse.__func__ is vars(Parsed)["parse"].__func__


class ParameterError(InputError):
    """What is wrong with a block's parameters, by name."""

    def __init__(self, owner: str, problems: dict[str, str]) -> None:
        self.owner, self.problems = owner, problems
        super().__init__("\n".join(f"{owner}.{name}: {text}" for name, text in problems.items()))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.owner, self.problems)


def fields_of(cls: Any) -> dict[str, dataclasses.Field[Any]]:
    """A block type's parameters."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return {field.name: field for field in fields if field.init}


def require_dataclass(cls: Any) -> None:
    """Refuse a block type whose parameters would be lost or ignored in a graph."""
    for base in cls.__mro__:
        own = vars(base)
        if "__dataclass_params__" in own:
            if own["__dataclass_params__"].frozen:
                return
        elif base.__module__.startswith("risflow.") or base is object:
            return
        elif "__init__" not in own and all(
            "ClassVar" in str(hint) for hint in inspect.get_annotations(base).values()
        ):
            continue
        raise InputError(
            f"put @dataclass(frozen=True) above class {base.__name__}, and declare its parameters "
            "as annotated fields, with no __init__."
        )


def is_required(field: dataclasses.Field[Any]) -> bool:
    return field.default is field.default_factory is dataclasses.MISSING


def hints_of(cls: Any) -> dict[str, Any]:
    # Kept on the class, they travel to workers, which may lack the names in the annotations.
    if "__hints__" not in vars(cls):
        try:
            cls.__hints__ = typing.get_type_hints(cls, include_extras=True)
        except NameError as error:
            raise InputError(f"{cls.__name__}: cannot read its annotations: {error}.") from None
    hints: dict[str, Any] = cls.__hints__
    return hints


@cache
def adapter(cls: Any, name: str) -> TypeAdapter[Any]:
    hint = hints_of(cls)[name]
    config = None if dataclasses.is_dataclass(hint) else ConfigDict(arbitrary_types_allowed=True)
    return TypeAdapter(hint, config=config)


def convert(cls: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The given parameters in their declared types."""
    values, problems = {}, {}
    for name, value in given.items():
        try:
            values[name] = _convert(adapter(cls, name), value)
        except ValidationError as error:
            problems[name] = _explain(error, value)
        except InputError as error:
            problems[name] = str(error)
    if problems:
        raise ParameterError(cls.__name__, problems)
    return values


def convert_fields(block: object) -> None:
    given = {name: getattr(block, name) for name in fields_of(type(block))}
    for name, value in convert(type(block), given).items():
        object.__setattr__(block, name, value)


def holds_expression(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return any(map(holds_expression, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and bool(re.search(r"\$\{?\w", value))


def require_values(block: object) -> None:
    """Refuse a block that was given an expression, where no graph computes that."""
    if error := getattr(block, "_waiting", None):
        raise InputError(
            f"{error}\nAn expression has a value only once its block is added to a graph."
        )


def _convert(checker: TypeAdapter[Any], value: object) -> Any:
    require_values(value)
    value = value.item() if isinstance(value, np.generic) else value
    result = checker.validate_python(value)
    if isinstance(value, bool) and type(result) in (int, float):
        raise InputError(f"expected a number, not {str(value).lower()}.")
    if isinstance(result, float) and math.isnan(result):
        raise InputError("expected a number, not NaN.")
    return result


def _follows_from_an_item(detail: ErrorDetails) -> bool:
    """A list counts as too short once its faulty items are taken out."""
    if detail["type"] != "too_short" or not isinstance(detail["input"], list | tuple):
        return False
    return bool(len(detail["input"]) >= detail["ctx"]["min_length"])


def _is_for_another_form(detail: ErrorDetails) -> bool:
    """A list where a number may stand too, or the reverse."""
    is_list = isinstance(detail["input"], list | tuple)
    return detail["type"] == "tuple_type" or (is_list and detail["type"].endswith("_type"))


def _requirement(detail: ErrorDetails) -> str:
    if detail["type"] == "missing" and isinstance(detail["input"], list | tuple):
        return "should have more items"
    text = re.split(", unable| after validation", detail["msg"])[0]
    return re.sub("^(Tuple|List) should", "should", text)


def _has(value: object, key: str | int) -> bool:
    return key in value if isinstance(value, dict) else isinstance(key, int)


def _explain(error: ValidationError, value: object) -> str:
    details = error.errors()
    # Of a type and a list of that type, the one that was meant has got further.
    for detail in sorted(details, key=lambda detail: -len(detail["loc"])):
        if detail["type"] == "value_error":
            keys = [key for key in detail["loc"] if _has(value, key)]
            return "".join(f"{key}: " for key in keys[:1]) + str(detail["ctx"]["error"])
    if isinstance(value, list | tuple):
        details = [detail for detail in details if not _follows_from_an_item(detail)]
        details = [detail for detail in details if not _is_for_another_form(detail)] or details
    wanted = dict.fromkeys(map(_requirement, details))
    text = " or ".join(wanted).replace("Input should", "should")
    hint = ""
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value):
        hint = " Write decimals with a point, and no thousands separator."
    return f"{text}, not {value!r:.60}.{hint}"
