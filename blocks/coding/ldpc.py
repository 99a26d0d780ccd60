"""Encode and decode low-density parity-check codes."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Block, InputError, Llr, limits
from risflow.errors import log

from ._check_rules import SumProduct, min_sum
from ._propagation import propagate
from .code import ChannelEncoder, Decoded, shaped_like
from .ldpc_code import LdpcCode

Iterations = Annotated[PositiveInt, Field(le=limits.ITERATIONS)]
_MOST_CHECKS = 63
"""The messages of more checks, of up to +-16 each, can overflow a bit's sum in fixed point."""


@dataclass(frozen=True, kw_only=True)
class LdpcEncoder(ChannelEncoder):
    """Encode each stream's k bits into the n bits of an LDPC codeword.

    >>> LdpcEncoder(code=[[1, 1, 1, 0], [0, 1, 0, 1]])([[1, 1]])
    array([[1, 1, 0, 1]], dtype=uint8)
    """

    code: LdpcCode


@dataclass(frozen=True, kw_only=True)
class LdpcDecoder(Block):
    """Decode an LDPC code by belief propagation, with soft outputs.

    A check sends each of its bits a message made from the LLRs q of the others. By ``rule``:

        sum_product:  2 atanh(prod tanh(q / 2))
        min_sum:      prod sign(q) * max(scale * min |q| - offset, 0)

    The ``flooding`` schedule updates all checks at once. ``layered`` takes them row by row and
    needs about half the ``iterations``. ``fixed_point`` runs min-sum in 16 bits, which is faster.

    With ``early_stop`` a word ends as soon as its checks hold. Its LLRs then have the right signs
    but are smaller than after all iterations, which a turbo loop can notice.

    ``bits`` are the information bits. ``posterior`` and ``extrinsic`` (posterior minus input) are
    for the bits sent. ``valid`` says for each word that all checks hold. Sum-product clips its
    input to +-25. Each call starts afresh.

    >>> decoder = LdpcDecoder(code=[[1, 1, 1]], rule="min_sum", scale=1)
    >>> decoder([[3.0, -1.0, 2.0]]).extrinsic
    array([[-1.,  2., -1.]], dtype=float32)
    """

    code: LdpcCode
    iterations: Iterations = 20
    rule: Literal["sum_product", "min_sum"] = "sum_product"
    schedule: Literal["flooding", "layered"] = "flooding"
    scale: Annotated[float, Field(gt=0, le=1)] = 0.75
    offset: Annotated[float, Field(ge=0, le=100)] = 0.0
    fixed_point: bool = False
    early_stop: bool = True

    def check(self) -> None:
        if self.fixed_point and self.rule != "min_sum":
            raise InputError('fixed_point needs the rule "min_sum".')
        if self.fixed_point and self._degree > _MOST_CHECKS:
            log.warning(
                "A bit of this code is in %d checks. Above %d, fixed_point can saturate and lose "
                "words that floating point decodes.",
                *(self._degree, _MOST_CHECKS),
            )

    @property
    def _degree(self) -> int:
        return int(np.diff(self.code._graph.edge_starts).max(initial=1))

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        graph = self.code._graph
        rule: Any = SumProduct()
        if self.rule == "min_sum":
            rule = min_sum(self.scale, self.offset, self.fixed_point, self._degree)
        results = propagate(
            graph,
            rule,
            np.int16 if self.fixed_point else np.float32,
            llr.reshape(-1, self.code.n),
            self.iterations,
            self.schedule == "layered",
            self.early_stop,
        )
        return shaped_like(llr, *results)
