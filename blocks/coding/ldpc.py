"""Encode and decode low-density parity-check codes."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, PositiveInt

from risflow import Block, InputError, Llr

from .._shared.notices import log
from .._shared.short_forms import Short
from .belief_propagation import LEAST_CEILING, Rule, Settings, belief_propagation, most_checks
from .code import ChannelEncoder, Decoded, shaped_like
from .ldpc_code import LdpcCode

Iterations = Annotated[PositiveInt, Field(le=100_000)]
_MOST_CHECKS = 2**15 // LEAST_CEILING - 1
"""The messages of more checks, of up to +-16 each, can overflow a bit's sum in fixed point."""


@dataclass(frozen=True, kw_only=True)
class LdpcEncoder(ChannelEncoder):
    """Encode each stream's k bits into the n bits of an LDPC codeword.

    >>> LdpcEncoder(code=[[1, 1, 1, 0], [0, 1, 0, 1]])([[1, 1]])
    array([[1, 1, 0, 1]], dtype=uint8)
    """

    code: Short[LdpcCode]


@dataclass(frozen=True, kw_only=True)
class LdpcDecoder(Block):
    """Decode an LDPC code by belief propagation, with soft outputs.

    A check sends each of its bits a message made from the LLRs q of the others. By ``rule``:

        sum_product:  2 atanh(prod tanh(q / 2))
        min_sum:      prod sign(q) * max(scale * min |q| - offset, 0)

    In Python, ``rule`` may be a function of your own, from an array with those q along its last
    axis to the messages. It runs in NumPy, with the limits of sum-product.

    The ``flooding`` schedule updates all checks at once. ``layered`` takes them row by row and
    needs about half the ``iterations``. ``fixed_point`` runs min-sum in 16 bits, which is faster.

    With ``early_stop`` a word ends as soon as its checks hold. Its LLRs then have the right signs
    but are smaller than after all iterations, which a turbo loop can notice.

    ``bits`` are the information bits. ``posterior`` and ``extrinsic`` (posterior minus input) are
    for the bits sent. ``valid`` says for each word that all checks hold, and that no information
    bit has an LLR of exactly 0. Each call starts afresh. The decoder works on 16 words at once, or
    32 in fixed point, so a smaller batch is no quicker.

    Sum-product clips inputs to +-25, messages to +-29 (+-25.25 if layered) and posteriors to +-62.
    The LLRs of a repeated bit are added, and their sum is clipped like an input. Min-sum clips
    inputs and messages to +-1000. Fixed point counts in steps of 1/32, and clips them to
    +-1024 / (d + 1), where d is the most checks that any bit is in. That limit is at least +-16.

    >>> decoder = LdpcDecoder(code=[[1, 1, 1]], rule="min_sum", scale=1)
    >>> decoder([[3.0, -1.0, 2.0]]).extrinsic
    array([[-1.,  2., -1.]], dtype=float32)
    """

    code: Short[LdpcCode]
    iterations: Iterations = 20
    rule: Literal["sum_product", "min_sum"] | Rule = "sum_product"
    schedule: Literal["flooding", "layered"] = "flooding"
    scale: Annotated[float, Field(gt=0, le=1)] = 0.75
    offset: Annotated[float, Field(ge=0, le=100)] = 0.0
    fixed_point: bool = False
    early_stop: bool = True

    def check(self) -> None:
        if self.fixed_point and self.rule != "min_sum":
            raise InputError('fixed_point needs the rule "min_sum".')
        if self.fixed_point and (degree := most_checks(self.code._graph)) > _MOST_CHECKS:
            log.warning(
                "A bit of this code is in %d checks. Above %d, fixed_point can saturate and lose "
                "words that floating point decodes.",
                *(degree, _MOST_CHECKS),
            )

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        rule = self.rule, self.scale, self.offset, self.fixed_point
        settings = Settings(*rule, self.schedule == "layered", self.iterations, self.early_stop)
        words = llr.reshape(-1, self.code.n)
        return shaped_like(llr, *belief_propagation(self.code._graph, words, settings))
