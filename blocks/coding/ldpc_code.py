"""LDPC codes, and every way to name one."""

import os
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import locate, split_options, unknown

from .._kernels.switch import with_kernel
from .._shared.notices import log
from . import _elimination, _nr
from ._matrices import binary_matrix, doubts_about, from_entries
from ._matrix_files import read_bundled, read_matrix
from ._peers import commpy_design, pyldpc_matrix
from .code import Code, split_form, whole_numbers
from .growth import grow

_GROWTH_LIMIT = 400_000


class Graph(NamedTuple):
    """A Tanner graph. Check c joins ``variables[starts[c]:starts[c + 1]]``.

    Variable v has the places ``edges[edge_starts[v]:edge_starts[v + 1]]`` in ``variables``.
    """

    starts: Array
    variables: Array
    edge_starts: Array
    edges: Array
    sent: Array
    information: Array
    size: int


@with_kernel("._encoding")
def run_xors(program: _elimination.Program, sent: Array, bits: Array) -> Array:
    """Encode each row of ``bits``, and return the columns listed in ``sent``."""
    slots = np.zeros((program.slots, len(bits)), bool)
    slots[program.information] = bits.T
    sources = np.split(program.sources, program.starts[1:-1])
    for target, own in zip(program.targets, sources, strict=False):
        slots[target] = np.logical_xor.reduce(slots[own])
    return slots[sent].T.astype(np.uint8, order="C")


class LdpcCode(Code):
    """An LDPC code: a matrix file, an array, or a short form such as nr:K,N or regular:N,DV,DC.

        nr:K,N[,bg1|bg2]            5G NR (TS 38.212): K bits, with any CRC, into N
        regular:N,DV,DC[,SEED]      progressive edge growth: DV checks a bit, DC bits a check
        commpy:NAME                 a design bundled with CommPy, such as commpy:1440.720
        pyldpc:N,DV,DC[,SEED]       pyldpc's Gallager construction
        FILE[:OPTION...]            .alist, .qc, .npz, .npy, .mat, HDF5, or rows of 0 and 1

    A file's options are a variable's name, transposed, generator, as_written, lifting=Z for a
    table of shifts, and punctured=1-54+60 for columns that are not sent. Shifts count modulo Z,
    and a dash marks a block of zeros, as -1 does. Write variable=generator for a variable that is
    named like an option. In text, #, % and // start comments, and labels are skipped. An alist with
    one list on each line may count from 0, and may lack the degrees and the lists of the rows.

    An NR code sends neither its first 2 Z bits nor its fillers. It reads N bits from the start of
    the circular buffer, which wraps at low rates. It has the attributes ``base_graph``, ``lifting``
    and ``fillers``. A pyldpc code has dependent rows, and usually cycles of length 4.

    ``matrix`` is the sparse parity-check matrix, whose rows may be dependent. ``information``
    lists the columns that carry the k information bits, and ``sent`` the n columns that are sent.
    The information bits come first if the matrix allows it. ``LdpcCode(matrix, sent=columns)``
    punctures or repeats columns.

    >>> code = LdpcCode.parse("regular:96,3,6")
    >>> code.k, code.n, code.matrix.shape
    (48, 96, (48, 96))
    """

    _source = "The parity-check matrix"

    def __init__(self, matrix: Any, sent: Any = None) -> None:
        self.matrix = binary_matrix(matrix)
        columns = np.arange(self.matrix.shape[1])
        self.sent = (columns if sent is None else columns[sent]).astype(np.uint32)
        self._program = self._plan()
        self.information = self._program.information
        self.k, self.n = len(self.information), len(self.sent)
        if not self.k:
            rows, width = self.matrix.shape
            raise InputError(
                f"this {rows} x {width} matrix leaves no information bits. Each row must be a "
                "check and each column a bit: is it transposed?"
            )
        if not self.n:
            raise InputError("this code sends no bits.")
        self._doubts = doubts_about(self.matrix)
        """What every run warns of: each a sentence about the matrix, without its subject."""

    def _warn(self) -> "LdpcCode":
        for doubt in self._doubts:
            log.warning("%s %s", self._source, doubt)
        if self._lost_bits:
            log.warning(
                "%s is punctured to the rate %.4g, and belief propagation cannot recover %d of its "
                "%d information bits even without noise. Puncture fewer columns, or others.",
                *(self._source, self.rate, self._lost_bits, self.k),
            )
        return self

    @cached_property
    def _lost_bits(self) -> int:
        """How many information bits stay unknown when each check fills in its only unknown bit."""
        erased = np.ones(self.matrix.shape[1], np.int64)
        erased[self.sent] = 0
        while erased[self.information].any():
            solvable = self.matrix @ erased == 1
            if not solvable.any():
                break
            erased[self.matrix[solvable].indices] = 0
        return int(erased[self.information].sum())

    def announce(self, written: object) -> None:
        super().announce(written)
        self._warn()

    def _plan(self) -> _elimination.Program:
        rows, columns = self.matrix.shape
        program = _elimination.plan(self.matrix, columns - rows)
        k = len(program.information)
        if k > max(columns - rows, 0) and program.information[-1] >= k:
            # With dependent rows there are fewer parity bits; they may still fit at the end.
            return _elimination.plan(self.matrix, k)
        return program

    def _encode(self, bits: Array) -> Array:
        return run_xors(self._program, self.sent, bits)

    @cached_property
    def _graph(self) -> Graph:
        """The Tanner graph without the checks that can tell nothing.

        Such a check has a parity bit that is neither sent nor in any other check.
        """
        matrix = self.matrix
        needed = np.zeros(matrix.shape[1], bool)
        needed[self.sent] = needed[self.information] = True
        while True:
            degrees = np.bincount(matrix.indices, minlength=len(needed))
            silent = matrix @ ((degrees == 1) & ~needed).astype(int) > 0
            if not silent.any():
                break
            matrix = matrix[~silent]
        place = (np.cumsum(needed | (degrees > 0)) - 1).astype(np.uint32)
        variables, size = place[matrix.indices], int(place[-1]) + 1
        edges = np.argsort(variables, kind="stable")
        return Graph(
            matrix.indptr.astype(np.int64),
            variables,
            np.searchsorted(variables[edges], np.arange(size + 1)),
            edges.astype(np.uint32),
            place[self.sent],
            place[self.information],
            size,
        )

    @classmethod
    def parse(cls, value: Any) -> "LdpcCode":
        family, parts = split_form(value)
        if family in _FAMILIES:
            return _named(family, tuple(parts))
        if family == "conv" or isinstance(value, Code):
            if isinstance(value, LdpcCode):
                return value
            raise InputError(
                "this is a convolutional code. ChannelEncoder and ChannelDecoder take either kind."
            )
        if not isinstance(value, str | os.PathLike):
            return cls(value)._warn()
        path = os.fspath(value)
        if family and not os.path.exists(locate(split_options(path)[0])):
            raise InputError(unknown("family of codes", family, [*_FAMILIES, "conv"]))
        return read_matrix(path, LdpcCode)._warn()


