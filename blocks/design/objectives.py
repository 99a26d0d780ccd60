"""What a design can maximise: functions of the effective channel H, with their derivatives.

An objective gives each frame's value, and a function for Z, the derivative by conj(H). So the value
changes by 2 Re <Z, dH>. Rates are in nats here, and are means over the subcarriers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError

from .._shared.numerics import abs2, hermitian, log_det_of_one_plus, smaller_gram
from .._shared.streams import diagonal, divide, mmse_errors, signal_and_rest, zero_forcing_inverse
from ..precoders.base import lengths, with_powers
from ..precoders.duality import least_power_precoder
from ..precoders.linear import PowerRule, regularised_inverse, zero_forcing_powers
from ..precoders.water_filling import eigenmodes

_DIFFERENCE = 1e-5
_MOST_ENTRIES = 2**20
"""In the channels that a user's function is given at once."""


class Score(NamedTuple):
    value: Array
    slope: Callable[[], Array]


class UserRates(NamedTuple):
    """Each user's rate on each subcarrier, and Z for the sum of these times given prices."""

    rates: Array
    slope: Callable[[Array], Array]


Objective = Callable[[Array], Score]
Model = Callable[[Array], UserRates]


def gain(channel: Array) -> Score:
    return Score(abs2(channel).reshape(len(channel), -1).sum(axis=1), lambda: channel)


def saved_power(channel: Array, targets: Array) -> Score:
    """P^(-1/8) for the least power P that gives these SINRs, or 0 if none does.

    That is nearly its logarithm, but a change of unit only scales it. By the envelope theorem, the
    best precoder needs no derivative of its own.
    """
    precoder, dual = least_power_precoder(channel, targets)
    power = dual.reshape(len(channel), -1).sum(axis=1) * dual.reshape(len(channel), -1).all(axis=1)
    value = divide(1, power**0.125)

    def slope() -> Array:
        prices = dual[..., None] * np.where(np.eye(len(targets)), 1 / targets[:, None], -1)
        by_power = prices * (channel @ precoder) @ hermitian(precoder)
        return (by_power.T * divide(value, 8 * power)).T

    return Score(value, slope)


def capacity(channel: Array, water_filling: bool = False) -> Score:
    """log det(I + M^H M) for M = H W. The best W needs no derivative of its own."""
    precoder = eigenmodes(channel) if water_filling else None
    gains = channel if precoder is None else channel @ precoder
    gram = smaller_gram(gains)
    each = log_det_of_one_plus(gram).reshape(len(channel), -1)

    def slope() -> Array:
        """M (I + M^H M)^-1 W^H, which is also (I + M M^H)^-1 M W^H."""
        inverse = np.linalg.inv(np.eye(gram.shape[-1]) + gram) / len(each.T)
        by_gains = gains @ inverse if gram.shape[-1] == gains.shape[-1] else inverse @ gains
        return by_gains if precoder is None else by_gains @ hermitian(precoder)

    return Score(each.mean(axis=1), slope)


def own_receivers(channel: Array) -> UserRates:
    signal, rest = signal_and_rest(channel)

    def slope(prices: Array) -> Array:
        on_own = prices / (signal + rest)
        on_others = -on_own * signal / rest
        is_own = np.eye(channel.shape[-1], dtype=bool)
        return channel * np.where(is_own, on_own[..., None], on_others[..., None])

    return UserRates(np.log1p(signal / rest), slope)


def mmse_receiver(channel: Array) -> UserRates:
    errors, sinr = mmse_errors(channel)
    return UserRates(
        np.log1p(sinr),
        lambda prices: channel @ (errors * (prices * (1 + sinr))[..., None, :] @ errors),
    )


def zf_receiver(channel: Array, powers_for: Callable[[Array], Array] = np.ones_like) -> UserRates:
    """Each stream has the power that ``powers_for`` gives for its noise behind the filter."""
    inverse = zero_forcing_inverse(hermitian(channel) @ channel)
    noise = diagonal(inverse).real
    sinr = powers_for(noise) / noise

    def slope(prices: Array) -> Array:
        return channel @ (inverse * (prices * sinr / (1 + sinr) / noise)[..., None, :] @ inverse)

    return UserRates(np.log1p(sinr), slope)


def zf_precoder(channel: Array, rule: PowerRule, weights: Array) -> UserRates:
    """Its SINRs are those of a zero-forcing receiver on H^H. Powers that are best may stay."""
    powers = []

    def powers_for(costs: Array) -> Array:
        powers.append(zero_forcing_powers(costs, rule, weights))
        return powers[0]

    rates, dual_slope = zf_receiver(hermitian(channel), powers_for)

    def slope(prices: Array) -> Array:
        if rule == "equal_sinr":  # One user's gain is shared by all, as far as it saves power.
            prices = powers[0] * prices.sum(axis=-1, keepdims=True)
        return hermitian(dual_slope(prices))

    return UserRates(rates, slope)


