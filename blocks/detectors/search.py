"""Detectors that weigh whole vectors of symbols."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, InputError, Memory

from .._shared.numerics import abs2, hermitian
from ..message_passing.cancellation import soft_cancel
from ..modulation.soft import bit_llrs, log_priors, soft_symbols
from .base import Detection, _Detector, by_use

_MOST_BITS = 16
_CHUNK = 2**18
_ABSURD_BYTES = 2**40
_LEAST_VARIANCE = 1e-2
"""Keeps the extended channel of a search well conditioned when a prior is certain."""


@dataclass(frozen=True, kw_only=True)
class _Search(_Detector):
    """Lays the uses of all frames end to end, and works through them in pieces."""

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        _, sinr = soft_cancel(received, channel, self._symbols(prior), self.noise_power, memory)
        return Detection(
            self._llrs(*self._unit_noise(received, channel, np.complex128), prior), sinr
        )

    def _llrs(self, received: Array, channel: Array, prior: Array | None) -> Array:
        (frames, _, uses), streams, bits = (
            received.shape,
            channel.shape[-1],
            self.constellation.bits,
        )
        seen = received.mT.reshape(frames * uses, -1)
        matrices = channel.reshape(-1, *channel.shape[-2:])
        each = len(matrices) // frames
        index = (np.arange(frames)[:, None] * each + np.arange(uses) % each).ravel()
        if prior is not None:
            prior = prior.reshape(frames, streams, uses, bits).swapaxes(1, 2).reshape(len(seen), -1)
        llr = np.empty((len(seen), streams * bits), np.float32)
        step = max(_CHUNK // self._candidates(streams), 1)
        for start in range(0, len(seen), step):
            rows = slice(start, start + step)
            used, which = np.unique(index[rows], return_inverse=True)
            given = None if prior is None else prior[rows]
            llr[rows] = self._weigh(seen[rows], matrices[used], which, given)
        llr = llr.reshape(frames, uses, streams, bits).swapaxes(1, 2)
        return llr.reshape(frames, streams, -1)

    @abstractmethod
    def _candidates(self, streams: int) -> int:
        """How many vectors the search holds at once for each use."""

    @abstractmethod
    def _weigh(self, seen: Array, matrices: Array, which: Array, prior: Array | None) -> Array:
        """The LLRs of each row of ``seen``, which came through ``matrices[which]``."""


@dataclass(frozen=True, kw_only=True)
class ExactApp(_Search):
    """Compute exact a-posteriori LLRs by summing over every vector of symbols.

    L_i = log sum_{x: b_i = 0} w(x) - log sum_{x: b_i = 1} w(x), where
    w(x) = exp(-|y - H x|^2 / noise_power) prod_{j != i} P(b_j), and P comes from ``prior``.
    No detector does better. More than 16 bits per channel use are refused. It has no filter, so
    ``sinr`` is that of ``SoftIcMmse`` for the same inputs.
    """

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        streams, bits = sizes.get("stream", 0), self.constellation.bits
        if streams * bits > _MOST_BITS:
            raise InputError(
                f"exact APP cannot enumerate {streams} streams of {bits} bits: that is "
                f"2^{streams * bits} vectors, and the limit is 2^{_MOST_BITS}. "
                "ExpectationPropagation and KBest come close at any size."
            )

    def _candidates(self, streams: int) -> int:
        return len(self.constellation.points) ** streams

    def _weigh(self, seen: Array, matrices: Array, which: Array, prior: Array | None) -> Array:
        points, adjoint = self.constellation.points, hermitian(matrices)
        gram, matched = adjoint @ matrices, np.einsum("nkm,nm->kn", adjoint[which], seen)
        # 2 Re(x^H z) - x^H S x grows by one stream at a time; z follows the streams fixed so far.
        gram, matched = gram[which].transpose(1, 2, 0), matched[:, None]
        metric, x = np.zeros((1, len(seen))), points[:, None]
        for k in range(len(gram)):
            own = matched[0, :, None]
            metric = metric[:, None] + 2 * x.real * own.real + 2 * x.imag * own.imag
            metric = (metric - abs2(x) * gram[k, k].real).reshape(-1, len(seen))
            matched = matched[1:, :, None] - (gram[k + 1 :, k, None] * x)[:, None]
            matched = matched.reshape(len(matched), *metric.shape)
        metric = (metric - metric.max(axis=0)).astype(np.float32)
        priors = None if prior is None else list(prior.T.astype(np.float32, order="C"))
        return np.stack(bit_llrs(metric, priors), axis=1)


@dataclass(frozen=True, kw_only=True)
class KBest(_Search):
    """Search the tree of symbol vectors, keeping ``candidates`` paths at each level.

    The search (Guo and Nilsson, 2006) runs on the MMSE-extended channel, so there may be more
    streams than antennas, and the soft symbols of ``prior`` steer it. The best survivor's
    neighbours, which differ from it in one bit, join the list, so that it holds both values of
    every bit. The LLRs are those of ``ExactApp`` with the sums cut to that list. That overstates
    them, so they are clipped to ``llr_limit``. ``sinr`` is that of ``SoftIcMmse`` for the same
    inputs. ``search: commpy`` gives the same through CommPy's search, one use at a time.
    """

    candidates: PositiveInt = 16
    llr_limit: Annotated[float, Field(gt=0, le=1e30)] = 8.0
    search: Literal["compiled", "commpy"] = "compiled"

    def _bytes_inside(self, sizes: Mapping[str, int], frames: int) -> int:
        streams = sizes.get("stream", 0)
        kept = min(self.candidates, len(self.constellation.points) ** streams)
        return 512 * kept * (streams + 1)

    def _llrs(self, received: Array, channel: Array, prior: Array | None) -> Array:
        if self.search == "commpy":
            return super()._llrs(received, channel, prior)
        from ._tree import search

        if self._bytes_inside({"stream": channel.shape[-1]}, 1) > _ABSURD_BYTES:
            raise InputError(f"KBest.candidates: no memory holds a list of {self.candidates}.")
        points, bits = self.constellation.points, self.constellation.bits
        shape = len(received), channel.shape[-1], received.shape[-1]
        given = np.zeros((1, 1, bits)) if prior is None else prior.clip(-1e6, 1e6)
        mean, variance = soft_symbols(self.constellation, given)
        steering = np.maximum(variance, _LEAST_VARIANCE) ** -0.5
        beliefs = (
            np.broadcast_to(given.reshape(*mean.shape, bits).astype(np.float32), (*shape, bits)),
            np.broadcast_to(mean.astype(np.complex64), shape),
            np.broadcast_to(steering.astype(np.float32), shape),
        )
        sums, kept = np.empty((2, *shape, bits)), min(self.candidates, len(points) ** shape[1])
        copies = (np.array(part, order="C") for part in beliefs)
        search(*by_use(received, channel), *copies, points.astype(complex), kept, sums)
        llr = (sums[0] + np.log(sums[1])).clip(-self.llr_limit, self.llr_limit)
        return llr.astype(np.float32).reshape(*shape[:2], -1)

    def _candidates(self, streams: int) -> int:
        return self.candidates * streams * max(len(self.constellation.points), streams)

    def _weigh(self, seen: Array, matrices: Array, which: Array, prior: Array | None) -> Array:
        streams, bits = matrices.shape[-1], self.constellation.bits
        prior = np.zeros((len(seen), streams * bits)) if prior is None else prior.clip(-1e6, 1e6)
        mean, variance = soft_symbols(self.constellation, prior)
        weights = np.maximum(variance, _LEAST_VARIANCE) ** -0.5
        problems = zip(seen, matrices[which], mean, weights, strict=True)
        vectors = np.stack([self._search(*problem) for problem in problems])
        labels = abs2(vectors[..., None] - self.constellation.points).argmin(axis=-1)
        shifts = np.arange(bits)[::-1]
        zero, one = log_priors(prior.astype(float))[:, :, None]

        def weigh(labels: Array) -> tuple[Array, Array, Array]:
            """Each vector's bits, their log priors, and its log posterior."""
            ones = (labels[..., None] >> shifts & 1).reshape(*labels.shape[:2], -1) == 1
            own = np.where(ones, one, zero)
            miss = seen[:, None] - self.constellation.points[labels] @ matrices[which].mT
            return ones, own, own.sum(axis=-1) - abs2(miss).sum(axis=-1)

        best = labels[np.arange(len(seen)), weigh(labels)[2].argmax(axis=1), None]
        neighbours = best ^ np.kron(np.eye(streams, dtype=int), 1 << shifts[:, None])
        ones, own, posterior = weigh(np.concatenate([labels, neighbours], axis=1))
        listed = (neighbours[:, :, None] == labels[:, None]).all(axis=-1).any(axis=-1)
        posterior[:, labels.shape[1] :][listed] = -np.inf
        metric = posterior[..., None] - own
        sums = [np.logaddexp.reduce(np.where(side, metric, -np.inf), 1) for side in (~ones, ones)]
        return (sums[0] - sums[1]).clip(-self.llr_limit, self.llr_limit)

    def _search(self, seen: Array, matrix: Array, mean: Array, weights: Array) -> Array:
        """The surviving vectors, one per row."""
        from commpy.modulation import kbest

        streams, survivors = matrix.shape[1], []

        # CommPy shows its list only to the function that labels it. Its own LLRs take no prior.
        def keep(points: Array) -> Array:
            survivors.append(points.reshape(-1, streams))
            return np.empty(0)

        extended = np.concatenate([seen, weights * mean]), np.vstack([matrix, np.diag(weights)])
        kbest(*extended, self.constellation.points, self.candidates, 1.0, "soft", keep)
        return survivors[0]
