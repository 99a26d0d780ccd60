"""Inequalities on the effective channel, which an ascent keeps."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from risflow import Array, Infeasible, InputError

from ..metrics.formula import Formula
from .objectives import Model, differences


class Slacks(NamedTuple):
    """By how much each inequality holds, (frames, count), and Z for their sum times prices."""

    values: Array
    slope: Callable[[Array], Array]


Constraint = Callable[[Array], Slacks]


def require_channel(formula: Formula) -> None:
    if formula.has_means:
        raise InputError("a design sets each frame by itself, so its formulas cannot hold E(...).")
    if formula.inputs != ["channel"]:
        others = ", ".join(name for name in formula.inputs if name != "channel")
        raise InputError(
            f'a design tries settings on the effective "channel", so "{formula.of}" must be a '
            f"formula of that{f', and not of {others}' * bool(others)}."
        )


def of_formula(inequality: Formula) -> Constraint:
    """The slack is a share of the limit."""
    require_channel(inequality)
    if inequality.sides is None:
        raise InputError(f'"subject_to" takes an inequality, with <= or >=, not "{inequality.of}".')
    low, high = inequality.sides
    fixed = [side for side in (low, high) if not Formula(of=side).inputs]
    scale = f"abs({fixed[0]})" if fixed else f"(abs({low}) + abs({high})) / 2"
    share = Formula(of=f"(({high}) - ({low})) / where({scale} > 0, {scale}, 1)", gives="Real")
    return of_function(lambda channel: share.process(channel=channel))


def of_function(function: Callable[[Array], Array]) -> Constraint:
    def each(channels: Array) -> Array:
        return np.reshape(function(channels), (len(channels), -1))

    def slacks(channel: Array) -> Slacks:
        def slope(prices: Array) -> Array:
            return np.einsum("f...c,fc->f...", differences(channel, each), prices)

        return Slacks(each(channel), slope)

    return slacks


def of_users_function(function: Callable[[Array], Array]) -> Constraint:
    """It gives the slacks itself."""

    def checked(channels: Array) -> Array:
        slacks = np.asarray(function(channels))
        if slacks.shape[:1] != channels.shape[:1] or slacks.dtype.kind not in "fi":
            raise InputError(
                "a constraint must give real numbers for each frame, which are 0 or more where it "
                f"holds. For channels of shape {channels.shape} it gave {slacks.dtype} of shape "
                f"{slacks.shape}."
            )
        return slacks

    return of_function(checked)


def of_rates(model: Model, least: float) -> Constraint:
    """Each user's rate on each subcarrier is at least so many nats."""

    def slacks(channel: Array) -> Slacks:
        rates, slope = model(channel)
        # Without the logarithm a search could drop a user, who then has no gradient to return by.
        rates = np.maximum(rates, 1e-30 * least)
        return Slacks(
            np.log(rates / least).reshape(len(rates), -1),
            lambda prices: slope(prices.reshape(rates.shape) / rates),
        )

    return slacks


def together(constraints: Sequence[Constraint], channel: Array) -> Slacks:
    each = [constraint(channel) for constraint in constraints]
    ends = np.cumsum([slacks.values.shape[1] for slacks in each])[:-1]

    def slope(prices: Array) -> Array:
        priced = zip(each, np.split(prices, ends, axis=1), strict=True)
        return sum((one.slope(own) for one, own in priced if own.any()), np.zeros(channel.shape))

    return Slacks(np.hstack([slacks.values for slacks in each]), slope)


def give_up_unmet(name: str, slacks: Array, infeasible: Infeasible | None) -> None:
    unmet, reason = (
        ~(slacks.reshape(len(slacks), -1).min(axis=1) >= 0),
        f"the search found no setting with {name}.",
    )
    if infeasible:
        infeasible(unmet, reason)
    elif unmet.any():
        raise InputError(reason)