def equal_power_precoder(channel: Array, regularised: bool) -> UserRates:
    """The directions are V = H^H B, with B = (H H^H + K I)^-1, or I for maximum ratio."""
    users = channel.shape[-2]
    inverse = regularised_inverse(channel) if regularised else np.eye(users)
    directions = hermitian(channel) @ inverse
    precoder = with_powers(directions)
    rates, slope_by_gains = own_receivers(channel @ precoder)

    def slope(prices: Array) -> Array:
        by_gains = slope_by_gains(prices)
        by_precoder = hermitian(channel) @ by_gains
        along = users * (precoder.conj() * by_precoder).real.sum(axis=-2, keepdims=True)
        by_directions = (by_precoder - along * precoder) * divide(users**-0.5, lengths(directions))
        total = by_gains @ hermitian(precoder) + inverse @ hermitian(by_directions)
        if not regularised:
            return total
        by_inverse = hermitian(directions) @ by_directions @ inverse
        return total - (by_inverse + hermitian(by_inverse)) @ channel

    return UserRates(rates, slope)


def of_rates(
    channel: Array, model: Model, combine: Callable[[Array], tuple[Array, Array]]
) -> Score:
    """``combine`` turns the users' rates into a value, and gives its derivative by each."""
    rates, slope = model(channel)
    if channel.ndim == 3:
        value, prices = combine(rates)
        return Score(value, lambda: slope(prices))
    value, prices = combine(rates.mean(axis=1))
    return Score(value, lambda: slope(prices[:, None] / channel.shape[1]))


def weighted_sum(rates: Array, weights: Array) -> tuple[Array, Array]:
    return rates @ weights, weights[None]


def soft_least(rates: Array, power: float) -> tuple[Array, Array]:
    """(sum of r^-power)^(-1 / power), which is smooth and rises to the least rate."""
    rates = np.maximum(rates, 1e-200)
    least = rates.min(axis=1, keepdims=True)
    value = least * ((least / rates) ** power).sum(axis=1, keepdims=True) ** (-1 / power)
    return value[:, 0], (value / rates) ** (power + 1)


def least_error(rates: Array) -> tuple[Array, Array]:
    """Minus the log of the mean of the squared errors 1 / (1 + SINR)."""
    errors = np.exp(-rates)
    mean = errors.mean(axis=1)
    value = np.where(mean < 0.5, -np.log(mean), -np.log1p(np.expm1(-rates).mean(axis=1).clip(-0.9)))
    return value, errors / errors.sum(axis=1, keepdims=True)


def differences(channel: Array, function: Callable[[Array], Array]) -> Array:
    """Z for each of a function's values (frames, count), along a last axis: central differences."""
    frames, entries = len(channel), channel[0].size
    # A step in proportion to its own row suits receivers of very different gains.
    rows = np.sqrt(abs2(channel).mean(axis=-1, keepdims=True))
    steps = np.broadcast_to(_DIFFERENCE * rows, channel.shape).reshape(frames, entries)
    found, at_once = [], max(_MOST_ENTRIES // (4 * channel.size), 1)
    for chosen in np.array_split(np.arange(entries), -(-entries // at_once)):
        moved = np.tile(channel.reshape(frames, entries), (len(chosen), 4, 1, 1))
        shifts = steps.T[chosen, None] * np.array([1, -1, 1j, -1j])[:, None]
        moved[np.arange(len(chosen)), :, :, chosen] += shifts
        values = function(moved.reshape(-1, *channel.shape[1:])).reshape(len(chosen), 4, frames, -1)
        right, left, up, down = values.swapaxes(0, 1)
        found.append(divide(right - left + 1j * (up - down), 4 * steps.T[chosen, :, None]))
    return np.concatenate(found).swapaxes(0, 1).reshape(*channel.shape, -1)


def by_differences(channel: Array, function: Callable[[Array], Array]) -> Score:
    """A user's function, with Z from central differences over the entries of H."""

    def checked(channels: Array) -> Array:
        value = np.asarray(function(channels))
        if value.shape != channels.shape[:1] or np.iscomplexobj(value):
            raise InputError(
                f"the objective must give one real number per frame, but for channels of shape "
                f"{channels.shape} it gave {value.dtype} of shape {value.shape}."
            )
        return value.astype(float)

    return Score(checked(channel), lambda: differences(channel, checked)[..., 0])


@dataclass(frozen=True)
class UsersObjective:
    """Unlike the others, it may hold a constant that dwarfs what a surface can gain."""

    function: Callable[[Array], Array]

    def __call__(self, channel: Array) -> Score:
        return by_differences(channel, self.function)


def require_finite(start: Array) -> None:
    """A search cannot leave a start at which the objective is not defined."""
    if undefined := np.count_nonzero(~np.isfinite(start)):
        raise InputError(
            f"the objective is NaN or infinite at the starting phases of {undefined} of "
            f"{len(start)} frames. Make it finite and smooth for every channel."
        )
