"""A downlink's best linear precoders, by way of its dual uplink (Viswanath and Tse, 2003).

With powers q, the uplink H^H diag(sqrt(q)) has MMSE filters along (I + H^H diag(q) H)^-1 H^H. As
beams, these give the downlink the same SINRs at the same total power. All channels here are flat.
"""

import numpy as np

from risflow import Array

from .._shared.numerics import abs2, hermitian
from .._shared.streams import diagonal, divide, zero_forcing_inverse
from .base import lengths

_MOST_STEPS = 1000
_TOLERANCE = 1e-9
_HOPELESS = 1e10
"""So many times a user's power without interference. It takes rounding errors for a channel."""


def _beams(channel: Array, powers: Array) -> tuple[Array, Array, Array]:
    """The beams u_j of length 1, each |h_k u_k|^2, and the other |h_k u_j|^2 as a matrix."""
    (users, antennas), back = channel.shape[-2:], hermitian(channel)
    if users <= antennas:
        filters = back @ np.linalg.inv(np.eye(users) + powers[..., None] * (channel @ back))
    else:
        filters = np.linalg.solve(np.eye(antennas) + back * powers[:, None] @ channel, back)
    beams = filters * divide(1, lengths(filters))
    gains = abs2(channel @ beams)
    return beams, diagonal(gains), gains * (1 - np.eye(users))


def _balanced(costs: Array, leaks: Array) -> Array:
    """The powers p with p = costs (1 + leaks p). Some are negative if none will do."""
    matrix = (1 - 1e-14) * np.eye(costs.shape[1]) - costs[..., None] * leaks
    return np.linalg.solve(matrix, costs[..., None])[..., 0]


def downlink_precoder(channel: Array, powers: Array) -> Array:
    """The precoder that has the SINRs and the total of these powers in the dual uplink."""
    beams, _, leaks = _beams(channel, powers)
    sent = abs(_balanced(powers / (1 + (powers[:, None] @ leaks)[:, 0]), leaks))
    sent *= divide(powers.sum(axis=1), sent.sum(axis=1))[:, None]
    return beams * np.sqrt(sent)[:, None]


def least_powers(channel: Array, targets: Array) -> Array:
    """The dual uplink's least powers for these SINRs, or 0 for all users if none will do.

    The best beams for the powers alternate with the least powers for the beams. Where no powers
    suit the beams yet, each user takes what it needs against the others' present ones. Source:
    M. Schubert and H. Boche, IEEE Trans. Veh. Technol. 53(1), 2004.
    """
    frames, users, antennas = channel.shape
    alone = divide(targets, abs2(channel).sum(axis=2))
    found, powers = np.zeros(alone.shape), np.zeros(alone.shape)
    if (targets / (1 + targets)).sum() >= antennas:  # Each stream takes that share of a dimension.
        return found
    if users <= antennas:
        forced = targets * diagonal(zero_forcing_inverse(channel @ hermitian(channel))).real
        powers = forced * (forced < _HOPELESS * alone).all(axis=1, keepdims=True)
    going = np.arange(frames)[alone.all(axis=1)]
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        _, own, leaks = _beams(channel[going], old := powers[going])
        costs = divide(targets, own)
        exact = _balanced(costs, leaks.mT)
        fits = np.asarray((exact > 0).all(axis=1, keepdims=True))
        powers[going] = new = np.where(fits, exact, costs * (1 + (old[:, None] @ leaks)[:, 0]))
        has_hope = np.asarray((new < _HOPELESS * alone[going]).all(axis=1, keepdims=True))
        found[going] = new * (fits & has_hope)
        moves = abs((new - old).sum(axis=1)) > _TOLERANCE * new.sum(axis=1)
        going = going[np.where(fits[:, 0], moves, has_hope[:, 0])]
    return found


def least_power_precoder(channel: Array, targets: Array) -> tuple[Array, Array]:
    """The precoder of least power for each channel, also per subcarrier, and the dual's powers."""
    flat = channel.reshape(-1, *channel.shape[-2:])
    powers = least_powers(flat, targets)
    precoder = downlink_precoder(flat, powers)
    return precoder.reshape(channel.mT.shape), powers.reshape(channel.shape[:-1])
