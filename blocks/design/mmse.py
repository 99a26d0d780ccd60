"""The two halves of an MMSE design: the filter for a reflection, and the cost for a filter."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import repeat
from typing import Annotated, ClassVar, NamedTuple, TypeAlias, cast

import numpy as np

from risflow import Array, Block, Channel, Covariance, InputError, Kind, Memory, Site, Variance
from risflow.toolkit import doubt

from .._shared.numerics import abs2, gram, hermitian
from .._shared.streams import divide
from ..channels.links import CascadedLinks, LinearLinks, on_subcarrier
from ..surfaces.budget import NoisePower
from .steps import RelaxedStep
from .unit_modulus import Cost, LeastSquaresCost, Quadratic

_FEW_ELEMENTS = 64

Filter: TypeAlias = Annotated[
    Array, Kind("Filter", "A linear receive filter W: the estimate is W y.", "[subcarrier] tx rx")
]


class FilterAndError(NamedTuple):
    filter: Annotated[Filter, "... tx rx"]
    mse: Annotated[Variance, "... tx"]


@dataclass(frozen=True, kw_only=True)
class MmseFilter(Block):
    """The linear MMSE filter W = (I + H^H R^-1 H)^-1 H^H R^-1, and each stream's error with it.

    R is the noise ``covariance``, or I without one.

    >>> MmseFilter()([[[2.0]]]).mse
    array([[0.2]])
    """

    _is_relaxed: ClassVar[bool | None] = None
    """Whether the step with which it takes turns, if there is one, is a ``RelaxedStep``."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        for step in graph:
            cost = step.sources.get("quadratic")
            if cost and cost.sources.get("filter") is site:
                return {"_is_relaxed": isinstance(step.block, RelaxedStep)}
        return {}

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 48 * sizes["tx"] ** 2

    def _watch(self, error: Array, removed: Array, memory: Memory) -> None:
        """Their ratio shows a gain at any SNR. The design's last step comes after the last look."""
        left, gone = (x.reshape(len(x), -1).sum(axis=1) for x in (error, removed))
        level = np.log(divide(gone, left) + 1e-300)
        first, last, turns = memory.get("course", (level, level, np.zeros(len(level))))
        memory["course"] = first, level, turns + 1
        if self._is_relaxed:
            doubt(
                level < first - 1e-3,
                "shows that the design ends with a larger error than it began with. Its "
                "RelaxedStep may lose, whereas PhaseAscent with the objective mse cannot.",
            )
        else:
            doubt(
                level - last > np.maximum(0.1 * divide(level - first, turns), 1e-9),
                "shows that the design was still gaining when its iterations ran out. At a high "
                "SNR its turns crawl, whereas PhaseAscent with the objective mse converges.",
            )

    def process(
        self,
        channel: Annotated[Channel, "... rx tx"],
        covariance: Annotated[Covariance, "... rx rx"] | None = None,
        memory: Memory | None = None,
    ) -> FilterAndError:
        channel = channel.astype(complex)
        matched = hermitian(channel if covariance is None else np.linalg.solve(covariance, channel))
        error = np.linalg.inv(np.eye(channel.shape[-1]) + (gains := matched @ channel))
        mse = np.einsum("...kk->...k", error).real
        if self._is_relaxed is not None and memory is not None:
            self._watch(mse, np.vecdot(gains, error).real, memory)
        return FilterAndError(error @ matched, mse)


