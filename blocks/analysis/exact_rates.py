"""The true rates of a user and a modulating surface that has few groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import PositiveInt

from risflow import Array, Block, InputError

from .._shared.numerics import abs2, complex_normal
from ..surfaces.hopping import ModulatedLinks
from .modulation_rates import Rates, tridiagonal_gram

MOST_GROUPS = 12


def _entropy(log_weights: Array) -> float:
    """In bits, of the distribution along the first axis, averaged over the second."""
    from scipy.special import entr, softmax

    return float(entr(softmax(log_weights, axis=0)).sum(axis=0).mean() / np.log(2))


def exact_rates(paths: ModulatedLinks, draws: int, rng: Generator) -> Array:
    """I(x, c; y), I(x; y | c) and I(c; y | x) of one frame, in bits per OFDM symbol.

    With y = G x + w for each pattern c, and z = G^H y, up to terms that all patterns share:

        ln p(y | c, x) = 2 Re(x^H z) - x^H G^H G x
        ln p(y | c)    = z^H (I + G^H G)^-1 z - ln det(I + G^H G)
    """
    _, subcarriers, rx, groups = paths.own.shape
    patterns = np.arange(2**groups) >> np.arange(groups)[:, None] & 1
    chance = np.where(patterns, paths.duty, 1 - paths.duty).prod(axis=0)
    patterns, chance = patterns[:, chance > 0], chance[chance > 0]
    own, hopped = (gain[0].astype(complex) for gain in paths.gains(patterns[None]))
    energy, overlap, pivots = tridiagonal_gram(own, hopped)

    sent = rng.choice(len(chance), draws, p=chance)
    x = np.pad(complex_normal(rng, (draws, subcarriers - 1)).astype(complex), ((0, 0), (1, 1)))
    y = own[:, sent] * x[:, 1:] + hopped[:, sent] * x[:, :-1]
    y += complex_normal(rng, (rx, draws, subcarriers))

    log_det, prior = np.log(pivots).sum(axis=-1), np.log(chance)[:, None]
    told = prior - energy @ abs2(x[:, 1:-1]).T
    told -= 2 * (overlap @ (x[:, :-2].conj() * x[:, 1:-1]).T).real
    untold, reduced = prior - log_det[:, None], np.zeros(1)
    for k in range(subcarriers - 1):
        z = own[..., k].conj().T @ y[..., k] + hopped[..., k + 1].conj().T @ y[..., k + 1]
        told += 2 * (x[:, k + 1].conj() * z).real
        reduced = z - (overlap[:, k].conj() / pivots[:, k - 1])[:, None] * reduced
        untold = untold + abs2(reduced) / pivots[:, k, None]

    user, bits = chance @ log_det / np.log(2), _entropy(prior)
    return np.array([user + bits - _entropy(untold), user, bits - _entropy(told)])


@dataclass(frozen=True, kw_only=True)
class ExactModulationRates(Block):
    """Report the true rates of ``ModulationRates``, for up to 12 groups and Gaussian symbols.

    All patterns of the bits c are weighed, so each further group doubles the work. ``user_rate``
    is exact. The others are means over ``draws`` of the received signal y, of

    - ``ris_rate`` = H(c) - H(c | x, y), which never exceeds one bit per group and OFDM symbol;
    - ``sum_rate`` = ``user_rate`` + H(c) - H(c | y).
    """

    draws: PositiveInt = 64

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if sizes.get("group", 0) > MOST_GROUPS:
            raise InputError(
                f"{sizes['group']} groups have too many patterns. Set groups to {MOST_GROUPS} or "
                "fewer, or use the bounds of ModulationRates."
            )

    def process(
        self, paths: Annotated[ModulatedLinks, "subcarrier rx group"], rng: Generator
    ) -> Rates:
        frames, subcarriers = paths.own.shape[:2]
        each = (ModulatedLinks(*(part[frame, None] for part in paths)) for frame in range(frames))
        rates = np.array([exact_rates(frame, self.draws, rng) for frame in each])
        return Rates(*rates.T / subcarriers)
