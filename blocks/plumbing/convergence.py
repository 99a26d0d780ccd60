"""End a loop once it no longer changes anything."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import NonNegativeFloat

from risflow import Array, Block, Flag, Gaussian, Memory, Real, Reflection, Sinr, Site, Variance
from risflow.toolkit import doubt

from .._shared.powers import Powers


@dataclass(frozen=True, kw_only=True)
class Converged(Block):
    """Signal that ``value`` has changed by at most ``tolerance`` since the last iteration.

    The change is |new - old| / |new| in the Euclidean norm, or without ``relative`` the largest
    change of any entry. Of a ``Gaussian``, the mean counts. The first iteration never signals.
    A run says in what share of the frames the loop has ended without the signal.
    """

    tolerance: NonNegativeFloat = 1e-4
    relative: bool = True

    _ends_loop: ClassVar[bool] = False

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        return {"_ends_loop": self.tolerance > 0}

    def process(
        self,
        value: Annotated[Real | Variance | Sinr | Reflection | Gaussian | Powers, "..."],
        memory: Memory,
    ) -> Annotated[Flag, "done:"]:
        new = value.mean if isinstance(value, Gaussian) else value
        new = new.reshape(len(new), -1)
        old, memory["value"] = memory.get("value"), new
        if old is None:
            return np.zeros(len(new), bool)
        if self.relative:
            done = _norm(new - old) <= self.tolerance * _norm(new)
        else:
            done = np.abs(new - old).max(axis=1) <= self.tolerance
        if self._ends_loop:
            doubt(~done, "had not seen its loop settle before the last iteration.")
        return done


def _norm(rows: Array) -> Array:
    rows = rows.astype(np.result_type(rows, np.float32), copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.sqrt(np.vecdot(rows, rows).real).astype(float)
    if (extreme := ~((norms > 1e-12) & (norms < np.inf))).any():  # For single-precision squares.
        norms[extreme] = np.linalg.norm(rows[extreme].astype(np.result_type(rows, float)), axis=1)
    return norms
