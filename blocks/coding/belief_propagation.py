"""Belief propagation on a Tanner graph, and the rules of its checks.

A rule takes the LLRs q that a check has from all of its bits but one, along the last axis, and
gives its message to that one bit.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from risflow import Array, InputError

from .._kernels.switch import with_kernel
from .code import Decoded
from .ldpc_code import Graph

Rule: TypeAlias = Callable[[Array], Array]
STEPS_PER_LLR = 32
"""In fixed point."""
LEAST_CEILING = 512
"""Of a message in fixed point, in those steps."""
_MOST_MESSAGES = 2**22
"""The values that a rule is given at once."""


def sum_product(q: Array) -> Array:
    return 2 * np.arctanh(np.tanh(q / 2).prod(axis=-1))


def min_sum(q: Array, scale: float, offset: float) -> Array:
    least = abs(q).min(axis=-1, initial=np.inf)
    return np.sign(q).prod(axis=-1) * np.maximum(scale * least - offset, 0)


class Settings(NamedTuple):
    """Those of ``LdpcDecoder``."""

    rule: str | Rule
    scale: float
    offset: float
    fixed_point: bool
    layered: bool
    iterations: int
    early_stop: bool


class Limits(NamedTuple):
    """The largest LLR of an input, into a check, out of a check, and of a posterior."""

    channel: float
    to_check: float
    from_check: float
    posterior: float


@with_kernel("._propagation")
def belief_propagation(graph: Graph, llr: Array, settings: Settings) -> Decoded:
    """Decode each row of ``llr``."""
    rule, limits = _rule_of(settings), limits_of(graph, settings)
    received, channel = llr.clip(-limits.channel, limits.channel), np.zeros((len(llr), graph.size))
    np.add.at(channel.T, graph.sent, received.T)  # The LLRs of a repeated bit add.
    channel = _in_steps(channel.clip(-limits.channel, limits.channel), settings)
    groups, to_bits = list(_groups(graph, settings.layered, len(llr))), _incidence(graph)

    final, valid = np.empty(channel.shape), np.zeros(len(llr), bool)
    words, beliefs = np.arange(len(llr)), channel.copy()
    messages = np.zeros((len(llr), len(graph.variables)))
    for _ in range(settings.iterations):
        for edges, others in groups:
            bits, old = graph.variables[edges], messages[:, edges]
            q = beliefs[:, bits] - old  # What each bit tells the check.
            new = rule(q.clip(-limits.to_check, limits.to_check)[..., others])
            new = new.clip(-limits.from_check, limits.from_check)
            if settings.layered:
                # Clipping a belief would lose evidence for good, so that update is left out.
                new = np.where(abs(q + new) < limits.posterior, new, old)
                beliefs[:, bits] = q + new
            messages[:, edges] = new
        if not settings.layered:
            beliefs = channel[words] + messages @ to_bits

        final[words], valid[words] = beliefs, _checks_hold(graph, beliefs)
        if settings.early_stop:
            going = ~valid[words]
            words, beliefs, messages = words[going], beliefs[going], messages[going]
        if not len(words):
            break

    posterior = final[:, graph.sent].clip(-limits.posterior, limits.posterior)
    decided = (final[:, graph.information] < 0).astype(np.uint8, order="C")
    extrinsic, posterior = (x.astype("f", order="C") for x in (posterior - received, posterior))
    return Decoded(decided, extrinsic, posterior, valid)


def limits_of(graph: Graph, settings: Settings) -> Limits:
    """They keep all values within the kernel's 32 or 16 bits."""
    if settings.rule != "min_sum":
        # Messages go beyond the inputs, so that a check can outvote any of them.
        return Limits(25, 29, 25.25 if settings.layered else 29, 62)
    ceiling = 1000.0
    if settings.fixed_point:  # A belief is the sum of degree + 1 terms, and should not saturate.
        ceiling = max(32767 // (most_checks(graph) + 1), LEAST_CEILING) / STEPS_PER_LLR
    return Limits(ceiling, ceiling, max(settings.scale * ceiling - settings.offset, 0), np.inf)


def most_checks(graph: Graph) -> int:
    """That any one bit is in."""
    return int(np.diff(graph.edge_starts).max(initial=1))


def _rule_of(settings: Settings) -> Rule:
    if callable(settings.rule):
        return partial(_checked, settings.rule)
    if settings.rule == "sum_product":
        return partial(_checked, sum_product)
    if not settings.fixed_point:
        return partial(min_sum, scale=settings.scale, offset=settings.offset)
    # With an odd numerator no product is a tie, so both signs round alike.
    scale = (round(settings.scale * 32767) | 1) / 32768
    offset = scale * float(_in_steps(np.array(settings.offset / settings.scale), settings))
    return lambda q: _in_steps(min_sum(q, scale, offset), settings)


def _in_steps(llr: Array, settings: Settings) -> Array:
    return np.rint(llr * STEPS_PER_LLR) / STEPS_PER_LLR if settings.fixed_point else llr


def _checked(rule: Rule, q: Array) -> Array:
    if not q.shape[-1]:  # A check on a single bit is certain that it is 0.
        return np.full(q.shape[:-1], np.inf)
    with np.errstate(divide="ignore"):
        messages = np.asarray(rule(q))
    name = getattr(rule, "__name__", "the rule")
    if messages.shape != q.shape[:-1] or messages.dtype.kind not in "fiu":
        raise InputError(
            f"{name} must return one real number for the LLRs along the last axis, as with "
            f"axis=-1. For the shape {q.shape} it gave {messages.dtype} of shape {messages.shape}."
        )
    if np.isnan(messages).any() and not np.isnan(q).any():
        raise InputError(f"{name} gave NaN for the LLRs {q[np.isnan(messages)][0]}.")
    return messages


def _groups(graph: Graph, layered: bool, words: int) -> Iterator[tuple[Array, Array]]:
    """Checks of one degree that can go at once: their edges, and the places of each edge's others.

    When layered, these are rows that follow each other and share no bit.
    """
    degrees = np.diff(graph.starts)
    runs: list[list[int]] = []
    touched: set[int] = set()
    for check in np.flatnonzero(degrees) if layered else degrees.argsort(kind="stable"):
        degree, bits = degrees[check], graph.variables[graph.starts[check] :][: degrees[check]]
        joins = runs and degree == degrees[runs[-1][0]] and touched.isdisjoint(bits.tolist())
        if not (joins and len(runs[-1]) * words * degree**2 < _MOST_MESSAGES):
            runs.append([])
            touched.clear()
        runs[-1].append(check)
        touched.update(bits.tolist() if layered else ())
    for run in (run for run in runs if degrees[run[0]]):
        places = np.arange(degrees[run[0]])
        others = places[:-1] + (places[:-1] >= places[:, None])
        yield graph.starts[run][:, None] + places, others


def _incidence(graph: Graph) -> sparse.csr_array:
    """A one for each edge and its bit."""
    edges = len(graph.variables)
    layout = np.ones(edges), graph.variables, np.arange(edges + 1)
    return sparse.csr_array(layout, shape=(edges, graph.size))


def _checks_hold(graph: Graph, beliefs: Array) -> Array:
    """For each word, whether all of them do, with no information bit undecided."""
    ones = np.pad((beliefs < 0)[:, graph.variables].cumsum(axis=1), ((0, 0), (1, 0)))
    odd = np.diff(ones[:, graph.starts]) % 2
    return np.logical_and(~odd.any(axis=1), beliefs[:, graph.information].all(axis=1))
