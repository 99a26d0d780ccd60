"""A quantity from an expression over the graph's ports and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

import risflow
from risflow.toolkit import FormulaBlock

from .._shared.powers import PathGain
from .._shared.streams import Precoder

_COMPLEX = ("Channel", "Taps", "Reflection", "Covariance", "Symbols", "Subcarriers", "Samples")


@dataclass(frozen=True, kw_only=True)
class Formula(FormulaBlock):
    """Compute a quantity from an expression, as a metric or for other blocks to read.

    The formula ``of`` names blocks, as ``channel`` or ``detector.sinr``, and is connected to them.
    It works on one frame, whose axes have names: ``sum(abs2(channel), tx)``, ``channel[rx=0]``.
    ``E(...)`` is a mean over all the frames of a run, so ``E(a) / E(b)`` is a ratio of means.

    A run reports the mean of its value, or how often it is true if it is a comparison. A value with
    one axis is reported for each user. With ``gives: Decibels`` the mean is given in dB. To feed
    other blocks, ``gives`` names a port type: Real, Sinr, Variance, Flag, Llr, Bits, Channel, Taps,
    Reflection, Covariance, Precoder, PathGain, Symbols, Subcarriers or Samples. A Flag can end
    a loop as its ``until``. A formula that reads one with ``gives: Decibels`` gets the power
    itself.

        entry by entry    + - * / ** and comparisons; abs abs2 real imag conj angle sqrt exp log
                          log2 log10 log1p sin cos tan atan erf erfc qfunc floor ceil round from_db
                          to_db; min(a, b) max(a, b) where(test, a, b)
        over axes         sum mean prod norm min max any all len sort cumsum; join(a, b, axis)
        on matrices       @ transpose hermitian diag det inv eye(n)

    ``norm`` is the root of the sum of squared moduli. ``diag`` gives a matrix's diagonal, or makes
    a matrix of a vector. Matrices are the last two axes. Real values have double precision, and
    ``log2(1 + x)`` keeps its digits however small x is. risflow parses and computes a formula
    itself, so a formula cannot run code.

    Two values line up by the names of their axes, and one of them may lack some. Two vectors of the
    same length line up whatever their names. A list lines up with the first axis of its length. An
    axis may also be given by its number, or as ``axis=NAME``. ``min``, ``max`` and ``join`` need
    that form for an unusual axis, whose name they would take for a block.

    If a name is no block, connect it yourself, as in ``decoder.extrinsic -> mine.x``. That is how
    feedback and a sub-graph's inputs reach a formula. A parameter may hold a piece of a formula, as
    in ``params: {gain: abs2(links.direct)}``, so that a variant can change that piece.

    The interval of a formula of means comes from the jackknife, which computes it again without
    each of 31 groups of frames. Such a metric has paired differences, but no distribution. A trace
    of it has the terms that are averaged.

    >>> Formula(of="log2(1 + sum(abs2(channel), tx))")(channel=[[[1, 0], [2, 3**0.5]]])
    array([[1., 3.]])
    """

    port_types: ClassVar[Mapping[str, tuple[object, DTypeLike]]] = {
        **{name: (getattr(risflow, name), float) for name in ("Real", "Sinr", "Variance")},
        **{name: (getattr(risflow, name), np.complex64) for name in _COMPLEX},
        "Flag": (risflow.Flag, bool),
        "Llr": (risflow.Llr, np.float32),
        "Bits": (risflow.Bits, np.uint8),
        "PathGain": (PathGain, np.float32),
        "Precoder": (Precoder, np.complex64),
    }
