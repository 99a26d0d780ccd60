"""Solvers for a linear model with any prior, all with the same ports."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from risflow import (
    Array,
    Block,
    Channel,
    Gaussian,
    Information,
    InputError,
    Llr,
    Real,
    Site,
    Subcarriers,
    Symbols,
    Variance,
)

from .._kernels.switch import with_kernel
from .._shared.numerics import Count
from .._shared.short_forms import Short
from .cancellation import unit_noise_scale
from .denoisers import Denoiser, DiscreteDenoiser
from .inference import expectation_propagation, gamp, orthogonalise, stack_real

Damping: TypeAlias = Annotated[float, Field(gt=0, le=1)]


class Solution(NamedTuple):
    posterior: Annotated[Gaussian, "unknown ..."]
    extrinsic: Annotated[Information, "unknown ..."]


class _WithPrior(NamedTuple):
    """An alphabet whose values are weighted by the LLRs of their bits."""

    denoiser: DiscreteDenoiser
    llr: Array

    def denoise(self, message: Information) -> Gaussian:
        return self.denoiser.denoise(message, self.llr.reshape(*message[0].shape[:-1], -1))


Denoising: TypeAlias = Denoiser | _WithPrior


@dataclass(frozen=True, kw_only=True)
class _Solver(Block, ABC):
    """Estimate c in z = A c + n."""

    denoiser: Short[Denoiser]
    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Annotated[Symbols | Subcarriers | Real, "row ..."],
        channel: Annotated[Channel, "* row unknown"],
        noise: Annotated[Variance, "row"] | None = None,
        prior: Annotated[Llr, "unknown *"] | None = None,
    ) -> Solution:
        shape = (len(received), channel.shape[-1], *received.shape[2:])
        circular = np.iscomplexobj(received) or np.iscomplexobj(channel)
        power = self.noise_power if noise is None else self.noise_power * noise[..., None]
        scale = np.asarray(unit_noise_scale(channel, power))
        dtype = np.complex64 if circular or self._needs_complex else np.float32
        y = np.multiply(received.reshape(*received.shape[:2], -1), scale, dtype=dtype)
        per_row = scale[:, None] if noise is not None and channel.ndim == 4 else scale
        a = np.multiply(channel, per_row, dtype=dtype)
        if circular and self.denoiser.is_real:
            y, a = stack_real(y, a)
        denoiser = self.denoiser if prior is None else self._weighted(prior, shape)
        message = self._solve(y, a, denoiser)
        message = Information(*(np.ascontiguousarray(part).reshape(shape) for part in message))
        return Solution(denoiser.denoise(message), message)

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if "prior" in site.connected:
            self._require_bits()
        return {}

    def _require_bits(self) -> DiscreteDenoiser:
        if not isinstance(self.denoiser, DiscreteDenoiser):
            raise InputError('"prior" has the LLRs of bits, so the denoiser must be an alphabet.')
        return self.denoiser

    def _weighted(self, prior: Array, shape: tuple[int, ...]) -> Denoising:
        denoiser = self._require_bits()
        if prior[0].size != (needed := math.prod(shape[1:]) * denoiser.alphabet.bits):
            raise InputError(
                f"prior has {prior[0].size} LLRs, but the unknowns have {needed} bits."
            )
        return _WithPrior(denoiser, prior) if prior.any() else denoiser

    @property
    def _needs_complex(self) -> bool:
        nothing = np.zeros(1, np.float32)
        return np.iscomplexobj(self.denoiser.denoise(Information(nothing, nothing)).mean)

    @abstractmethod
    def _solve(self, received: Array, matrix: Array, denoiser: Denoising) -> Information:
        """The last message about the unknowns, for noise of unit variance."""


@with_kernel("._small_gamp")
def solve_by_gamp(
    received: Array, matrix: Array, prior: Denoising, iterations: int, damping: float, rotate: bool
) -> Information:
    """``gamp``, if asked after a rotation that makes the model's rows orthogonal."""
    if rotate:
        received, matrix = orthogonalise(received, matrix)
    return gamp(received, matrix, prior.denoise, iterations, damping)


@dataclass(frozen=True, kw_only=True)
class Gamp(_Solver):
    """Estimate c in z = A c + n by generalised approximate message passing (Rangan, 2011).

    z is ``received``, a vector or a matrix per frame, and A is ``channel``. If that holds J
    matrices in a frame, column t of z sees matrix t mod J. The noise in a row has the
    variance ``noise_power``, times that row's entry of ``noise`` if it is connected.
    ``denoiser`` is the prior of each entry: "gaussian", "bernoulli_gaussian:0.1", "qpsk", a list
    of values such as [0, 1], or a denoiser block. Real values are estimated as real unknowns.
    For an alphabet, the input ``prior`` may give the LLRs of each unknown's bits.

    ``damping`` is the weight of each new value, so 1 means none. ``orthogonal`` first rotates the
    model so that its rows are orthogonal; without that, GAMP diverges on correlated columns.
    For a matrix with independent entries, turn it off. That is quicker, and better where a decoder
    reads the result: the rotation makes ``extrinsic`` noisier and the variances too large.
    ``extrinsic`` is the last message to the denoiser, and ``posterior`` is its answer.

    >>> z, a = [[10.0, 10.0, 0.0]], [[[10.0, 0.0], [10.0, 10.0], [0.0, 10.0]]]
    >>> Gamp(denoiser=[0, 1])(z, a).posterior.mean.round(3)
    array([[1., 0.]], dtype=float32)
    """

    iterations: Count = 20
    damping: Damping = 0.7
    orthogonal: bool = True

    def _solve(self, received: Array, matrix: Array, denoiser: Denoising) -> Information:
        options = self.iterations, self.damping, self.orthogonal
        return solve_by_gamp(received, matrix, denoiser, *options)


@dataclass(frozen=True, kw_only=True)
class EpSolver(_Solver):
    """Estimate c in z = A c + n by expectation propagation; it has the ports of ``Gamp``.

    Each iteration solves the model exactly under Gaussian stand-ins for the priors, then refits
    them to the posterior moments (Cespedes et al., 2014). That costs
    a matrix inverse, and is more accurate than GAMP for few unknowns or correlated columns.
    ``denoiser``, ``prior``, ``noise_power`` and ``damping`` are as in ``Gamp``.
    """

    iterations: PositiveInt = 10
    damping: Damping = 0.3

    def _solve(self, received: Array, matrix: Array, denoiser: Denoising) -> Information:
        options = self.iterations, self.damping
        return expectation_propagation(received, matrix, denoiser.denoise, *options)
