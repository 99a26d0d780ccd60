"""Learn the paths through a surface from the channels that it makes under known patterns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, Reflection, Site

from .._shared.sites import upstream
from ..channels.links import CascadedLinks
from ..channels.reflections import StarCoefficients, for_each_part

_Diagonal = TypeVar("_Diagonal", Reflection, StarCoefficients)


def unmix(channels: Array, patterns: Array) -> tuple[Array, Array]:
    """The direct path and each group's, by least squares. The last axis has the patterns.

    Under pattern p, a channel is the direct path plus the sum over g of patterns[g, p] path_g.
    """
    is_shared = (patterns == patterns[:1]).all()
    rows = np.insert(patterns[:1] if is_shared else patterns, 0, 1, axis=1)
    if (np.linalg.matrix_rank(rows, rtol=1e-6) < rows.shape[1]).any():
        advice = 'For a surface with one phase bit, make them "binary".'
        if rows.shape[2] < rows.shape[1]:
            advice = f"That takes at least {rows.shape[1]} patterns."
        raise InputError(
            f"these {rows.shape[2]} patterns cannot tell the direct path and {rows.shape[1] - 1} "
            f"others apart. {advice}"
        )
    inverse = np.linalg.pinv(rows).astype(np.result_type(channels, np.complex64))
    paths = channels.reshape(len(channels), -1, rows.shape[2]) @ inverse
    paths = paths.reshape(*channels.shape[:-1], -1)
    return paths[..., 0].copy(), paths[..., 1:].copy()


@dataclass(frozen=True, kw_only=True)
class SurfacePatterns(Block):
    """The ``groups`` + 1 settings through which a surface steps while pilots are sent.

    They are the columns of a DFT matrix without its first row, which stands for the direct path.
    So all elements reflect all the time. ``binary`` takes the corner of a Hadamard matrix instead,
    for a surface with one phase bit; that is as good only if ``groups`` + 1 is a power of 2.
    Source: T. L. Jensen and E. De Carvalho, ICASSP 2020.

    >>> SurfacePatterns(groups=2, binary=True)().real
    array([[[ 1., -1.,  1.],
            [ 1.,  1., -1.]]])
    """

    groups: PositiveInt
    binary: bool = False

    def process(self, frames: Frames) -> Annotated[Reflection, "groups groups+1"]:
        count = self.groups + 1
        group, pattern = np.ogrid[1:count, :count]
        if self.binary:
            patterns = (-1.0) ** np.bitwise_count(group & pattern) + 0j
        else:
            patterns = np.exp(-2j * np.pi * (group * pattern % count) / count)
        return np.broadcast_to(patterns, (frames, self.groups, count))


@dataclass(frozen=True, kw_only=True)
class ExpandGroups(Block):
    """Give each of a surface's ``elements`` the coefficient of its group.

    A group is a run of neighbours in the elements' order. The sizes differ by one at most.

    >>> ExpandGroups(elements=5)([[1, -1]])
    array([[ 1,  1,  1, -1, -1]])
    """

    elements: PositiveInt

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if sizes["group"] > self.elements:
            raise InputError(f"{self.elements} elements cannot form {sizes['group']} groups.")

    def process(
        self, reflection: Annotated[_Diagonal, "group ..."]
    ) -> Annotated[_Diagonal, "reflection: elements ..."]:
        groups = np.arange(self.elements) * cast(Any, reflection).shape[1] // self.elements
        expanded: _Diagonal = for_each_part(lambda part: part[:, groups], reflection)
        return expanded


@dataclass(frozen=True, kw_only=True)
class PatternLinks(Block):
    """Find the direct and the cascaded links from a grid whose every symbol had its own pattern.

    ``channel`` is an estimate for each use of that grid, and ``patterns`` is what the receiver
    believes the surface did. The least-squares result has the groups as its elements, on each
    subcarrier, and suits any design of a passive surface. It takes the links to have stood still.
    """

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        for reader in graph:
            has_budget = "links" in reader.sources and getattr(reader.block, "power", None)
            if has_budget and site in upstream(reader.sources["links"]):
                raise InputError(
                    f"{reader.name} is for an active surface, but patterns do not reveal the power "
                    "that reaches each element. Take a passive design, or tell it the links by "
                    "LinkSnapshot, as the variant known_hops of mobile_ofdm does."
                )
        return {}

    def process(
        self,
        channel: Annotated[Channel, "use rx tx"],
        patterns: Annotated[Reflection, "group pattern"],
    ) -> Annotated[CascadedLinks, "links: use/pattern rx group tx"]:
        frames, groups, count = patterns.shape
        by_pattern = channel.reshape(frames, count, -1, *channel.shape[2:])
        direct, cascade = unmix(np.moveaxis(by_pattern, 1, -1), patterns)
        return CascadedLinks(direct, cascade, np.zeros((frames, groups), np.float32))
