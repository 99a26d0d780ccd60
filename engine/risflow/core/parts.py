"""Make the parts of a named tuple fit each other. Ports see only its ``shape``.

Kernels check no bounds, so a type that they read states its parts' shapes in ``part_shapes()``.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError


def extras(value: tuple[Any, ...]) -> dict[str, Any]:
    """The parts that a subclass of a named tuple holds as attributes, beside its fields."""
    return getattr(value, "__dict__", {})


def named_arrays(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each array in a value, under a name such as ``links.direct``."""
    if not hasattr(value, "_asdict"):
        yield name, value
        return
    for field, part in (value._asdict() | extras(value)).items():
        yield from named_arrays(part, f"{name}.{field}")


def shapes_within(value: Any, prefix: str = "") -> list[str]:
    """Such as "mean (2, 3)"; nothing for a plain array."""
    parts = ((field, getattr(value, field)) for field in getattr(value, "_fields", ()))
    return [f"{prefix}{field} {part.shape}" for field, part in parts if hasattr(part, "shape")]


def fitted(value: Any, name: str) -> Any:
    """With each part broadcast to the shape that the value's ``part_shapes`` gives it."""
    if not (layout := getattr(value, "part_shapes", None)):
        return value
    try:
        shapes = list(layout())
        if shapes == list(map(np.shape, value)):
            return value
        whole = value._make(map(np.broadcast_to, value, shapes))
    except (ValueError, IndexError):
        parts = ", ".join(shapes_within(value))
        raise InputError(f"{name} has parts that do not fit each other: {parts}.") from None
    extras(whole).update({key: fitted(part, name) for key, part in extras(value).items()})
    return whole
