"""One layer of bilinear message passing, for a product Z = A C of two unknown matrices.

After Parker, Schniter and Cevher (2014). In the
formulas, @ is the matrix product and all else is elementwise. D(x) is the damped value of x: it
moves from its last value towards x by the share ``damping``.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from pydantic import Field

from risflow import Array, Block, Gaussian, Information, Memory, Real, Symbols, port_type

from ..._shared.numerics import abs2, hermitian
from .._safety import bound
from ..gamp import Damping

NoisePower: TypeAlias = Annotated[float, Field(ge=1e-9, le=1e12)]


@port_type("row inner column")
class LayerState(NamedTuple):
    """What the forward pass of a bilinear layer leaves for its backward pass.

    ``left`` and ``right`` have damped means. ``step`` is the damping in force for each frame.
    """

    product: Gaussian
    left: Gaussian
    right: Gaussian
    step: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.left.mean.shape, self.right.mean.shape[-1])


class Forward(NamedTuple):
    product: Annotated[Gaussian, "row column"]
    state: Annotated[LayerState, "row inner column"]


class Backward(NamedTuple):
    left: Annotated[Information, "row inner"]
    right: Annotated[Information, "inner column"]
    residual: Annotated[Symbols, "row column"]


def in_full(belief: Gaussian, dtype: DTypeLike = np.complex64) -> Gaussian:
    """A mean of at least this type and a variance of its shape, contiguous for matrix products."""
    mean, variance = belief
    mean = np.ascontiguousarray(mean, np.promote_types(mean.dtype, dtype))
    if variance.shape != mean.shape:
        variance = np.broadcast_to(variance, mean.shape)
    return Gaussian(mean, np.ascontiguousarray(variance, mean.real.dtype))


def damped(memory: Memory, name: str, new: Array, step: Array) -> Array:
    """D(new), which is ``new`` itself the first time."""
    if name in memory:
        new = new - memory[name]
        new *= step
        new += memory[name]
    memory[name] = new
    return new


@dataclass(frozen=True, kw_only=True)
class BilinearForward(Block):
    """Predict the product A C from beliefs about both factors.

    With ``left`` = (A, va), ``right`` = (C, vc) and b = |A|^2 @ vc + va @ |C|^2, ``product`` has
    the mean A @ C - s D(b) and the variance D(b + va @ vc). The term in s is Onsager's: feed
    ``residual`` back from the ``BilinearBackward`` that takes this block's ``state``.

    D is damping: each new value has the weight ``damping``, times ``pace`` if a ``Restart``
    gives one. It holds for the backward pass too.
    """

    damping: Damping = 0.3

    def process(
        self,
        left: Annotated[Gaussian, "row inner"],
        right: Annotated[Gaussian, "inner column"],
        memory: Memory,
        residual: Annotated[Symbols, "row column"] | None = None,
        pace: Annotated[Real, ""] | None = None,
    ) -> Forward:

        dtype = np.result_type(left.mean, right.mean, np.complex64)
        (a, va), (c, vc) = in_full(left, dtype), in_full(right, dtype)
        pace = np.ones(len(a)) if pace is None else pace
        step = (self.damping * pace).astype(va.dtype)[:, None, None]
        damp = partial(damped, memory, step=step)

        spread = abs2(a) @ vc + va @ abs2(c)
        variance = damp("variance", bound(spread + va @ vc))
        mean, echo = a @ c, damp("echo", bound(spread))
        if residual is not None:
            mean -= residual * echo  # Onsager's term

        product = Gaussian(bound(mean), variance)
        left, right = Gaussian(damp("left", a), va), Gaussian(damp("right", c), vc)
        return Forward(product, LayerState(product, left, right, step))


@dataclass(frozen=True, kw_only=True)
class BilinearBackward(Block):
    """Turn what is observed of the product A C into messages about both factors.

    ``observed`` is a message (h, p) from the next layer, or the product itself in white noise of
    ``noise_power`` N0, which means h = Y / N0 and p = 1 / N0. With the prediction (Z, V) and the
    damped factors of ``state``:

        s = D((h - p Z) / (1 + V p))            w = D(p / (1 + V p))
        pa = w @ |C|^2.T                        ha = A max(pa - w @ vc.T, 0) + s @ C^H
        pc = |A|^2.T @ w                        hc = C max(pc - va.T @ w, 0) + A^H @ s

    ``left`` is (ha, pa) and ``right`` is (hc, pc); each goes to a denoiser or to the layer
    before. ``residual`` is s, which starts from 0.
    """

    noise_power: NoisePower = 1.0

    def process(
        self,
        observed: Annotated[Information | Symbols, "row column"],
        state: Annotated[LayerState, "row inner column"],
        memory: Memory,
    ) -> Backward:
        if isinstance(observed, Information):
            h, p = observed
        else:
            h, p = observed * (1 / self.noise_power), np.array(1 / self.noise_power)
        dtype = np.result_type(h, state.product.mean, np.complex64)
        (z, v), (a, va), (c, vc) = (in_full(belief, dtype) for belief in state[:3])
        p, step = p.astype(v.dtype, copy=False), state.step.astype(v.dtype).reshape(-1, 1, 1)
        if not memory:
            memory["residual"] = np.zeros_like(z)

        gain = 1 / (1 + v * p)
        s = damped(memory, "residual", bound((h - p * z) * gain), step)
        w = damped(memory, "weight", p * gain, step)
        left = _message(a, s @ hermitian(c), w @ abs2(c).mT, w @ vc.mT)
        right = _message(c, hermitian(a) @ s, abs2(a).mT @ w, va.mT @ w)
        return Backward(left, right, s)


def _message(mean: Array, matched: Array, precision: Array, doubt: Array) -> Information:
    """The message about one factor. ``doubt`` comes from the variances of the other."""
    precision = bound(precision)
    return Information(bound(matched + mean * np.maximum(precision - doubt, 0)), precision)


@dataclass(frozen=True, kw_only=True)
class CombineBeliefs(Block):
    """Multiply a Gaussian prior (m, v) by a message (h, p): (m + v h, v) / (1 + v p).

    It joins two bilinear layers, where the product of one is a factor of the next.

    >>> one = np.ones((1, 1))
    >>> CombineBeliefs()(Gaussian(one, one), Information(3 * one, one))
    Gaussian(mean=array([[2.]]), variance=array([[0.5]]))
    """

    def process(
        self, prior: Annotated[Gaussian, "..."], message: Annotated[Information, "..."]
    ) -> Annotated[Gaussian, "posterior: ..."]:
        gain = 1 / (1 + prior.variance * message.precision)
        variance = prior.variance * gain
        return Gaussian(prior.mean * gain + variance * message.weighted_mean, variance)
