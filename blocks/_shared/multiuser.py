"""MMSE filters for several users on a grid of subcarriers, as designs and predictions need them."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Channel

from .._kernels import multiuser

GridChannel: TypeAlias = Annotated[Channel, "subcarrier antenna user"]


class Whitened(NamedTuple):
    """B^-1 G, G^H B^-1 G and det B, each for every frame, stage and subcarrier."""

    filters: Array
    coupling: Array
    determinant: Array


def whiten(
    channel: Array, powers: Array, variance: Array, filters: bool = True, coupling: bool = True
) -> Whitened:
    """Solve with B = I + G diag(v p) G^H, the covariance of all that is not cancelled.

    ``powers`` is (frames, subcarrier, user), and ``variance`` is (frames, stage, user). The
    ``filters`` or the ``coupling`` stay empty if they are not wanted.
    """
    frames, points, antennas, users = channel.shape
    shape = (frames, variance.shape[1], points)
    loads = np.empty((*shape, users))
    np.multiply(variance[:, :, None], powers[:, None], out=loads)
    result = Whitened(
        np.empty((*shape, antennas * filters, users), complex),
        np.empty((*shape, users * coupling, users), complex),
        np.empty(shape),
    )
    matrices, arrays = np.array(channel, complex, order="C"), [loads, *result]
    if shape[1] == 1:  # Then the frames can fill the lanes that few subcarriers would leave empty.
        matrices = matrices.reshape(1, -1, antennas, users)
        arrays = [array.reshape(1, 1, frames * points, *array.shape[3:]) for array in arrays]
    multiuser.solve_all(matrices, *arrays)
    return result


def own_gains(coupling: Array) -> Array:
    """g_k^H B^-1 g_k for each user."""
    return np.einsum("...kk->...k", coupling).real
