"""The steps of bilinear message passing between a user's symbols and a modulating surface's bits.

The source is Yan, Yuan and Cao (see ``ModulatingReflector``), Algorithm 4. A surface's bit c
travels as the BPSK symbol u = 1 - 2c, so that the library's mappers and solvers serve it.
"""

import warnings
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import (
    Array,
    Block,
    Channel,
    Gaussian,
    Iteration,
    Llr,
    Real,
    Subcarriers,
    Symbols,
    Variance,
    port_type,
)

from ..._kernels.switch import with_kernel
from ..._shared.numerics import abs2, hermitian
from ..._shared.short_forms import Short
from ...modulation.constellation import Constellation
from ...modulation.mapping import QPSK
from ...modulation.soft import bit_llrs, log_priors, moments
from ...surfaces.hopping import ModulatedLinks, on_subcarriers, sum_groups

RIDGE = 1e-5
_SURE = 1e4  # A larger LLR would round the likelihoods away.
_ENOUGH_PASSES = 3  # A locked frame soon settles, which ends its loop.


@port_type("rx symbol subcarrier")
class ChainModel(NamedTuple):
    """Observations y_k = x_k own_k + x_(k-1) hopped_k + w_k, whose two gains are uncertain.

    Each gain has a mean and a variance, and w has power 1. All fields have the same axes.
    """

    received: Array
    own: Array
    own_variance: Array
    hopped: Array
    hopped_variance: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        return [self.received.shape] * len(self)


Chain: TypeAlias = Annotated[ChainModel, "rx symbol subcarrier"]
Paths: TypeAlias = Annotated[ModulatedLinks, "subcarrier rx group"]


def _belief(value: Gaussian | Array) -> Gaussian:
    """Means and variances of full shape. Plain symbols are known for certain."""
    mean, variance = moments(value)
    return Gaussian(mean, np.broadcast_to(variance, mean.shape))


def exchanged(chain: ChainModel) -> ChainModel:
    """With the two gains exchanged."""
    return ChainModel(chain.received, *chain[3:], *chain[1:3])


@with_kernel("._chain")
def combine(chain: ChainModel) -> ChainModel:
    """One antenna in place of all, by weights of norm 1 along ``own``; 0 where that is 0."""
    energy = abs2(chain.own).sum(axis=1, keepdims=True)
    w = chain.own.conj() / np.sqrt(np.maximum(energy, 1e-30))
    weighted = zip((w, w, abs2(w), w, abs2(w)), chain, strict=True)
    return ChainModel(*((weight * field).sum(axis=1, keepdims=True) for weight, field in weighted))


def label_priors(llrs: list[Array]) -> Array:
    """The log-probability of each label, (label, symbol), from the LLRs of its bits in turn."""
    total = np.zeros((1, len(llrs[0])), np.float32)
    for llr in llrs:
        total = (total[:, None] + log_priors(llr.clip(-_SURE, _SURE))).reshape(-1, len(llr))
    return total


def forward_recursion(chain: ChainModel, points: Array, prior: Array | None = None) -> Array:
    """The log-message to each x_k from the subcarriers up to k: (point, frame, symbol, k).

    ``prior`` has the log-probabilities of the points in that shape. That of x_k itself is left out.
    """
    new = points[:, None, None, None, None]
    old, before, messages = np.zeros((1, 1, 1, 1)), np.zeros(1), []
    for k in range(chain.own.shape[-1] - 1):
        y, own, own_variance, hopped, hopped_variance = (field[..., k] for field in chain)
        noise = 1 + abs2(new) * own_variance + abs2(old) * hopped_variance
        # By new point, old point, frame, antenna and OFDM symbol.
        likelihood = -abs2(y - new * own - old * hopped) / noise - np.log(noise)
        message = np.logaddexp.reduce(before + likelihood.sum(axis=3), axis=1)
        old, before = new[:, 0], message - message.max(axis=0)
        messages.append(before)
        before = before if prior is None else before + prior[..., k]
    return np.stack(messages, axis=-1)


@with_kernel("._chain")
def log_posteriors(
    forward: ChainModel, backward: ChainModel, points: Array, prior: Array | None = None
) -> Array:
    """Each symbol's log-probabilities, less its prior and a constant: (point, frame, use)."""
    mirrored = ChainModel(*(field[..., ::-1] for field in exchanged(backward)))
    from_above = forward_recursion(mirrored, points, None if prior is None else prior[..., ::-1])
    total = forward_recursion(forward, points, prior) + from_above[..., ::-1]
    return total.astype(np.float32).reshape(*total.shape[:2], -1)


