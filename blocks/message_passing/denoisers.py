"""Denoisers: from a Gaussian message about each entry and a prior to its posterior moments."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from risflow import Array, Block, Gaussian, Information, InputError, Llr, Parsed

from .._kernels.switch import with_kernel
from .._shared.numerics import abs2
from .._shared.short_forms import Short
from ..modulation.constellation import Alphabet
from ..modulation.soft import posterior, to_information

_Power = Annotated[float, Field(ge=1e-12, le=1e12)]


class Denoiser(Block, Parsed, ABC):
    """A prior: "gaussian", "bernoulli_gaussian:DENSITY", a constellation's name, a list of values.

    In Python, a denoiser block will do as well.
    """

    @classmethod
    def parse(cls, value: Any) -> Any:
        name, _, density = value.partition(":") if isinstance(value, str) else ("", "", "")
        if name == "gaussian" and not density:
            return GaussianDenoiser()
        if name == "bernoulli_gaussian":
            try:
                return BernoulliGaussianDenoiser(density=float(density))
            except ValueError:
                raise InputError(
                    f'"{value:.40}" needs a density above 0 and up to 1: "bernoulli_gaussian:0.1".'
                ) from None
        try:
            return DiscreteDenoiser(alphabet=Alphabet.parse(value))
        except InputError as error:
            other = 'The other priors are "gaussian" and "bernoulli_gaussian:DENSITY".'
            raise InputError(f"{error} {other}") from None

    @property
    def is_real(self) -> bool:
        """Whether the entries are real even where the observations are complex."""
        return False

    @abstractmethod
    def denoise(self, message: Information) -> Gaussian:
        """The posterior mean and variance of every entry, in new arrays of the full shape."""

    def process(
        self,
        message: Annotated[Information | Gaussian, "..."],
        known: Annotated[Gaussian, "..."] | None = None,
    ) -> Annotated[Gaussian, "posterior: ..."]:
        return clamped(self.denoise(_information(message)), known)


def _information(message: Information | Gaussian) -> Information:
    return to_information(message) if isinstance(message, Gaussian) else message


def clamped(belief: Gaussian, known: Gaussian | None) -> Gaussian:
    """Overwrite a fresh belief with the entries of ``known`` whose variance is 0."""
    if known is None:
        return belief
    certain = known.variance == 0
    np.copyto(belief.variance, 0, where=certain)
    mean = belief.mean.astype(np.result_type(belief.mean, known.mean), copy=False)
    np.copyto(mean, known.mean, where=certain)
    return Gaussian(mean, belief.variance)


@dataclass(frozen=True, kw_only=True)
class GaussianDenoiser(Denoiser):
    """Estimate entries with the prior CN(0, variance).

    From the message (h, p): v = 1 / (p + 1 / variance), and the mean is h v. Entries of ``known``
    whose variance is 0, such as pilots, replace the result; its other entries are ignored.

    >>> GaussianDenoiser()(Information(np.array([[3.0]]), np.array([[1.0]])))
    Gaussian(mean=array([[1.5]]), variance=array([[0.5]]))
    """

    variance: _Power = 1.0

    def denoise(self, message: Information) -> Gaussian:
        spread = 1 / (message.precision + 1 / self.variance)
        return Gaussian(
            message.weighted_mean * spread, np.broadcast_to(spread, message[0].shape).copy()
        )


@with_kernel("._sparse")
def sparse_posterior(message: Information, density: float, slab: float) -> Gaussian:
    """The moments of entries that are CN(0, slab) with the probability ``density``, and else 0."""
    precision = message.precision + 1 / slab
    spread = 1 / precision
    mean = message.weighted_mean * spread  # If the entry is not 0.
    energy = abs2(mean)
    evidence = np.log(precision * slab) - energy * precision
    evidence = evidence if np.iscomplexobj(mean) else evidence / 2
    odds_of_zero = (1 - density) / density * np.exp(evidence.clip(-60, 60))
    active = 1 / (1 + odds_of_zero)
    return Gaussian(active * mean, active * (spread + odds_of_zero * active * energy))


@dataclass(frozen=True, kw_only=True)
class BernoulliGaussianDenoiser(Denoiser):
    """Estimate sparse entries: CN(0, variance / density) with probability ``density``, else 0.

    So ``variance`` is the mean power of all entries. With s = variance / density and the message
    (h, p), a non-zero entry has variance v = 1 / (p + 1 / s) and mean m = h v. The odds that the
    entry is zero are (1 - density) / density (s / v) exp(-|m|^2 / v). A real message means real
    entries. Entries of ``known`` whose variance is 0 replace the result.
    """

    density: Annotated[float, Field(ge=1e-9, le=1)]
    variance: _Power = 1.0

    def denoise(self, message: Information) -> Gaussian:
        return sparse_posterior(message, self.density, self.variance / self.density)


@dataclass(frozen=True, kw_only=True)
class DiscreteDenoiser(Denoiser):
    """Estimate entries that take each value of ``alphabet`` with equal probability.

    Value x has the weight exp(2 Re(conj(x) h) - p |x|^2) under the message (h, p), or the square
    root of that if the message is real. ``alphabet`` is a constellation's name, or a list such as
    [0, 1] that is taken as it stands. Entries of ``known`` whose variance is 0 replace the result.
    ``prior``, such as a decoder's extrinsic LLRs, weights each value by the bits of its label.

    >>> DiscreteDenoiser(alphabet=[0, 1])(Information(np.zeros((1, 1)), np.zeros((1, 1))))
    Gaussian(mean=array([[0.5]]), variance=array([[0.25]]))
    """

    alphabet: Short[Alphabet] = Alphabet.parse("qpsk")

    @property
    def is_real(self) -> bool:
        return self.alphabet.is_real

    def process(
        self,
        message: Annotated[Information | Gaussian, "... use"],
        known: Annotated[Gaussian, "... use"] | None = None,
        prior: Annotated[Llr, "... use*alphabet.bits"] | None = None,
    ) -> Annotated[Gaussian, "posterior: ... use"]:
        return clamped(self.denoise(_information(message), prior), known)

    def denoise(self, message: Information, prior: Array | None = None) -> Gaussian:
        belief = posterior(self.alphabet, message, prior)
        real = self.is_real and not np.iscomplexobj(message.weighted_mean)
        return belief._replace(mean=belief.mean.real.copy()) if real else belief
