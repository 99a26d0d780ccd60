"""The MIMO channel that has the same received covariance as a user and a modulating surface.

Symbol x_j reaches subcarriers j and j + 1 only. So everything here is a stack over j of vectors
or matrices on those two subcarriers' antennas (a "pair"), and the covariance is a band matrix.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Block, InputError, Mean, Reflection, port_type

from .._kernels.switch import with_kernel
from .._shared.numerics import hermitian
from .._shared.physics import ReflectionUser
from ..surfaces.hopping import ModulatedLinks


@port_type("stream pair element")
class EquivalentMimo(NamedTuple):
    """y = G x + w, where column j of G is offset_j + paths_j phi on subcarriers j and j + 1.

    The covariance of w is the band matrix ``noise``, in LAPACK's lower storage. ``precision``
    (subcarrier, rx, rx) holds the inverses of its diagonal blocks. ``paths`` has the precision of
    the links, and the rest is in double precision.
    """

    paths: Array
    offset: Array
    noise: Array
    precision: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        frames, streams, pair, _ = self.paths.shape
        points, rx = streams + 1, pair // 2
        noise, precision = (frames, points * rx, pair), (frames, points, rx, rx)
        return [self.paths.shape, (frames, streams, pair), noise, precision]

    def columns(self, reflection: Array) -> Array:
        """The part of each column of G that is not zero: (stream, pair)."""
        return self.offset + through_paths(self.paths, reflection)


Mimo: TypeAlias = Annotated[EquivalentMimo, "stream pair element"]


@with_kernel("._bands")
def through_paths(paths: Array, reflection: Array) -> Array:
    """paths_j phi for each j, in double precision."""
    rows = paths.reshape(len(paths), -1, paths.shape[-1])
    return (rows @ reflection.astype(complex)[..., None]).reshape(paths.shape[:-1])


def pairs(own: Array, hopped: Array) -> Array:
    """From values per subcarrier (axis 1) and antenna (axis 2) to those of each symbol's pair."""
    return np.concatenate([own[:, :-1], hopped[:, 1:]], axis=2, dtype=complex)


def _overlap(first: Array, second: Array) -> Array:
    """Add what each symbol puts on its first and on its second subcarrier."""
    total = np.zeros((len(first), first.shape[1] + 1, *first.shape[2:]), complex)
    total[:, :-1] = first
    total[:, 1:] += second
    return total


def _band(factors: Array) -> Array:
    """The sum over j of V_j V_j^H as a band: entry (i, d) lies d rows below diagonal entry i."""
    size = factors.shape[2]
    blocks = np.zeros((*factors.shape[:2], 2 * size, size), complex)
    np.matmul(factors, hermitian(factors), out=blocks[:, :, :size])
    column = np.arange(size)[:, None]
    skewed = blocks[:, :, column + column.T, column]
    return _overlap(*np.split(skewed, 2, axis=2)).reshape(len(factors), -1, size)


def equivalent_mimo(links: ModulatedLinks) -> EquivalentMimo:
    """Let the mean of the surface's bits make the channel, and their variance make noise."""
    duty = links.duty[:, None, None, None]
    swing = np.sqrt(duty * (1 - duty)) * pairs(links.own, -links.hopped)
    noise = _band(swing)
    noise[..., 0] += 1
    diagonal = _overlap(*(half @ hermitian(half) for half in np.split(swing, 2, axis=2)))
    dtype = np.result_type(links.own, np.complex64)
    return EquivalentMimo(
        pairs(duty * links.own, (1 - duty) * links.hopped).astype(dtype, copy=False),
        pairs(links.direct, np.zeros_like(links.direct)),
        noise,
        np.linalg.inv(diagonal + np.eye(diagonal.shape[-1], dtype=complex)),
    )


@with_kernel("._bands")
def factorise(mimo: EquivalentMimo, columns: Array) -> Array:
    """The Cholesky factor of the received covariance Q, as a band."""
    from scipy.linalg.lapack import zpbtrf

    bands = mimo.noise + _band(columns[..., None])
    for band in bands:
        band.T[...], failed = zpbtrf(band.T, lower=True)
        if failed:
            raise InputError("the signal is so strong that rounding hides the noise.")
    return bands


def sum_rate(factor: Array) -> Array:
    """log2 det Q over the number of subcarriers."""
    subcarriers = 2 * factor.shape[1] // factor.shape[2]
    return 2 * np.log2(factor[..., 0].real).sum(axis=1) / subcarriers


def _filter_rows(factor: Array, columns: Array, chosen: Array) -> tuple[Array, Array]:
    """Some rows of Phi = G^H Q^-1, and for each of them the places of its own pair."""
    from scipy.linalg.lapack import zpbtrs

    frames, _, size = columns.shape
    places = chosen[:, None] * (size // 2) + np.arange(size)
    dense = np.zeros((frames, len(chosen), factor.shape[1]), complex)
    dense[:, np.arange(len(chosen))[:, None], places] = columns[:, chosen]
    for band, sides in zip(factor, dense, strict=True):
        sides.T[...] = zpbtrs(band.T, sides.T, lower=True)[0]
    return dense.conj(), places


def mmse_filter(factor: Array, columns: Array) -> Array:
    """Phi, as (j, stream, pair): the part of all its rows that meets pair j."""
    rows, places = _filter_rows(factor, columns, np.arange(columns.shape[1]))
    return rows[:, :, places].swapaxes(1, 2)


def own_filters(factor: Array, columns: Array) -> Array:
    """Of each row of Phi, the part that meets its own pair. A few rows at a time keep it small."""
    parts, streams = [], np.arange(columns.shape[1])
    for chosen in np.array_split(streams, -(-len(streams) // 32)):
        rows, places = _filter_rows(factor, columns, chosen)
        parts.append(rows[:, np.arange(len(chosen))[:, None], places])
    return np.hstack(parts)


@dataclass(frozen=True, kw_only=True)
class GaussianApproximation(Block):
    """Replace a user and a modulating surface by a MIMO channel with the same covariance.

    The mean of the surface's bits gives the channel G, which is linear in the reflection. Their
    variance gives coloured noise, which no reflection of modulus 1 changes as long as each element
    sends its own bit. So ``paths`` should come without a reflection and without groups.
    Source: Yan, Yuan and Cao (see ``ModulatingReflector``), eqs. (13) and (15).
    """

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 256 * sizes["subcarrier"] * sizes["rx"] ** 2

    def process(
        self, paths: Annotated[ModulatedLinks, "subcarrier rx element"]
    ) -> Annotated[EquivalentMimo, "mimo: subcarrier-1 2*rx element"]:
        return equivalent_mimo(paths)


@dataclass(frozen=True, kw_only=True)
class EquivalentRate(ReflectionUser):
    """Report the sum rate that a design maximises: log2 det Q, per subcarrier.

    Q is the received covariance under ``reflection``. This is the ``sum_rate`` of
    ``ModulationRates`` if the surface is ideal and each element sends its own bit.
    """

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 48 * sizes["stream"] * sizes["pair"] ** 2

    def process(self, reflection: Annotated[Reflection, "element"], mimo: Mimo) -> Mean:
        self._check_passive(reflection)
        return sum_rate(factorise(mimo, mimo.columns(reflection)))
