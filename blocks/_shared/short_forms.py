"""Annotations of parameters that take more than they hold, so that type checkers admit that.

``Short[LdpcCode]`` holds a code, and takes any of its short forms. ``Several[float]`` holds a
tuple, and takes a list too.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

_Held = TypeVar("_Held")

if TYPE_CHECKING:
    Short: TypeAlias = _Held | Any
    Several: TypeAlias = Sequence[_Held]
else:
    Several = tuple[_Held, ...]

    class Short:
        def __class_getitem__(cls, held: Any) -> Any:
            return held