class _NrCode(LdpcCode):
    """The mother code without its filler columns, which are known to be zero."""

    _source = "The NR code"

    def __init__(self, k: int, n: int, base_graph: int | None) -> None:
        self.base_graph = base_graph or _nr.choose_base_graph(k, n)
        self.lifting = _nr.choose_lifting(k, self.base_graph)
        mother = _nr.lifted(self.base_graph, self.lifting)
        self.fillers = mother.shape[1] - mother.shape[0] - k
        matrix = mother[:, np.r_[:k, k + self.fillers : mother.shape[1]]]
        buffer = np.arange(min(k, 2 * self.lifting), matrix.shape[1])
        super().__init__(matrix, np.resize(buffer, n))

    def _plan(self) -> _elimination.Program:
        # Parity bits after the last one sent are of no use. The first Z are a sum of core checks,
        # shifted, and all others follow from them one by one: linear time.
        first = self.matrix.shape[1] - self.matrix.shape[0]
        rows = max(int(self.sent.max()) + 1 - first, 4 * self.lifting)
        core = self.matrix[:rows, : first + rows]
        return _elimination.plan(core, first + self.lifting)


def _nr_code(parts: list[str]) -> LdpcCode:
    base_graph = {"bg1": 1, "bg2": 2}.get(parts[-1])
    k, n = whole_numbers(parts[:-1] if base_graph else parts, (2,), "nr:K,N or nr:K,N,bg1 or bg2")
    if not 0 < k < n:
        raise InputError(f"nr:K,N needs 0 < K < N, not K = {k} and N = {n}.")
    return _NrCode(k, n, base_graph)


def _degrees(family: str, parts: list[str]) -> tuple[int, int, int, int]:
    n, dv, dc, seed = [*whole_numbers(parts, (3, 4), f"{family}:N,DV,DC[,SEED]"), 0][:4]
    if not 2 <= dv < dc <= n or n * dv % dc:
        raise InputError(
            f"{family}:N,DV,DC needs 2 <= DV < DC <= N, and N DV a multiple of DC; "
            f"got N = {n}, DV = {dv} and DC = {dc}."
        )
    if n * dv > _GROWTH_LIMIT:
        raise InputError(f"N DV = {n * dv:,} is above the limit of {_GROWTH_LIMIT:,}.")
    return n, dv, dc, seed


def _regular(parts: list[str]) -> LdpcCode:
    n, dv, dc, seed = _degrees("regular", parts)
    m = n * dv // dc
    # With an even DV the rows add up to zero, so one of them is always dependent.
    rank = m - (dv % 2 == 0)
    attempts = max(10, 300_000 // (n * dv)) if dc * (dv - 1) < m else 0
    for attempt in range(attempts):
        if (checks := grow(n, dv, dc, seed << 32 | attempt)) is not None:
            code = LdpcCode(from_entries(checks.ravel(), np.arange(n).repeat(dv), (m, n)))
            if code.k == n - rank:
                return code
    raise InputError(f"found no ({dv}, {dc}) code of length {n} without 4-cycles. Make it longer.")


def _commpy_code(parts: list[str]) -> LdpcCode:
    return read_bundled(commpy_design(",".join(parts)), LdpcCode)


_FAMILIES: dict[str, Callable[[list[str]], LdpcCode]] = {
    "nr": _nr_code,
    "regular": _regular,
    "commpy": _commpy_code,
    "pyldpc": lambda parts: LdpcCode(pyldpc_matrix(*_degrees("pyldpc", parts))),
}


@lru_cache(maxsize=16)
def _named(family: str, parts: tuple[str, ...]) -> LdpcCode:
    code = _FAMILIES[family](list(parts))
    code._doubts = []  # Whatever its degrees, it is the code that was meant.
    return code
