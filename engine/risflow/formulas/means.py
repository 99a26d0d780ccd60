"""A formula of means over the frames, such as ``E(rate) / E(power)``."""

import ast
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.ports import Array
from ..errors import InputError
from .evaluation import evaluator
from .labelled import Labelled, as_real
from .syntax import inputs_of, is_mean, replaced, text_of, tree_of, walk


def split(tree: ast.expr) -> tuple[str, list[ast.expr]]:
    """The formula with E1, E2 and so on for its means, and what each of those is the mean of."""
    terms: dict[str, ast.expr] = {}

    def by_number(node: ast.expr) -> ast.expr | None:
        if not is_mean(node):
            return None
        assert isinstance(node, ast.Call)
        if len(node.args) != 1 or any(map(is_mean, walk(node.args[0]))):
            raise InputError("E takes one value, which holds no other E.")
        terms.setdefault(text := text_of(node.args[0]), node.args[0])
        return ast.Name(f"E{list(terms).index(text) + 1}")

    outer = replaced(tree, by_number)
    loose = set(inputs_of(outer)) & set(inputs_of(tree))
    if terms and loose:
        raise InputError(
            f"{min(loose)} differs from frame to frame, but the rest is a formula of means. "
            "Put it inside an E(...)."
        )
    return text_of(outer), list(terms.values())


def packed(terms: Sequence[Labelled], frames: int) -> Array:
    """The terms of each frame as one row of real numbers."""
    rows = (np.broadcast_to(t.with_frames, (frames, *t.sizes.values())) for t in terms)
    flat = [row.reshape(frames, math.prod(row.shape[1:])) for row in rows]
    return np.concatenate(flat, axis=1, dtype=complex).view(float)


class OfMeans(NamedTuple):
    """All that it takes to get a metric from the means of ``packed`` terms. Checkpoints hold it.

    ``terms`` has the length of each axis of each term.
    """

    formula: str
    terms: list[dict[str, int]]

    @property
    def width(self) -> int:
        """The real numbers in a row."""
        return 2 * sum(math.prod(sizes.values()) for sizes in self.terms)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the formula's value, without the axes of length 1."""
        return tuple(n for n in self(np.empty((0, self.width))).sizes.values() if n > 1)

    def __call__(self, means: Array) -> Labelled:
        """The formula's value for each row of means."""
        rest, inputs = np.ascontiguousarray(means).view(complex), {}
        for number, sizes in enumerate(self.terms, 1):
            own, rest = np.split(rest, [math.prod(sizes.values())], axis=1)
            own = own.reshape(len(means), *sizes.values())
            inputs[f"E{number}"] = Labelled(own if own.imag.any() else own.real, tuple(sizes))
        with np.errstate(all="ignore"):
            array, axes = evaluator(tree_of(self.formula))(inputs)
        return Labelled(as_real(array), axes)
