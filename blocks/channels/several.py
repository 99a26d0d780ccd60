"""Several surfaces as one: side by side, and with the path from one by way of another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, Channel, InputError

from .._shared.numerics import abs2
from .joining import warn_of_two_direct_links
from .links import DoubleLinks, Links, back_of, filled_up, side_by_side


def _as_one(first: Links, second: Links) -> Links:
    warn_of_two_direct_links(first, second)
    both: Links = side_by_side(first, second)
    is_two_sided = first.back or second.back
    return both.with_back(is_two_sided and side_by_side(back_of(first), back_of(second)))


def _is_downlink(front: Links, back: Links) -> bool:
    """Whether it is the hop to the surface that both sides share, and not the one from it."""
    pairs = list(zip(front[1:], back[1:], strict=True))
    apart = [abs2(one - other).sum(dtype=float) for one, other in pairs]
    sizes = [abs2(one).sum(dtype=float) + abs2(other).sum(dtype=float) for one, other in pairs]
    return bool(apart[0] * sizes[1] <= apart[1] * sizes[0])


def _between_ports(front: Links, back: Links, between: Array, behind: Array | None) -> Array:
    """B among the elements' fronts and then their backs."""
    reflected = filled_up(between, front.shape[-2])
    passed = np.zeros_like(reflected) if behind is None else filled_up(behind, front.shape[-2])
    if _is_downlink(front, back):  # Both ports of an element catch what falls on its front.
        return np.block([[reflected, passed], [reflected, passed]])
    return np.block([[reflected, reflected], [passed, passed]])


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
        return _as_one(first, second)


@dataclass(frozen=True, kw_only=True)
class DoubleReflection(Block):
    """Join two surfaces, with the path over both in turn: G_2 diag(phi_2) B diag(phi_1) F_1.

    It joins ``first`` and ``second`` as ``JoinSurfaces`` does. ``between`` is the channel B from
    the first to the second. For the way back too, or for more surfaces, give B from every element
    to every element, with zeros within a surface. The ascents set all surfaces together.

    For two-sided surfaces, ``between`` leads from front to front. ``behind`` is the channel that
    passes through one of them: in a downlink from the first's back, and in an uplink to the
    second's back. The hop that both sides of the links share tells which of the two it is.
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
        behind: Annotated[Channel, "... to_element from_element"] | None = None,
    ) -> Annotated[DoubleLinks, "links: ... rx first_element+second_element tx"]:
        both = _as_one(first, second)
        if not (back := both.back):
            if behind is not None:
                raise InputError('"behind" is for two-sided surfaces, but these have no back.')
            return DoubleLinks(*both, between)
        ports = _between_ports(both, back, between, behind)
        return DoubleLinks(*both, between).with_back(DoubleLinks(*back, ports))
