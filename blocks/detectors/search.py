"""Detectors that weigh whole vectors of symbols."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, InputError, Memory

from .._kernels.switch import with_kernel
from .._shared.numerics import abs2, hermitian
from ..message_passing.cancellation import soft_cancel
from ..modulation.constellation import Constellation
from ..modulation.soft import bit_llrs, log_priors, soft_symbols
from .base import Detection, _Detector

_MOST_BITS = 20
_CHUNK = 2**18
_ABSURD_BYTES = 2**40
LEAST_VARIANCE = 1e-2
"""Keeps the extended channel of a search well conditioned when a prior is certain."""


def use_by_use(
    weigh: Callable[[Array, Array, Array | None], Array],
    received: Array,
    channel: Array,
    prior: Array | None,
    size: int,
) -> Array:
    """The LLRs that ``weigh`` gives for rows of y, H and priors, of which each use has one.

    The uses of all frames are laid end to end. A piece holds the fewer, the larger their ``size``.
    """
    (frames, _, uses), streams = received.shape, channel.shape[-1]
    seen, matrices = (
        received.mT.reshape(frames * uses, -1),
        channel.reshape(-1, *channel.shape[-2:]),
    )
    each = len(matrices) // frames
    index = (np.arange(frames)[:, None] * each + np.arange(uses) % each).ravel()
    if prior is not None:
        prior = prior.reshape(frames, streams, uses, -1).swapaxes(1, 2).reshape(len(seen), -1)
    step = max(_CHUNK // max(size, matrices[0].size), 1)
    pieces = [
        weigh(seen[rows], matrices[index[rows]], None if prior is None else prior[rows])
        for rows in (slice(start, start + step) for start in range(0, len(seen), step))
    ]
    llr = np.concatenate(pieces, dtype=np.float32).reshape(frames, uses, streams, -1)
    return llr.swapaxes(1, 2).reshape(frames, streams, -1)


def survivors(seen: Array, matrices: Array, points: Array, candidates: int) -> Array:
    """The labels (row, path, stream) of the vectors x of least |y - H x| that K-best finds."""
    q, r = np.linalg.qr(matrices)
    z = (hermitian(q) @ seen[..., None])[..., 0]
    labels, metric = np.zeros((len(seen), 1, 0), int), np.zeros((len(seen), 1))
    for k in reversed(range(r.shape[-1])):
        rest = z[:, k, None] - (points[labels] * r[:, None, k, k + 1 :]).sum(axis=-1)
        children = metric[..., None] + abs2(rest[..., None] - r[:, k, k, None, None] * points)
        children = children.reshape(len(seen), -1)
        kept = children.argsort(axis=1, kind="stable")[:, :candidates]
        metric, (parent, own) = np.take_along_axis(children, kept, 1), divmod(kept, len(points))
        labels = np.dstack([own, np.take_along_axis(labels, parent[..., None], 1)])
    return labels


def commpys_survivors(seen: Array, matrices: Array, points: Array, candidates: int) -> Array:
    """The same from CommPy, which shows its list only to the function that labels it."""
    from commpy.modulation import kbest

    lists = []

    def keep(vectors: Array) -> Array:
        lists.append(vectors.reshape(-1, matrices.shape[-1]))
        return np.empty(0)

    for y, h in zip(seen, matrices, strict=True):
        kbest(y, h, points, candidates, 1.0, "soft", keep)
    return abs2(np.stack(lists)[..., None] - points).argmin(axis=-1)


def list_llrs(
    constellation: Constellation,
    search: Callable[[Array, Array, Array], Array],
    seen: Array,
    matrices: Array,
    prior: Array | None,
) -> Array:
    """Each row's LLRs, from the vectors that ``search`` finds and the best one's neighbours."""
    streams, points, bits = matrices.shape[-1], constellation.points, constellation.bits
    prior = np.zeros((len(seen), streams * bits)) if prior is None else prior.clip(-1e6, 1e6)
    mean, variance = soft_symbols(constellation, prior)
    steering = np.maximum(variance, LEAST_VARIANCE) ** -0.5
    extended = np.hstack([matrices, steering[:, None] * np.eye(streams)])
    labels, shifts = (
        search(np.hstack([seen, steering * mean]), extended, points),
        np.arange(bits)[::-1],
    )
    zero, one = log_priors(prior.astype(float))[:, :, None]

    def weigh(labels: Array) -> tuple[Array, Array, Array]:
        """Each vector's bits, their log priors, and its log posterior."""
        ones = (labels[..., None] >> shifts & 1).reshape(*labels.shape[:2], -1) == 1
        own = np.where(ones, one, zero)
        miss = seen[:, None] - points[labels] @ matrices.mT
        return ones, own, own.sum(axis=-1) - abs2(miss).sum(axis=-1)

    best = labels[np.arange(len(seen)), weigh(labels)[2].argmax(axis=1), None]
    neighbours = best ^ np.kron(np.eye(streams, dtype=int), 1 << shifts[:, None])
    ones, own, posterior = weigh(np.concatenate([labels, neighbours], axis=1))
    listed = (neighbours[:, :, None] == labels[:, None]).all(axis=-1).any(axis=-1)
    posterior[:, labels.shape[1] :][listed] = -np.inf
    metric = posterior[..., None] - own
    sums = [np.logaddexp.reduce(np.where(side, metric, -np.inf), 1) for side in (~ones, ones)]
    return sums[0] - sums[1]


