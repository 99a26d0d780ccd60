"""The way of the streams through a precoder to their receivers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, TypeVar

import numpy as np
from pydantic import PositiveFloat

from risflow import (
    Array,
    Block,
    Channel,
    Covariance,
    Gaussian,
    Information,
    InputError,
    Site,
    Subcarriers,
    Symbols,
)
from risflow.toolkit import doubt

from .._shared.notices import log
from .._shared.physics import EXCESS
from .._shared.sites import upstream
from .._shared.streams import (
    Precoder,
    diagonal,
    over_own_noise,
    precoder_power,
    require_own_receivers,
    signal_and_rest,
)
from ..channels.links import CascadedLinks, DoubleLinks, Links, precoded
from ..channels.noise import Awgn
from ..channels.propagation import Uses, propagate
from ..message_passing.cancellation import unit_noise_scale

Known = TypeVar("Known", Channel, Links, CascadedLinks, DoubleLinks)


@dataclass(frozen=True, kw_only=True)
class _Precoding(Block):
    """In a graph it doubts a precoder of a power above 1, unless that sets its own limit."""

    _limit: ClassVar[float] = np.inf

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        sources = upstream(site.sources["precoder"]) if "precoder" in site.sources else ()
        limits = (getattr(source.block, "_power_limit", 1.0) for source in sources)
        return {"_limit": max(limits, default=1.0)}

    def _check_power(self, precoder: Array) -> None:
        if self._limit < np.inf:
            doubt(
                precoder_power(precoder) > EXCESS * self._limit,
                "gets a precoder with a total power above 1, so more is sent than the link has.",
            )


@dataclass(frozen=True, kw_only=True)
class Precode(_Precoding):
    """Send streams through a precoder: x = W s.

    >>> Precode()(signal=[[[1, -1]]], precoder=[[[0.6], [0.8]]]).real
    array([[[ 0.6, -0.6],
            [ 0.8, -0.8]]])
    """

    def process(
        self, signal: Annotated[Uses, "stream use"], precoder: Annotated[Precoder, "* tx stream"]
    ) -> Annotated[Uses, "signal: tx use"]:
        self._check_power(precoder)
        return propagate(signal, precoder.astype(np.result_type(signal, np.complex64)))


@dataclass(frozen=True, kw_only=True)
class PrecodedChannel(_Precoding):
    """The channel from the streams instead of from the antennas: H W, or for links H W, F W and G.

    Whatever takes a channel or links then serves a precoder too: a metric, a detector, a design, a
    power budget. Estimated links do not reveal F W, so they keep the incident power of a precoder
    that sends equally in all directions.

    >>> PrecodedChannel()(channel=[[[3.0, 4.0]]], precoder=[[[0.6], [0.8]]])
    array([[[5.]]])
    """

    def process(
        self, channel: Annotated[Known, "... tx"], precoder: Annotated[Precoder, "* tx stream"]
    ) -> Annotated[Known, "channel: ... stream"]:
        self._check_power(precoder)
        direct = channel.direct if isinstance(channel, tuple) else channel
        if precoder.ndim < direct.ndim:
            precoder = precoder[:, None]
        elif precoder.shape[:-2] != direct.shape[:-2]:
            raise InputError("the precoder has other subcarriers than the channel.")
        if not isinstance(channel, tuple):
            return channel @ precoder
        return precoded(channel, precoder)


@dataclass(frozen=True, kw_only=True)
class OneTapEqualiser(Block):
    """Let each user of a downlink undo its own gain, and take the other streams for noise.

    For the precoded ``channel`` M, user k gets y_k / M_kk, with the SINR
    |M_kk|^2 / (n_k + sum_{j != k} |M_kj|^2). Its noise n_k is ``noise_power``, times the diagonal
    of ``covariance`` if that is connected. A ``Gaussian``, as from ``AwgnAtEbN0``, brings its own.
    The result is a message for ``Demapper``. Each user knows its row of M, and no other's signal.

    >>> OneTapEqualiser()(received=[[[1.0]]], channel=[[[2.0]]]).precision
    array([[[4.]]], dtype=float32)
    """

    noise_power: PositiveFloat = 1.0

    _serves_users = True

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_own_receivers(sizes["stream"], sizes["user"])

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        source = site.sources.get("received")
        if (
            source
            and isinstance(source.block, Awgn)
            and self.noise_power == 1 != source.block.noise_power
        ):
            log.warning("%s has a noise_power of 1, unlike %s.", site.name, source.name)
        return {}

    def process(
        self,
        received: Annotated[Symbols | Subcarriers | Gaussian, "user use"],
        channel: Annotated[Channel, "... user stream"],
        covariance: Annotated[Covariance, "... user user"] | None = None,
    ) -> Annotated[Information, "message: user use"]:
        noise_power = np.full(len(channel), self.noise_power)
        if isinstance(received, Gaussian):
            noise_power = received.variance.mean(axis=(1, 2), dtype=float)
            received = received.mean
        if (noise_power != 1).any():
            scale = np.asarray(unit_noise_scale(channel, noise_power[:, None, None]))
            received = (received * scale).astype(np.complex64)
            channel = channel * (scale if channel.ndim == 3 else scale[..., None])
        scaled = over_own_noise(channel, covariance)
        signal, rest = signal_and_rest(scaled)
        tap = diagonal(over_own_noise(scaled, covariance)).conj() * (1 / rest)
        tap, sinr = tap.astype(np.complex64), (signal / rest).astype(np.float32)
        if channel.ndim == 3:
            return Information(tap[..., None] * received, sinr[..., None])
        subcarrier = np.arange(received.shape[-1]) % channel.shape[1]
        return Information(tap.mT[..., subcarrier] * received, sinr.mT[..., subcarrier])