def mse_cost(links: LinearLinks, weights: Array, noise_power: float = 0.0) -> Quadratic:
    """E|x - W y|^2 as a function of the reflection, up to a constant, over all subcarriers.

    For a large surface ``MseCost`` calls ``mse_rows`` instead, so change both.
    """
    if len(links.shape) == 5:
        each = (on_subcarrier(links, j) for j in range(links.shape[1]))
        costs = map(mse_cost, each, weights.swapaxes(0, 1), repeat(noise_power))
        return reduce(lambda a, b: Quadratic(a.matrix + b.matrix, a.vector + b.vector), costs)
    frames, rx, elements, streams = links.shape
    miss = np.eye(streams) - weights @ links.direct
    if isinstance(links, CascadedLinks):
        cascade = links.cascade.reshape(frames, rx, -1)
        # With more streams than antennas W lacks rank, and rounding would fill Q's null space.
        least = np.complex64 if streams <= rx else complex
        paths = weights.astype(np.result_type(cascade, least)) @ cascade
        paths = paths.reshape(frames, -1, elements)
        matrix, vector = gram(paths), (miss.reshape(frames, 1, -1).conj() @ paths)[:, 0].conj()
        leak = divide(np.einsum("fnn->fn", matrix).real, links.incident) if noise_power else 0.0
    else:
        # The sum over users factorises, so no A_k = G diag(f_k) is ever formed.
        outgoing, incoming = weights @ links.from_surface, links.to_surface
        matrix = gram(outgoing, incoming.mT)
        vector = np.vecdot(incoming, hermitian(outgoing) @ miss)
        leak = abs2(outgoing).sum(axis=1) if noise_power else 0.0
    if noise_power:
        np.einsum("fnn->fn", matrix)[...] += noise_power * leak
    return Quadratic(matrix, vector)


def mse_rows(links: LinearLinks, weights: Array, noise_power: float = 0.0) -> LeastSquaresCost:
    """The same cost with a row for each pair of streams on each subcarrier."""
    frames, *_, elements, streams = links.shape
    miss = np.eye(streams) - weights @ links.direct
    if isinstance(links, CascadedLinks):
        paths = weights @ links.cascade.reshape(*links.shape[:-2], -1)
        paths = paths.reshape(*miss.shape, elements)
        energy = divide(abs2(paths).sum(axis=(-3, -2)), links.incident) if noise_power else None
    else:
        outgoing = weights @ links.from_surface
        paths = np.multiply(outgoing[..., None, :], links.to_surface.mT[..., None, :, :], order="C")
        energy = abs2(outgoing).sum(axis=-2)
    leak = np.zeros((frames, elements))
    if noise_power and energy is not None:
        leak += noise_power * energy.reshape(frames, -1, elements).sum(axis=1)
    return LeastSquaresCost(paths.reshape(frames, -1, elements), miss.reshape(frames, -1), leak)


@dataclass(frozen=True, kw_only=True)
class MseCost(Block):
    """The sum of the streams' squared errors behind a fixed filter W, as a cost of the reflection.

    With A_k = G diag(f_k), and h_k the direct channel of stream k:

        Q = sum over k of (W A_k)^H W A_k + noise_power diag((W G)^H W G)
        b = sum over k of (W A_k)^H (e_k - W h_k)

    Both are summed over the subcarriers, if there are any. ``noise_power`` is that of an active
    surface's elements. This is eq. (6) of R. C. G. Porto and R. C. de Lamare, with the direct
    channel in b and only the diagonal of the noise term.

    Q has the rank K^2 at most for K streams, on each subcarrier. Where that is under half of the
    elements, and there are more than 64, a graph sends the cost as a ``LeastSquaresCost`` if all
    its readers take that type, as the built-in steps do. Time and memory then grow linearly.
    Otherwise it is a ``Quadratic``, so a step of your own that asks for one always gets one.
    """

    noise_power: NoisePower = 0.0

    _rows: ClassVar[int] = 0
    """Those of the factor, if Q is to stay in factors."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        allowed, shape = site.outputs["quadratic"], site.shapes.get("links") or (None,)
        if not allowed:
            raise InputError("its readers must all take Quadratic, or all take LeastSquaresCost.")
        if "LeastSquaresCost" not in allowed or None in shape:
            return {} if "Quadratic" in allowed else {"_rows": 1}
        *grid, _, elements, streams = cast(tuple[int, ...], shape)
        rows = math.prod(grid) * streams**2
        is_shorter = elements > max(2 * rows, _FEW_ELEMENTS)
        return {"_rows": rows} if is_shorter or "Quadratic" not in allowed else {}

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        costs = sizes["element"] * (24 * self._rows or 48 * sizes["element"])
        return frames * (costs + 40 * sizes["tx"] ** 2)

    def process(
        self,
        filter: Annotated[Filter, "... tx rx"],
        links: Annotated[LinearLinks, "... rx element tx"],
    ) -> Cost:
        cost = mse_rows if self._rows else mse_cost
        return cost(links, filter.astype(complex, copy=False), self.noise_power)
