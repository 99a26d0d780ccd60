"""Terminated convolutional codes."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import unknown

from .._kernels.switch import with_kernel
from . import _trellis
from ._butterflies import Butterflies, butterflies
from .code import LENGTH_LIMIT, Code, split_form, whole_numbers

_KEYS = ("length", "generators", "feedback", "puncture", "trellis")
_USAGE = "conv:K,G1,G2[,feedback=F][,puncture=101/110]"
_TRELLIS_LIMIT = 2**32
"""The most states times steps."""


@with_kernel("._encoding")
def walk_trellis(trellis: _trellis.Trellis, bits: Array) -> Array:
    """All outputs of each row of ``bits``, step by step, tail included."""
    steps = (bits != 0).reshape(len(bits), bits.shape[1] // trellis.inputs, trellis.inputs)
    branches = steps @ (1 << np.arange(trellis.inputs)[::-1])
    state, outputs = np.zeros(len(bits), int), []
    for step in range(branches.shape[1] + trellis.tail):
        branch = branches[:, step] if step < branches.shape[1] else trellis.homing[state]
        outputs.append(trellis.labels[state, branch, trellis.inputs :])
        state = trellis.next_state[state, branch]
    return np.hstack(outputs)


class ConvolutionalCode(Code):
    """A terminated convolutional code, such as conv:K,171,133 for K bits a word.

    The full form is ``conv:K,G1,G2,...[,feedback=F][,puncture=101/110]``. A mapping of the
    constructor's arguments works too; ``trellis`` takes a CommPy ``Trellis``.

    Polynomials are octal digits as in MATLAB's ``poly2trellis``, so 15, "015" and "0o15" are the
    same, and the top bit multiplies the current input. (Python's literal ``0o15`` is the number
    13: put it in quotes.) A generator equal to ``feedback`` gives the systematic bit. ``puncture``
    has a row per generator and a column per step, and 1 keeps a bit. A tail ends each word in
    state zero, and is punctured like the rest.

    >>> code = ConvolutionalCode(length=94, generators=[5, 7], puncture="101/110")
    >>> code.n
    128
    """

    _shape: tuple[int, int]
    """A word's steps and outputs, before puncturing."""
    _butterflies: Butterflies | None

    def __init__(
        self,
        *,
        length: int,
        generators: Any = None,
        feedback: int | str | None = None,
        puncture: Any = None,
        trellis: Any = None,
    ) -> None:
        if (trellis is None) == (generators is None) or (trellis and feedback is not None):
            raise InputError("give either generators, with feedback if any, or a trellis.")
        if trellis is None:
            taps = None if feedback is None else _octal(feedback)
            self._trellis = _trellis.from_polynomials([*map(_octal, _listed(generators))], taps)
        else:
            self._trellis = _trellis.from_commpy(trellis)
        states, _, bits = self._trellis.labels.shape
        inputs, longest = self._trellis.inputs, min(LENGTH_LIMIT, _TRELLIS_LIMIT // states)
        if (
            isinstance(length, bool)
            or not isinstance(length, Integral)
            or not 0 < length <= longest
        ):
            raise InputError(
                f"length must be a whole number from 1 to {longest:,}, not {length!r}."
            )
        if length % inputs:
            raise InputError(f"length {length} is no multiple of the {inputs} bits of one step.")
        self.k = int(length)
        self._shape = (self.k // inputs + self._trellis.tail, bits - inputs)
        self._sent: Any = slice(None)
        self.n = self._shape[0] * self._shape[1]
        if puncture is not None:
            self._sent = np.flatnonzero(np.resize(_pattern(puncture, bits - inputs).T, self._shape))
            self.n = len(self._sent)
        if self.n < self.k:
            raise InputError(f"this puncturing leaves {self.n} bits to carry {self.k}.")
        self._butterflies = butterflies(self._trellis)

    def _encode(self, bits: Array) -> Array:
        return np.ascontiguousarray(walk_trellis(self._trellis, bits)[:, self._sent])

    @classmethod
    def parse(cls, value: Any) -> "ConvolutionalCode":
        if isinstance(value, cls):
            return value
        family, parts = split_form(value)
        if family == "conv":
            value = _arguments(parts)
        if hasattr(value, "next_state_table"):
            raise InputError("a trellis needs a length: write {'trellis': trellis, 'length': K}.")
        if not isinstance(value, Mapping):
            raise InputError(f"expected {_USAGE}, not {value!r:.60}.")
        for key in value:
            if key not in _KEYS:
                raise InputError(unknown("setting of a convolutional code", key, _KEYS))
        if "length" not in value:
            raise InputError("give the length of a word, in information bits.")
        return cls(**value)


def _arguments(parts: list[str]) -> dict[str, Any]:
    pairs = [part.replace(" ", "").split("=", 1) for part in parts[1:] if "=" in part]
    named = dict(pairs)
    if len(named) < len(pairs) or named.keys() & {"length", "generators", "trellis"}:
        raise InputError(f"expected {_USAGE}, with each setting at most once.")
    generators = [part for part in parts[1:] if "=" not in part]
    return {"length": whole_numbers(parts[:1], (1,), _USAGE)[0], "generators": generators, **named}


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return re.findall(r"[^\s,;/()\[\]]+", value)
    return list(value) if np.iterable(value) else [value]


def _octal(value: Any) -> int:
    digits = re.fullmatch(r"(?:0o)?0*([1-7][0-7]{0,9})", str(value).strip().lower())
    if not digits:
        raise InputError(
            f"{value!r:.30} is no polynomial: write its octal digits, as in 171 or '0o171'."
        )
    return int(digits[1], 8)


def _pattern(value: Any, outputs: int) -> Array:
    # A number such as 011 has lost its leading zeros, so it is not taken for a row.
    rows = ["".join(map(str, row)) if np.iterable(row) else "" for row in _listed(value)]
    if len(rows) != outputs or not all(
        re.fullmatch(f"[01]{{{len(rows[0]) or 1}}}", r) for r in rows
    ):
        raise InputError(
            f"puncture needs {outputs} equally long rows of 0 and 1, one per generator, as in "
            f'"101/110"; got {value!r:.60}.'
        )
    return np.array([[digit == "1" for digit in row] for row in rows])
