"""MMSE filters for several users on a grid of subcarriers, as designs and predictions need them."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Channel

from .._kernels.switch import with_kernel
from .numerics import hermitian

GridChannel: TypeAlias = Annotated[Channel, "subcarrier antenna user"]


class MmseTerms(NamedTuple):
    """B^-1 G, G^H B^-1 G and det B, each for every frame, stage and subcarrier."""

    filters: Array
    coupling: Array
    determinant: Array


@with_kernel("._multiuser")
def mmse_terms(
    channel: Array, powers: Array, variance: Array, filters: bool = True, coupling: bool = True
) -> MmseTerms:
    """Solve with B = I + G diag(v p) G^H, the covariance of all that is not cancelled.

    ``powers`` is (frames, subcarrier, user), and ``variance`` is (frames, stage, user). The
    ``filters`` or the ``coupling`` may stay empty if they are not wanted.
    """
    g, loads = channel[:, None].astype(complex), variance[:, :, None] * powers[:, None]
    covariance = np.eye(g.shape[-2]) + g * loads[..., None, :] @ hermitian(g)
    y = np.linalg.solve(covariance, g)
    return MmseTerms(y, hermitian(g) @ y, np.linalg.det(covariance).real)


def own_gains(coupling: Array) -> Array:
    """g_k^H B^-1 g_k for each user."""
    return np.einsum("...kk->...k", coupling).real
