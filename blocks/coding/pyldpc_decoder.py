"""pyldpc's decoder as a block."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import sparse

from risflow import Block, InputError, Llr

from .._shared.short_forms import Short
from ._peers import import_pyldpc, require_pyldpc
from .code import Decoded, shaped_like
from .ldpc import Iterations
from .ldpc_code import LdpcCode

_LLR_LIMIT = 25
_ENTRIES_LIMIT = 2**25


@dataclass(frozen=True, kw_only=True)
class PyldpcDecoder(Block):
    """Decode an LDPC code with pyldpc's flooding sum-product, to compare with ``LdpcDecoder``.

    The ports and parameters mean the same, so either can be swapped for the other. It needs the
    package pyldpc, and is far slower. Keep ``early_stop``: pyldpc resets a
    message to +-1 once it grows beyond about 37.
    """

    code: Short[LdpcCode]
    iterations: Iterations = 20
    early_stop: bool = True

    def check(self) -> None:
        require_pyldpc()
        graph = self.code._graph
        if (len(graph.starts) - 1) * graph.size > _ENTRIES_LIMIT:
            raise InputError("this code is too long for pyldpc's dense arrays. Use LdpcDecoder.")

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        # pyldpc.decode gives no LLRs and ends all words together, so we call its iteration.
        iterate, graph = import_pyldpc().decoder._logbp_numba, self.code._graph
        shape = len(graph.starts) - 1, graph.size
        rows = sparse.csr_array(
            (np.ones(len(graph.variables)), graph.variables, graph.starts), shape
        )
        lists = [
            part.astype(np.int64)
            for side in (rows, rows.tocsc())
            for part in (np.diff(side.indptr), side.indices)
        ]
        clipped = llr.reshape(-1, self.code.n).clip(-_LLR_LIMIT, _LLR_LIMIT)
        beliefs, valid = np.empty((len(clipped), graph.size)), np.empty(len(clipped), bool)
        messages = np.zeros((*shape, 1)), np.zeros((*shape, 1))
        for word, values in enumerate(clipped):
            channel = np.bincount(graph.sent, values, graph.size)[:, None]
            for iteration in range(self.iterations):
                beliefs[word] = iterate(*lists, channel, *messages, iteration)[2][:, 0]
                decided = beliefs[word, graph.information].all()
                valid[word] = decided and not (rows @ (beliefs[word] < 0) % 2).any()
                if valid[word] and self.early_stop:
                    break
        posterior = beliefs[:, graph.sent].astype(np.float32)
        bits = (beliefs[:, graph.information] < 0).astype(np.uint8)
        return shaped_like(llr, bits, posterior - clipped.astype(np.float32), posterior, valid)