@with_kernel("._bit_model")
def bit_model(
    chain: ChainModel, paths: ModulatedLinks, symbols: Gaussian, noise: Array
) -> tuple[Array, Array]:
    """The table [R | z] of each OFDM symbol, (frame, symbol, group, group + 1), and its misfit.

    That is the mean square of what the beliefs leave of y, over the variance that they claim.
    """
    y, own, own_variance, hopped, hopped_variance = chain
    (x, x_before), (v, v_before) = (on_subcarriers(part, y.shape[-1]) for part in symbols)
    variance = noise[:, None, :, None] + v * (abs2(own) + own_variance)
    variance = variance + v_before * (abs2(hopped) + hopped_variance)
    claimed = variance + abs2(x) * own_variance + abs2(x_before) * hopped_variance
    misfit = np.mean(abs2(y - x * own - x_before * hopped) / claimed, axis=(1, 3))

    # With c = (1 - u) / 2, the model is rest = columns @ u + noise.
    own_paths, hopped_paths = (part.swapaxes(1, 2)[:, :, None] for part in paths[:2])
    columns = (x_before[..., None] * hopped_paths - x[..., None] * own_paths) / 2
    halfway = paths.gains(np.full((len(y), columns.shape[-1], 1), 0.5))
    rest = y - x * halfway[0] - x_before * halfway[1]
    rows = np.concatenate([columns, rest[..., None]], axis=-1, dtype=complex)
    rows *= np.sqrt(2 / variance)[..., None]  # A real row has half of the noise.
    return _triangular(rows.swapaxes(1, 2).reshape(*misfit.shape, -1, rows.shape[-1])), misfit


def _triangular(rows: Array) -> Array:
    """A real, triangular [R | z] that has the same likelihood of u = +-1 as the rows [A | y]."""
    products = (hermitian(rows) @ rows).real[..., :-1, :]
    energy = products.diagonal(axis1=-2, axis2=-1)[..., None]
    # A small ridge keeps the factor regular, and does not change the posterior of u = +-1.
    is_heard = RIDGE * energy > 1e-30
    products += np.where(is_heard, RIDGE * energy, 1) * np.eye(*products.shape[-2:])
    table = np.linalg.solve(np.linalg.cholesky(products[..., :-1]), products)
    return (np.triu(table) * is_heard).astype(np.float32)


def _warn_if_locked(misfit: Array, observations: int) -> None:
    """Locked beliefs fit far worse than noise can explain.

    One such OFDM symbol among a frame's many is rare bad luck, which occurs at any power.
    """
    from scipy.special import gammainccinv

    by_chance = gammainccinv(observations, 1e-12) / observations
    locked = misfit > by_chance
    if locked.sum(axis=1).max() >= min(2, locked.shape[1]):
        warnings.warn(
            "Plain BMP is out of its range: it is stuck on symbols that do not explain the "
            "received signal, so more power may give more errors. NoiseAnnealing, as in the "
            "variant frm_robust, prevents that.",
            stacklevel=1,
        )


@dataclass(frozen=True, kw_only=True)
class GainMoments(Block):
    """The mean and variance of the user's two gains on each subcarrier, given the surface's bits.

    ``states`` is a belief about each bit c as the BPSK symbol 1 - 2c; plain symbols are known
    bits, and without it the bits are unknown. The gains are direct + own c and hopped (1 - c).
    Source: Yan, Yuan and Cao (see ``ModulatingReflector``), Algorithm 4, line 1.
    """

    def process(
        self,
        received: Annotated[Subcarriers, "rx use"],
        paths: Paths,
        states: Annotated[Gaussian | Symbols, "group use/subcarrier"] | None = None,
    ) -> Annotated[ChainModel, "chain: rx use/subcarrier subcarrier"]:
        frames, subcarriers, rx, groups = paths.own.shape
        grid = received.reshape(frames, rx, -1, subcarriers)
        if states is None:
            states = Gaussian(np.zeros((frames, groups, grid.shape[2])), np.ones((frames, 1, 1)))
        mean, variance = _belief(states)
        silent = paths.duty[:, None, None] == 1
        own, hopped = paths.gains(np.where(silent, 1, (1 - mean.real) / 2))
        variance = np.where(silent, 0, variance / 4)
        spreads = [sum_groups(abs2(part), variance) for part in (paths.own, paths.hopped)]
        return ChainModel(grid, own, spreads[0], hopped, spreads[1])


class Directions(NamedTuple):
    forward: Annotated[ChainModel, "1 symbol subcarrier"]
    backward: Annotated[ChainModel, "1 symbol subcarrier"]