@with_kernel("._tree")
def k_best(
    received: Array,
    channel: Array,
    prior: Array | None,
    constellation: Constellation,
    candidates: int,
    by_commpy: bool,
) -> Array:
    """The LLRs of ``KBest`` before they are clipped."""
    search = partial(commpys_survivors if by_commpy else survivors, candidates=candidates)
    size = candidates * channel.shape[-1] * max(len(constellation.points), channel.shape[-1])
    return use_by_use(partial(list_llrs, constellation, search), received, channel, prior, size)


@dataclass(frozen=True, kw_only=True)
class _Search(_Detector):
    """A detector without a filter, which takes its SINR from soft cancellation."""

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        _, sinr = soft_cancel(received, channel, self._symbols(prior), self.noise_power, memory)
        return Detection(
            self._llrs(*self._unit_noise(received, channel, np.complex128), prior), sinr
        )

    @abstractmethod
    def _llrs(self, received: Array, channel: Array, prior: Array | None) -> Array:
        """For noise of power 1."""


@dataclass(frozen=True, kw_only=True)
class ExactApp(_Search):
    """Compute exact a-posteriori LLRs by summing over every vector of symbols.

    L_i = log sum_{x: b_i = 0} w(x) - log sum_{x: b_i = 1} w(x), where
    w(x) = exp(-|y - H x|^2 / noise_power) prod_{j != i} P(b_j), and P comes from ``prior``.
    No detector does better. More than 20 bits per channel use are refused. It has no filter, so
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

    def _llrs(self, received: Array, channel: Array, prior: Array | None) -> Array:
        vectors = len(self.constellation.points) ** channel.shape[-1]
        return use_by_use(self._weigh, received, channel, prior, vectors)

    def _weigh(self, seen: Array, matrices: Array, prior: Array | None) -> Array:
        points, adjoint = self.constellation.points, hermitian(matrices)
        gram, matched = adjoint @ matrices, np.einsum("nkm,nm->kn", adjoint, seen)
        # 2 Re(x^H z) - x^H S x grows by one stream at a time; z follows the streams fixed so far.
        gram, matched = gram.transpose(1, 2, 0), matched[:, None]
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

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        streams = sizes.get("stream", 0)
        kept = min(self.candidates, len(self.constellation.points) ** streams)
        return 512 * kept * (streams + 1)

    def _llrs(self, received: Array, channel: Array, prior: Array | None) -> Array:
        if self.workspace_bytes({"stream": channel.shape[-1]}, 1) > _ABSURD_BYTES:
            raise InputError(f"KBest.candidates: no memory holds a list of {self.candidates}.")
        options = self.constellation, self.candidates, self.search == "commpy"
        return k_best(received, channel, prior, *options).clip(-self.llr_limit, self.llr_limit)
