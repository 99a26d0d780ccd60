"""AMP after a unitary transformation (UTAMP), for a factor whose neighbours are uncertain too.

After Guo and Xi (2015).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Gaussian, Information, Symbols

from ..._shared.numerics import abs2, hermitian
from ..._shared.short_forms import Short
from .._safety import bound
from ..denoisers import Denoiser
from ..gamp import Damping
from .bilinear import NoisePower, in_full

_NEGLIGIBLE = 1e-10


def principal_axes(gram: Array) -> tuple[Array, Array]:
    """The eigenvalues of Gram matrices and their vectors as columns, both 0 outside the range."""
    values, vectors = np.linalg.eigh(gram)
    inside = values > _NEGLIGIBLE * values[:, -1:]
    return values * inside, vectors * inside[:, None]


def _right_singular_vectors(matrices: Array, rank: int | None) -> Array:
    """The strongest ``rank`` of them as columns. SciPy, unlike NumPy, stays in single precision."""
    from scipy.linalg import eigh

    scaled = matrices / (1 + abs(matrices).max(axis=(1, 2), keepdims=True))
    vectors = np.array([eigh(gram, driver="evd")[1] for gram in hermitian(scaled) @ scaled])
    return np.ascontiguousarray(vectors[..., ::-1][..., :rank])


def inverse_root(values: Array) -> Array:
    """1 / sqrt(value), and 0 for 0."""
    return 1 / np.sqrt(np.where(values > 0, values, np.inf))


def row_noise(left: Gaussian, right: Array, noise_power: float) -> Array:
    """Noise plus what the error of ``left`` adds to each row of left @ right @ (unit signal)."""
    return noise_power + left.variance @ abs2(right).sum(axis=-1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class _Utamp(Block):
    denoiser: Short[Denoiser]
    iterations: PositiveInt = 15
    noise_power: NoisePower = 1.0

    def _solve(
        self,
        blank: Array,
        observed: Array,
        noise: Array | float,
        gains: Array,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        axes: tuple[int, ...],
        damping: float = 1.0,
    ) -> Information:
        """Run from a cold start on observed = forward(x) + noise, and give the last message.

        ``blank`` is x = 0. The outputs of ``forward`` are orthogonal, with the squared norms
        ``gains``. The entries of x along ``axes`` share one variance.
        """
        residual = np.zeros(observed.shape, blank.dtype)
        observed = observed.astype(blank.dtype, copy=False)
        message = Information(blank, np.zeros((1, 1, 1), gains.dtype))
        unknowns = math.prod(blank.shape[axis] for axis in axes)
        last: dict[str, Array] = {}

        def damped(name: str, new: Array) -> Array:
            if damping < 1 and name in last:
                new = last[name] + damping * (new - last[name])
            last[name] = new
            return new

        for _ in range(self.iterations):
            mean, variance = self.denoiser.denoise(message)
            spread = variance.mean(axis=axes, keepdims=True) * gains
            weight = 1 / (damped("spread", spread) + noise)
            # The term in the last residual is Onsager's.
            residual = damped("residual", (observed - forward(mean) + spread * residual) * weight)
            weight = damped("weight", weight)
            precision = bound((weight * gains).sum(axis=axes, keepdims=True) / unknowns)
            matched = np.ascontiguousarray(adjoint(residual) + precision * mean, blank.dtype)
            message = Information(bound(matched), precision)
        return message


@dataclass(frozen=True, kw_only=True)
class Utamp(_Utamp):
    """Infer the left factor of Y = A C + noise by UTAMP, given a belief about the right one.

    The SVD of the mean of ``right``, C = L S V^H, is cut to ``rank``. Then each row of
    Y V = A L S + noise is solved from a cold start, in ``iterations`` steps under the prior
    ``denoiser``. The variance vc of ``right`` adds (|A|^2 + va) @ vc @ |V|^2 to the noise, with
    (A, va) the ``previous`` belief. Rows that it holds with variance 0 get a flat message.

    ``message`` leaves the prior out, so it goes to a denoiser like that of a bilinear layer.
    ``damping`` is the weight of each new residual and variance within those steps; 1 means none.
    """

    rank: PositiveInt | None = None
    damping: Damping = field(default=1.0, repr=False)

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 48 * sizes["inner"] ** 2

    def process(
        self,
        received: Annotated[Symbols, "row column"],
        right: Annotated[Gaussian, "inner column"],
        previous: Annotated[Gaussian, "row inner"],
    ) -> Annotated[Information, "message: row inner"]:
        (c, vc), (a, va) = in_full(right), in_full(previous)
        axes = _right_singular_vectors(c, self.rank)
        matrix = c @ axes
        adjoint = np.conjugate(matrix.mT, order="C")
        unknown = va.max(axis=2, keepdims=True) > 0
        rows = unknown.any(axis=(0, 2))
        observed = received[:, rows] @ axes
        noise = self.noise_power + (abs2(a[:, rows]) + va[:, rows]) @ (vc @ abs2(axes))
        message = Information(np.zeros_like(a), np.zeros_like(va[..., :1]))
        message.weighted_mean[:, rows], message.precision[:, rows] = self._solve(
            np.zeros((*observed.shape[:2], c.shape[1]), observed.dtype),
            observed,
            noise,
            abs2(matrix).sum(axis=1, keepdims=True),
            forward=lambda x: x @ matrix,
            adjoint=lambda s: s @ adjoint,
            axes=(2,),
            damping=self.damping,
        )
        return Information(message.weighted_mean * unknown, message.precision * unknown)


class MiddleFactor(NamedTuple):
    posterior: Annotated[Gaussian, "inner stream"]
    product: Annotated[Gaussian, "inner column"]


@dataclass(frozen=True, kw_only=True)
class TwoSidedUtamp(_Utamp):
    """Infer the middle factor of Y = A B X + noise by UTAMP on both sides.

    ``signal`` X must have orthogonal columns, as from ``CompressSlots``. Each row is weighted by
    w = 1 / (noise_power + va @ rowsum |B|^2), with (A, va) from ``left`` and B the mean of
    ``previous``. With F F^H = A^H diag(w) A, the model pinv(F) A^H diag(w) Y = F^H B X + unit
    noise is solved from a cold start, in ``iterations`` steps under the prior ``denoiser``.

    ``posterior`` is the belief about B, and ``product`` that about B X.
    """

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 48 * sizes["inner"] ** 2

    def process(
        self,
        received: Annotated[Symbols, "row column"],
        signal: Annotated[Symbols, "stream column"],
        left: Annotated[Gaussian, "row inner"],
        previous: Annotated[Gaussian, "inner stream"],
    ) -> MiddleFactor:
        a, _ = left = in_full(left)
        weighted = hermitian(a.astype(complex) / row_noise(left, previous.mean, self.noise_power))
        values, axes = principal_axes(weighted @ a)
        observed = inverse_root(values)[..., None] * (hermitian(axes) @ (weighted @ received))
        root = (axes * np.sqrt(values)[:, None]).astype(a.dtype)
        gains = values[..., None] * abs2(signal).sum(axis=1, keepdims=True)
        root_adjoint, signal_adjoint = hermitian(root), hermitian(signal)
        message = self._solve(
            np.zeros(previous.mean.shape, np.result_type(a, signal)),
            observed,
            1.0,
            gains.astype(a.real.dtype),
            forward=lambda b: root_adjoint @ b @ signal,
            adjoint=lambda s: root @ s @ signal_adjoint,
            axes=(1, 2),
        )
        b, vb = posterior = self.denoiser.denoise(message)
        return MiddleFactor(posterior, Gaussian(bound(b @ signal), bound(vb @ abs2(signal))))