@dataclass(frozen=True, kw_only=True)
class ChainCombiner(Block):
    """Combine the antennas by maximum ratio (MRC), once for each direction of ``ForwardBackward``.

    ``forward`` is matched to the mean gain of x_k, and ``backward`` to that of x_(k-1). These are
    eqs. (38) and (42) of Yan, Yuan and Cao, scaled so that the noise keeps its power of 1. A gain
    of 0 gives an observation that says nothing.
    """

    def process(self, chain: Chain) -> Directions:
        return Directions(combine(chain), exchanged(combine(exchanged(chain))))


class SymbolBeliefs(NamedTuple):
    llr: Annotated[Llr, "1 symbol*(subcarrier-1)*constellation.bits"]
    posterior: Annotated[Gaussian, "1 symbol*(subcarrier-1)"]


@dataclass(frozen=True, kw_only=True)
class ForwardBackward(Block):
    """Detect symbols that each reach two neighbouring subcarriers, by a recursion from each end.

    On each antenna, y_k has the likelihood CN(x_k own + x_(k-1) hopped, v), with
    v = 1 + |x_k|^2 own_variance + |x_(k-1)|^2 hopped_variance. Without ``backward`` both recursions
    use ``forward``, and for known gains the result is then the exact posterior. The work grows with
    the square of the constellation's size. Source: Yan, Yuan and Cao, eqs. (39) and (43) to (45).

    ``prior``, such as a decoder's extrinsic LLRs, weights each symbol in both recursions and in
    ``posterior``. ``llr`` leaves each bit's own prior out.
    """

    constellation: Short[Constellation] = QPSK

    def process(
        self,
        forward: Chain,
        backward: Annotated[ChainModel, "_ symbol subcarrier"] | None = None,
        prior: Annotated[Llr, "1 symbol*(subcarrier-1)*constellation.bits"] | None = None,
    ) -> SymbolBeliefs:
        points, bits = self.constellation.points.astype(np.complex64), self.constellation.bits
        frames, _, symbols, _ = forward.own.shape
        by_bit = by_point = None
        if prior is not None:
            by_bit = list(prior.reshape(-1, bits).T.astype(np.float32, order="C"))
            by_point = label_priors(by_bit).reshape(len(points), frames, symbols, -1)
        metric = log_posteriors(forward, backward or forward, points, by_point)
        shape, metric = (frames, 1, -1), metric.reshape(len(points), -1)
        metric -= metric.max(axis=0)
        llr = np.stack(bit_llrs(metric, by_bit), axis=-1)
        if by_point is not None:
            metric += by_point.reshape(metric.shape)
            metric -= metric.max(axis=0)
        weights = np.exp(np.maximum(metric, -60))
        weights /= weights.sum(axis=0)
        mean = (points[:, None] * weights).sum(axis=0)
        variance = (abs2(points[:, None] - mean) * weights).sum(axis=0)
        return SymbolBeliefs(
            llr.reshape(shape), Gaussian(mean.reshape(shape), variance.reshape(shape))
        )


class BitModel(NamedTuple):
    received: Annotated[Real, "group symbol"]
    channel: Annotated[Channel, "symbol group group"]


@dataclass(frozen=True, kw_only=True)
class SurfaceBitModel(Block):
    """The linear model of the surface's bits in each OFDM symbol, given the user's ``symbols``.

    With the means x and variances v of those symbols (0 for plain ones),

        y_k - x_k direct_k - x_(k-1) hopped_k 1 = (x_k own_k - x_(k-1) hopped_k) c + n_k,

    where n has the variance 1 + v_k E|gain of x_k|^2 + v_(k-1) E|gain of x_(k-1)|^2. This is
    eq. (46) of Yan, Yuan and Cao, but with x_(k-1) on the hopped path. The outputs are an
    equivalent real model for u = 1 - 2c, with one row per group and noise of variance 1:
    ``received`` = ``channel`` u + noise. ``Gamp`` or ``EpSolver`` solves it with the prior "bpsk".

    ``noise`` from ``NoiseAnnealing`` replaces the 1 in the variance of n. Without it, the block
    warns if the beliefs still do not explain y after three passes.
    """

    def process(
        self,
        symbols: Annotated[Gaussian | Symbols, "1 symbol*(subcarrier-1)"],
        chain: Chain,
        paths: Paths,
        iteration: Iteration,
        noise: Annotated[Variance, "symbol"] | None = None,
    ) -> BitModel:
        frames, rx, count, subcarriers = chain.received.shape
        floor = np.ones((frames, count)) if noise is None else noise
        table, misfit = bit_model(chain, paths, _belief(symbols), floor)
        if noise is None and iteration > _ENOUGH_PASSES:
            _warn_if_locked(misfit, rx * subcarriers)
        table[paths.duty == 1] = 0
        return BitModel(table[..., -1].mT, table[..., :-1])
