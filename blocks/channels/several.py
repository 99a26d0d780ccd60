"""Several surfaces as one: side by side, and with the path from one by way of another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from risflow import Block, Channel, InputError

from .links import DoubleLinks, Links, side_by_side


@dataclass(frozen=True, kw_only=True)
class JoinSurfaces(Block):
    """Make one surface of two, so that any design sets them together.

    The elements of ``first`` come first. The direct link is that of ``first``; ``second`` may have
    the same one, or none. For a third surface, join again.

    >>> from risflow.blocks import JoinLinks
    >>> one = JoinLinks()(to_surface=[[[1], [2]]], from_surface=[[[3, 4]]])
    >>> JoinSurfaces()(one, one).shape
    (1, 1, 4, 1)
    """

    def process(
        self,
        first: Annotated[Links, "... rx first_element tx"],
        second: Annotated[Links, "... rx second_element tx"],
    ) -> Annotated[Links, "... rx first_element+second_element tx"]:
        return side_by_side(first, second)


@dataclass(frozen=True, kw_only=True)
class DoubleReflection(Block):
    """Join two surfaces, with the path over both in turn: G_2 diag(phi_2) B diag(phi_1) F_1.

    It joins ``first`` and ``second`` as ``JoinSurfaces`` does. ``between`` is the channel B from
    the first to the second. For the way back too, or for more surfaces, give B from every element
    to every element, with zeros within a surface. ``PhaseAscent`` sets all surfaces together.
    """

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        first, second = sizes["first_element"], sizes["second_element"]
        start, end = sizes["from_element"], sizes["to_element"]
        if (start, end) != (first, second) and not start == end == first + second:
            raise InputError(
                f'"between" leads from {start} to {end} elements, but the first surface has '
                f"{first} and the second {second}."
            )

    def process(
        self,
        first: Annotated[Links, "... rx first_element tx"],
        second: Annotated[Links, "... rx second_element tx"],
        between: Annotated[Channel, "... to_element from_element"],
    ) -> Annotated[DoubleLinks, "links: ... rx first_element+second_element tx"]:
        return DoubleLinks(*side_by_side(first, second), between)
