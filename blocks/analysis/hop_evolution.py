"""State evolution of the message passing around a surface that carries data.

Only the sizes of the links count, M x K, N x K and M x N for H, F and G, and the mean powers h, f
and g of their entries. Variances at the surface are in units of the incident power K f. Source:
W. Jiang and X. Yuan, IEEE Trans. Signal Process., 2023, Sec. IV-A.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from risflow import Block, InputError, Memory

from ..channels.links import Links
from ..message_passing.sapit.matched_links import mean_powers
from ..surfaces.switching import require_reference
from .symbol_evolution import Sinrs, Variances

FlatLinks: TypeAlias = Annotated[Links, "rx element tx"]


def require_data_elements(pilots: int, sizes: Mapping[str, int]) -> None:
    if pilots >= sizes["element"]:
        raise InputError(f"{pilots} pilots leave none of the {sizes['element']} elements for data.")


class HopState(NamedTuple):
    ris_sinr: Sinrs
    direct_sinr: Sinrs
    noise: Variances


@dataclass(frozen=True, kw_only=True)
class HopEvolution(Block):
    """Predict ``FirstHopModule`` and ``SecondHopModule`` from the variances that they are given.

    ``sent`` is vx, and ``reflected`` is vu in units of the incident power K f. With
    n = 1 + N g K f vu + K h vx:

        noise = n / (M g K f),    direct_sinr = M h / n,    ris_sinr = (1 - vx) / (vx + noise).

    ``ris_sinr`` is the mean over the fades, for one slot. The block follows ``points``
    independent evolutions at once.
    """

    points: PositiveInt = 1

    def process(
        self, links: FlatLinks, sent: Variances, reflected: Variances, memory: Memory
    ) -> HopState:
        _, antennas, elements, streams = links.shape
        if not memory:
            memory["powers"] = mean_powers(links)
        h, f, g = memory["powers"].T[..., None]
        total = 1 + streams * (elements * g * f * reflected + h * sent)
        noise = total / (antennas * g * streams * f)
        return HopState(np.maximum(1 - sent, 0) / (sent + noise), antennas * h / total, noise)


class BilinearState(NamedTuple):
    tx_sinr: Sinrs
    reflected: Variances


@dataclass(frozen=True, kw_only=True)
class BilinearEvolution(Block):
    """Predict ``BilinearModule`` and ``TransmitterMessage``, after ``HopEvolution``.

    ``data`` is the MMSE of the surface's data, weighted by the power of the fades. Let w be that
    times the share of elements that are not ``pilots``, vx be ``sent``, and tau = vx + noise:

        reflected = vx noise / tau + (noise / tau)^2 (1 - vx) w,
        tx_sinr = (N / K) (1 - (1 + noise) w / tau) / tau + direct_sinr.

    One w serves both, since the error of s depends alike on the two messages that meet at it.
    """

    pilots: NonNegativeInt = 0

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_data_elements(self.pilots, sizes)

    def process(
        self,
        data: Variances,
        sent: Variances,
        noise: Variances,
        direct_sinr: Sinrs,
        links: FlatLinks,
    ) -> BilinearState:
        if not self.pilots:
            require_reference(self.pilots, bool(links.direct.any()))
        _, _, elements, streams = links.shape
        tau, unknown = sent + noise, data * (1 - self.pilots / elements)
        curvature = np.maximum(1 - (1 + noise) * unknown / tau, 0) / tau
        reflected = noise / tau * (sent + noise / tau * np.maximum(1 - sent, 0) * unknown)
        return BilinearState(elements / streams * curvature + direct_sinr, reflected)
