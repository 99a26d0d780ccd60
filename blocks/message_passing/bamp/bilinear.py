"""One layer of bilinear message passing, for a product Z = A C of two unknown matrices.

After Parker, Schniter and Cevher (2014). In the
formulas, @ is the matrix product and all else is elementwise. D(x) is the damped value of x: it
moves from its last value towards x by the share ``damping``.

In large layers of single precision, all products but A @ C are taken to three digits or more, which
halves their time. They hold variances or sums of noise, so that error does not show.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from pydantic import Field

from risflow import Array, Block, Gaussian, Information, Memory, Real, Symbols, port_type

from .._flat import readable, writable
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


def _energy(values: Array) -> Array:
    from ._layer import square

    energy = np.empty(values.shape, values.real.dtype)
    square(readable(values, values), writable(energy))
    return energy


def _damp(memory: Memory, name: str, new: Array, step: Array) -> Array:
    """D(new), which is ``new`` itself the first time."""
    from ._layer import damp

    old, memory[name] = memory.get(name, new), np.empty_like(new)
    damp(readable(new, new), readable(old, new), step, writable(memory[name]))
    damped: Array = memory[name]
    return damped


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
        from .._rough import rough_products
        from ._layer import predict

        dtype = np.result_type(left.mean, right.mean, np.complex64)
        (a, va), (c, vc) = in_full(left, dtype), in_full(right, dtype)
        step = (self.damping * (np.ones(len(a)) if pace is None else pace)).astype(va.dtype)
        mean = a @ c
        *terms, variance = rough_products((_energy(a), vc), (va, _energy(c)), (va, vc))
        # The first values are not damped.
        variance_step = step if memory else np.ones_like(step)
        if not memory:
            memory["echo"], memory["variance"] = np.zeros_like(variance), np.zeros_like(variance)
        predict(
            *map(writable, terms),
            readable(np.zeros(()) if residual is None else residual, mean),
            readable(memory["variance"], variance),
            variance_step,
            *map(writable, (memory["echo"], mean, variance)),
        )
        prediction, memory["variance"] = Gaussian(mean, variance), variance
        left = Gaussian(_damp(memory, "left", a, step), va)
        right = Gaussian(_damp(memory, "right", c, step), vc)
        return Forward(prediction, LayerState(prediction, left, right, step[:, None, None]))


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
        from .._rough import rough_products

        if isinstance(observed, Information):
            (seen, precision), scale = observed, 1.0
        else:
            scale = 1 / self.noise_power
            seen, precision = observed, np.array(scale)
        dtype = np.result_type(seen, state.product.mean, np.complex64)
        prediction, (a, va), (c, vc) = (in_full(belief, dtype) for belief in state[:3])
        s, w = _residual(seen, scale, precision, prediction, state.step, memory)
        adjoint = np.conjugate(c.mT, order="C")
        to_left = rough_products((s, adjoint), (w, _energy(adjoint)), (w, vc.mT))
        to_right = rough_products((a, s), (_energy(a), w), (va, w), adjoint=True)
        return Backward(_message(a, *to_left), _message(c, *to_right), s)


def _residual(
    seen: Array, scale: float, precision: Array, prediction: Gaussian, step: Array, memory: Memory
) -> tuple[Array, Array]:
    """s and w, for the message (scale seen, precision)."""
    from ._layer import compare

    mean, variance = prediction
    step = step.ravel().astype(variance.dtype)
    weight_step = step if memory else np.ones_like(step)
    if not memory:
        memory["residual"], memory["weight"] = np.zeros_like(mean), np.zeros_like(variance)
    old, memory["residual"] = memory["residual"], np.empty_like(mean)
    compare(
        readable(seen, mean),
        readable(precision, variance),
        variance.dtype.type(scale),
        readable(mean, mean),
        readable(variance, variance),
        readable(old, mean),
        step,
        weight_step,
        writable(memory["weight"]),
        writable(memory["residual"]),
    )
    return memory["residual"], memory["weight"]


def _message(mean: Array, matched: Array, precision: Array, doubt: Array) -> Information:
    """Overwrites ``matched``."""
    from ._layer import inform

    inform(readable(mean, mean), *map(writable, (doubt, matched, precision)))
    return Information(matched, precision)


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
